"""The page of a rolling backtest."""

from typing import Any

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Section, Table, Tile, Verdict
from battopf.report.page import render_page
from battopf.report.wording import counted, cut_short, money, number, percent
from battopf.validate.model.families import FAMILIES

Record = dict[str, Any]

_SIDES = {
    "robust": ("Robust", charts.ROBUST),
    "reserve_only": ("Reserve-only", charts.RESERVE_ONLY),
    "nominal": ("Non-robust", charts.NON_ROBUST),
}
_FOLLOWED = {
    "robust": "robust",
    "at_max_scale": "for part of the set",
    "nominal": "non-robust",
    "none": "none",
}
_METHOD = (
    "Each held-out day was planned from its own forecast, with a set that never saw that day. The plans "
    "were then run through what the wind really did. The reserve-only plan holds reserve for the same "
    "set, but checks its lines only at the forecast. No plan is re-dispatched, as an operator's would be."
)
_FOOTNOTE = (
    "Load stayed at its forecast, unless the study gives a history of its errors. "
    "Costs count the responses and the spill, and put no price on a broken limit."
)


def backtest_page(name: str, record: Record) -> str:
    compared = [day for day in record["days"] if day["robust"] and day["nominal"]]
    by_day: Blocks = [_premiums(compared) if compared else None, _days(record["days"])]
    sections = [_limits(record) if compared else None, Section("Day by day", "", by_day)]
    return render_page(name, _verdict(record), sections, counted(record["planned_days"], "held-out day"))


def _verdict(record: Record) -> Verdict:
    robust, usual, count = record["robust"], record["reserve_only"], record["compared_days"]
    if not count:
        return Verdict(
            "bad", "Backtest", "No held-out day has a plan to replay", _METHOD, (), _cautions(record)
        )
    tiles = [
        Tile(
            f"Days broken, {title.lower()}",
            percent(record[side]["rate"]),
            "95 % interval: {} to {}.".format(*map(percent, record[side]["interval"]))
            + _worst_overload(record[side]),
        )
        for side, (title, _) in _SIDES.items()
    ]
    tiles.append(_premium(record))
    inside = f"{record['days_inside_set']} of {record['planned_days']}"
    tiles.append(Tile("Days inside their set", inside, "On these, a plan for the whole set cannot break."))
    headline = (
        f"Limits broke on {robust['broken']} of {counted(count, 'day')} with the robust plan, "
        f"and on {usual['broken']} with reserve alone"
    )
    return Verdict("plain", "Backtest", headline, _METHOD, tiles, _cautions(record), _FOOTNOTE)


def _worst_overload(side: Record) -> str:
    lines = side["families"].get("line")
    return f" The worst overload was {number(lines['worst'], 3)} MW." if lines and lines["broken"] else ""


def _premium(record: Record) -> Tile:
    own, usual = (record[side]["mean_real_cost"] for side in ("robust", "reserve_only"))
    detail = f"{money(own - usual, usual)} a day on top of {money(usual)}, with responses and spill."
    if (planned := record["premium_over_reserve_only"]) is not None:
        detail += f" As planned, {percent(planned)}."
    if (idle := record["reserve_only"]["mean_idle_cost"]) and usual != idle:
        detail += f" {percent((own - usual) / abs(usual - idle))} without what idle units are paid."
    return Tile("Premium over reserve alone", percent((own - usual) / abs(usual)) if usual else "–", detail)


def _cautions(record: Record) -> list[str]:
    wording = {
        "at_max_scale": "On {} no plan held for the whole set, so the plan for part of it was replayed.",
        "nominal": "On {} the solver found no robust plan, so the non-robust one counts on both sides.",
        "none": "On {} even the forecast had no plan. These are left out of the comparison.",
    }
    followed = record["followed"]
    cautions = [
        text.format(counted(followed[kind], "day")) for kind, text in wording.items() if kind in followed
    ]
    if lacking := record["days_without_reserve_plan"]:
        cautions.append(
            f"On {counted(lacking, 'day')} no plan held the reserve, so the non-robust one stands in."
        )
    if borrowed := sum(bool(day.get("reserve_only_borrows_caps")) for day in record["days"]):
        cautions.append(f"On {counted(borrowed, 'day')} the reserve-only plan took the robust plan's caps.")
    if record["planned_days"] < record["held_out_days"]:
        cautions.append(
            f"Only {record['planned_days']} of the {record['held_out_days']} held-out days were planned."
        )
    return cautions + cut_short(sum(bool(day.get("cut_short")) for day in record["days"]), "day")


def _limits(record: Record) -> Section:
    """A run breaks only with the charge range, so it adds nothing."""
    families = [
        family
        for family in record["robust"]["families"]
        if family != "battery_run" and any(record[side]["families"][family]["broken"] for side in _SIDES)
    ]
    blocks: Blocks = [_rates(record, families), _sizes(record, families), _means(record)]
    return Section("Which limits broke", "Limits that no plan broke are left out.", blocks)


def _rates(record: Record, families: list[str]) -> Chart:
    names = ["Any limit", *(FAMILIES[family].title for family in families)]
    traces = []
    for side, (title, colour) in _SIDES.items():
        days = [record[side]["broken"], *(record[side]["families"][family]["broken"] for family in families)]
        traces += charts.rate_bars(title, names, np.array(days) / record["compared_days"], None, colour)
    return Chart("How often", charts.rate_ranking(traces, "Days broken (%)"), wide=True)


def _sizes(record: Record, families: list[str]) -> Table:
    rows = []
    for family in families:
        row: Record = {"Limit": FAMILIES[family].title}
        for side, (title, _) in _SIDES.items():
            found = record[side]["families"][family]
            row |= {f"{title}: days": found["broken"], f"{title}: worst": round(found["worst"], 4)}
        rows.append(row | {"Unit": FAMILIES[family].unit})
    return Table("By how much", pd.DataFrame(rows))


def _means(record: Record) -> Table:
    columns = {
        "mean_cost": "Cost as planned",
        "mean_idle_cost": "Of it, paid to idle units",
        "mean_real_cost": "Cost with the responses",
        "mean_spilled_mwh": "Spilled by caps (MWh)",
    }
    rows = [
        {"Plan": title} | {name: record[side][key] for key, name in columns.items()}
        for side, (title, _) in _SIDES.items()
    ]
    return Table("A mean day", pd.DataFrame(rows))


def _premiums(days: list[Record]) -> Chart:
    traces = []
    for broken, title, colour, symbol in [
        (False, "The robust plan held", charts.ROBUST, "circle"),
        (True, "It broke a limit", charts.RED, "x"),
    ]:
        if chosen := [day for day in days if day["robust"]["broken"] == broken]:
            extra = [
                round(day["robust"]["real_cost"] - (day["reserve_only"] or day["nominal"])["real_cost"], 2)
                for day in chosen
            ]
            marker = {"size": 9, "color": colour, "symbol": symbol}
            shown = {
                "mode": "markers",
                "cliponaxis": False,
                "marker": marker,
                "x": [day["start"] for day in chosen],
            }
            traces.append(charts.line(title, [], extra, colour) | shown)
    dates = {"title": "Start of the day", "type": "date", "hoverformat": "%Y-%m-%d %H:%M"}
    cost = {"title": "Extra cost (currency)", "rangemode": "tozero"}
    view = charts.figure(traces, dates, cost, showlegend=True, hovermode="closest")
    return Chart(
        "What the robust plan cost above the reserve-only one, with responses and spill", view, wide=True
    )


def _days(days: list[Record]) -> Table:
    rows = []
    for day in days:
        row = {"Start": day["start"], "Status": day["status"], "Plan followed": _FOLLOWED[day["followed"]]}
        row |= {"Set held (%)": 100 * day["scale"], "Wind inside the set": day["inside_set"]}
        for side, (title, _) in _SIDES.items():
            replay = day[side] or {}
            row |= {f"{title}: cost": replay.get("cost"), f"{title}: broke a limit": replay.get("broken")}
        rows.append(row)
    return Table("Days", pd.DataFrame(rows))
