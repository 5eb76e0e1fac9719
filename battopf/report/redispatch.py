"""The page of a backtest in which every side is re-dispatched."""

from typing import Any

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Figure, Section, Table, Tile, Verdict
from battopf.report.page import render_page
from battopf.report.wording import counted, cut_short, money, number, percent
from battopf.study.sides import FORESIGHT, RESERVE_ONLY, RESERVE_RULES, ROBUST
from battopf.validate.model.families import FAMILIES

Record = dict[str, Any]

_TITLES = {
    ROBUST: "Robust",
    RESERVE_ONLY: "Reserve-only",
    **{side: f"{100 * part:g} % reserve" if part else "No reserve" for side, part in RESERVE_RULES.items()},
    FORESIGHT: "Perfect foresight",
}
_COLOURS = dict(
    zip(
        _TITLES,
        (charts.ROBUST, charts.RESERVE_ONLY, charts.GREY, charts.PINK, charts.RED, charts.GREEN),
        strict=True,
    )
)
_SUPPLY = {
    "generator_mw": ("Generators", charts.GREY),
    "fast_mw": ("Fast units", charts.ORANGE),
    "farm_mw": ("Wind and solar", charts.GREEN),
    "battery_mw": ("Batteries", charts.BLUE),
    "unserved_mw": ("Lost load", charts.RED),
}
_DEAREST = 10
_METHOD = (
    "Each side planned each held-out day from its forecast. The same step then re-dispatched it, period by "
    "period, for what really came. Only the robust side has a guard. The rules commit for the forecast, "
    "with a part of the load as spinning reserve. Perfect foresight knows each day in advance."
)


def redispatch_page(name: str, record: Record) -> str:
    days, subtitle = (
        [day for day in record["days"] if day["sides"]],
        counted(record["planned_days"], "held-out day"),
    )
    if not days:
        return render_page(
            name, Verdict("bad", "Backtest", "No held-out day has a commitment", _METHOD), [], subtitle
        )
    costs: Blocks = [_extra_costs(record), _by_day(record, days), _sides(record)]
    sections = [
        Section("What each side paid", _costs_lead(record), costs),
        Section("The dearest days", _DEAREST_LEAD, [_dearest(days), _all_days(days)]),
        Section("One day, period by period", _ONE_DAY_LEAD, _one_day(record, days)),
    ]
    return render_page(name, _verdict(record), sections, subtitle)


_DEAREST_LEAD = (
    "A day is ranked by the most that any side paid above perfect foresight, which takes out the season."
)
_ONE_DAY_LEAD = "Choose a day in any menu. The first is the dearest."


def _verdict(record: Record) -> Verdict:
    own, rule, title = (
        record["sides"][ROBUST],
        record["sides"][record["best_rule"]],
        _TITLES[record["best_rule"]].lower(),
    )
    premium, interval = record["premium"], rule["robust_extra_interval"]
    comparison = (
        f"{percent(abs(premium))} {'less' if premium < 0 else 'more'} than"
        if round(premium, 6)
        else "the same as"
    )
    headline = f"The robust side cost {comparison} the best rule ({title}), and lost {_lost(own, 'no load')}"
    lost_inside = number(round(own["lost_inside_set_mwh"], 2))
    is_open = interval and interval[0] < 0 < interval[1]
    tiles = [
        Tile(
            "Mean cost of a day, robust",
            money(own["mean_cost"]),
            _interval(own["interval"], own["mean_cost"]),
        ),
        Tile(
            "Above the best rule",
            money(rule["robust_extra"], own["mean_cost"]),
            _interval(interval, own["mean_cost"])
            + " These days do not settle which is cheaper." * bool(is_open),
        ),
        Tile(
            "Lost load, robust",
            f"{number(round(own['lost_mwh'], 2))} MWh",
            f"The best rule lost {_lost(rule, 'none')}.",
        ),
        Tile(
            "Days inside their set",
            f"{record['days_inside_set']} of {record['compared_days']}",
            f"With errors inside it, the robust side lost {lost_inside} MWh.",
        ),
    ]
    return Verdict(
        "plain", "Backtest with re-dispatch", headline, _METHOD, tiles, _cautions(record), _footnote(record)
    )


def _lost(side: Record, nothing: str) -> str:
    days = side["days_with_lost_load"]
    return f"{number(side['lost_mwh'], 3)} MWh of load on {counted(days, 'day')}" if days else nothing


def _interval(ends: list[float] | None, beside: float) -> str:
    return (
        f"95 % interval: {money(ends[0], beside)} to {money(ends[1], beside)}."
        if ends
        else "One week gives no interval."
    )


def _footnote(record: Record) -> str:
    settings = record["real_time"]
    carried = (
        "Units' states and charges carry through each run of consecutive days."
        if settings["carries"]
        else "No period ends after 24 h, so each day starts from the study's own state."
    )
    return (
        f"Steps look {number(settings['look_ahead_hours'])} h ahead, and lost load costs "
        f"{number(settings['lost_load_cost_per_mwh'])} a MWh. {carried} What batteries lack at the end is "
        "priced. Load stayed at its forecast, unless the study gives a history of its errors."
    )


def _cautions(record: Record) -> list[str]:
    cautions, sides = [], [each for day in record["days"] for each in day["sides"].items()]
    if count := record["days_without_plan"]:
        cautions.append(f"On {counted(count, 'day')} the robust side had no certified plan, and so no guard.")
    if count := record["planned_days"] - record["compared_days"]:
        cautions.append(f"On {counted(count, 'day')} a side found no commitment. These are left out for all.")
    for side, figures in record["sides"].items():
        if count := figures["days_with_broken_limit"]:
            kinds = {
                FAMILIES[key].title.lower()
                for name, day in sides
                if name == side
                for key in day["broken_limits"]
            }
            broken = f"on {counted(count, 'day')} a step could not keep a limit ({', '.join(sorted(kinds))})"
            cautions.append(f"{_TITLES[side]}: {broken}. The costs put no price on that.")
    if record["planned_days"] < record["held_out_days"]:
        cautions.append(
            f"Only {record['planned_days']} of the {record['held_out_days']} held-out days were planned."
        )
    return cautions + cut_short(
        sum(any(each["cut_short"] for each in day["sides"].values()) for day in record["days"]), "day"
    )


def _costs_lead(record: Record) -> str:
    alike = (
        "" if RESERVE_ONLY in record["sides"] else " With no commitment to choose, all rules are the same."
    )
    return (
        f"A cost counts energy, starts and stops, lost load, and what the batteries lack at the end.{alike}"
    )


def _extra_costs(record: Record) -> Chart:
    others = {side: each for side, each in record["sides"].items() if side != ROBUST}
    extra = [-each["robust_extra"] for each in others.values()]
    trace = charts.sideways("Above the robust side", [_TITLES[side] for side in others], extra, charts.GREY)
    trace["marker"] = {"color": [_COLOURS[side] for side in others]}
    if all(intervals := [each["robust_extra_interval"] for each in others.values()]):
        high, low = -np.transpose(intervals)
        trace = charts.with_intervals(trace, "x", low, high)
    note = "Whiskers are 95 % intervals of the difference on the same days, by weeks."
    return Chart(
        "Mean cost above the robust side",
        charts.ranking([trace], "Cost a day (currency)", row_px=40, showlegend=False),
        note,
    )


def _by_day(record: Record, days: list[Record]) -> Chart:
    traces, best = [], record["best_rule"]
    for side in (best, ROBUST):
        extra = [round(_regret(day, side), 2) for day in days]
        marks = {"mode": "markers", "cliponaxis": False, "x": [day["start"] for day in days]}
        traces.append(
            charts.line(_TITLES[side], [], extra, _COLOURS[side])
            | marks
            | {"marker": {"size": 7, "color": _COLOURS[side]}}
        )
    dates = {"title": "Start of the day", "type": "date", "hoverformat": "%Y-%m-%d %H:%M"}
    note = "Below zero, a side had the better state from the day before, or the better search."
    return Chart(
        "Each day's cost above perfect foresight",
        charts.figure(traces, dates, "Cost (currency)", showlegend=True),
        note,
    )


def _regret(day: Record, side: str) -> float:
    return float(day["sides"][side]["cost"] - day["sides"][FORESIGHT]["cost"])


def _ranked(days: list[Record]) -> list[Record]:
    return sorted(days, key=lambda day: -max(_regret(day, side) for side in day["sides"]))


def _sides(record: Record) -> Table:
    rows = []
    for side, each in record["sides"].items():
        low, high = each["interval"] or (np.nan, np.nan)
        rows.append(
            {
                "Side": _TITLES[side],
                "Mean cost": each["mean_cost"],
                "95 % from": low,
                "95 % to": high,
                "Of it, lost load": round(each["mean_lost_load_cost"], 2),
                "Of it, batteries' lack": round(each["mean_lack_cost"], 2),
                "Lost in all (MWh)": round(each["lost_mwh"], 2),
                "Days with lost load": each["days_with_lost_load"],
                "Spill a day (MWh)": round(each["mean_spilled_mwh"], 2),
                "Starts a day": each["mean_starts"],
            }
        )
    return Table("A mean day", pd.DataFrame(rows))


def _dearest(days: list[Record]) -> Table:
    rows = [
        {"Start": day["start"], "Inside the set": day["sides"][ROBUST]["inside_set"]}
        | {_TITLES[side]: each["cost"] for side, each in day["sides"].items()}
        for day in _ranked(days)[:_DEAREST]
    ]
    return Table("What those days cost", pd.DataFrame(rows))


def _all_days(days: list[Record]) -> Table:
    columns = {"cost": "cost", "lost_mwh": "lost (MWh)"}
    rows = [
        {"Start": day["start"], "Inside the set": day["sides"][ROBUST]["inside_set"]}
        | {
            f"{_TITLES[side]}: {name}": round(each[key], 2)
            for key, name in columns.items()
            for side, each in day["sides"].items()
        }
        for day in days
    ]
    return Table("All days", pd.DataFrame(rows), folded=True)


def _one_day(record: Record, days: list[Record]) -> Blocks:
    dearest = _ranked(days)[0]
    days = [dearest, *(day for day in days if day is not dearest)]

    def chart(title: str, views: list[Figure]) -> Chart:
        return Chart(title, [(day["start"], view) for day, view in zip(days, views, strict=True)], menu="Day")

    return [
        *(
            chart(
                f"{_TITLES[side]}: who served the load",
                [_supply(day["sides"][side]["hourly"]) for day in days],
            )
            for side in (ROBUST, record["best_rule"])
        ),
        chart("Stored energy", [_of_each_side(day, "charge_mwh", "Charge (MWh)") for day in days]),
        chart("Lost load", [_of_each_side(day, "unserved_mw", "Lost load (MW)") for day in days]),
    ]


def _supply(hourly: Record) -> Figure:
    periods = np.arange(1, len(hourly["spilled_mw"]) + 1)
    traces = [
        charts.bars(title, periods, hourly[key], colour)
        for key, (title, colour) in _SUPPLY.items()
        if any(hourly[key])
    ]
    traces.append(charts.line("Spill", periods, hourly["spilled_mw"], charts.INK, dash="dot"))
    return charts.figure(
        traces, charts.whole_numbers("Period", 1, len(periods)), "Power (MW)", showlegend=True
    )


def _of_each_side(day: Record, key: str, title: str) -> Figure:
    periods = np.arange(1, len(day["sides"][ROBUST]["hourly"][key]) + 1)
    traces = [
        charts.line(
            _TITLES[side], periods, each["hourly"][key], _COLOURS[side], width=3 if side == ROBUST else 1.5
        )
        for side, each in day["sides"].items()
    ]
    return charts.figure(
        traces,
        charts.whole_numbers("Period", 1, len(periods)),
        {"title": title, "rangemode": "nonnegative"},
        showlegend=True,
    )
