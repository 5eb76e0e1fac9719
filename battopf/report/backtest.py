"""The page of a rolling backtest."""

from typing import Any

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Chart, Section, Table, Tile, Verdict
from battopf.report.page import render_page
from battopf.report.wording import counted, money, percent
from battopf.validate.families import FAMILIES

Record = dict[str, Any]

_SIDES = {"robust": ("Robust", charts.ROBUST), "nominal": ("Non-robust", charts.NON_ROBUST)}
_FOLLOWED = {
    "robust": "certified for the whole set",
    "at_max_scale": "certified for part of the set",
    "nominal": "the non-robust plan",
    "none": "no plan",
}
_METHOD = (
    "Each held-out day was planned from its own forecast, with a set that never saw that day, and both plans were "
    "then run through what the wind really did. Load stayed at its forecast. Costs are those of the plans, and "
    "put no price on a broken limit."
)


def backtest_page(name: str, record: Record) -> str:
    compared = [day for day in record["days"] if day["robust"] and day["nominal"]]
    sections = [
        Section("Which limits broke", "", [_rates(record), _families(record)]) if compared else None,
        Section("Day by day", "", [_premiums(compared) if compared else None, _days(record["days"])]),
    ]
    return render_page(name, _verdict(record), sections, "Backtest")


def _verdict(record: Record) -> Verdict:
    robust, nominal, count = record["robust"], record["nominal"], record["compared_days"]
    if not count:
        return Verdict(
            "bad", "Backtest", "No held-out day has a plan to replay", _METHOD, (), _cautions(record)
        )
    tiles = [
        Tile(
            f"{title}: days with a broken limit",
            percent(record[side]["rate"]),
            "95 % interval: {} to {}".format(*map(percent, record[side]["interval"])),
        )
        for side, (title, _) in _SIDES.items()
    ]
    extra = f"{money(robust['mean_cost'] - nominal['mean_cost'])} a day, on {money(nominal['mean_cost'])}"
    tiles.append(
        Tile("Cost of robustness", "–" if record["premium"] is None else percent(record["premium"]), extra)
    )
    tiles.append(Tile("Days inside their set", f"{record['days_inside_set']} of {record['planned_days']}"))
    cautions = _cautions(record)
    return Verdict(
        "good" if robust["broken"] <= nominal["broken"] and not cautions else "warning",
        "Backtest",
        f"Limits broke on {robust['broken']} of {counted(count, 'day')} with the robust plan, "
        f"and on {nominal['broken']} without it",
        _METHOD,
        tiles,
        cautions,
    )


def _cautions(record: Record) -> list[str]:
    wording = {
        "at_max_scale": "On {} no plan held for the whole set, so the plan for its largest scale was replayed.",
        "nominal": "On {} the solver found no robust plan, so the non-robust one counts on both sides.",
        "none": "On {} even the forecast had no plan. These are left out of the comparison.",
    }
    followed = record["followed"]
    cautions = [
        text.format(counted(followed[kind], "day")) for kind, text in wording.items() if kind in followed
    ]
    if record["planned_days"] < record["held_out_days"]:
        cautions.append(
            f"Only {record['planned_days']} of the {record['held_out_days']} held-out days were planned."
        )
    return cautions


def _rates(record: Record) -> Chart:
    families = list(record["robust"]["families"])
    names = ["Any limit", *(FAMILIES[family].title for family in families)]
    traces = []
    for side, (title, colour) in _SIDES.items():
        days = [record[side]["broken"], *(record[side]["families"][family]["broken"] for family in families)]
        traces.append(charts.sideways(title, names, 100 * np.array(days) / record["compared_days"], colour))
    return Chart("How often", charts.ranking(traces, "Days with a broken limit (%)", row_px=40), wide=True)


def _families(record: Record) -> Table:
    rows = []
    for family in record["robust"]["families"]:
        row: Record = {"Limit": FAMILIES[family].title, "Unit": FAMILIES[family].unit}
        for side, (title, _) in _SIDES.items():
            found = record[side]["families"][family]
            row |= {f"{title}: days": found["broken"], f"{title}: worst": found["worst"]}
        rows.append(row)
    return Table("By how much", pd.DataFrame(rows))


def _premiums(days: list[Record]) -> Chart:
    traces = []
    for broken, title, colour in (
        (False, "Every limit held", charts.ROBUST),
        (True, "A limit broke", charts.RED),
    ):
        if chosen := [
            (number, day) for number, day in enumerate(days, 1) if day["robust"]["broken"] == broken
        ]:
            extra = [day["robust"]["cost"] - day["nominal"]["cost"] for _, day in chosen]
            marker = {"size": 9, "color": colour, "symbol": "x" if broken else "circle"}
            shown = {"mode": "markers", "marker": marker, "text": [day["start"] for _, day in chosen]}
            traces.append(charts.line(title, [number for number, _ in chosen], extra, colour) | shown)
    axis = charts.whole_numbers("Held-out day, in order", 1, len(days))
    figure = charts.figure(traces, axis, "Extra cost (case's currency)", showlegend=True)
    return Chart("What the robust plan cost above the non-robust one", figure, wide=True)


def _days(days: list[Record]) -> Table:
    rows = []
    for day in days:
        row = {"Start": day["start"], "Status": day["status"], "Plan followed": _FOLLOWED[day["followed"]]}
        row |= {"Share of the set held (%)": 100 * day["scale"], "Wind inside the set": day["inside_set"]}
        for side, (title, _) in _SIDES.items():
            replay = day[side] or {}
            row |= {f"{title}: cost": replay.get("cost"), f"{title}: broke a limit": replay.get("broken")}
        rows.append(row)
    return Table("Days", pd.DataFrame(rows))
