"""The page of sizing for a year."""

from typing import Any

import pandas as pd

from battopf.grid.case import Case
from battopf.report import charts
from battopf.report.blocks import Chart, Section, Table, Tile, Verdict
from battopf.report.diagram import diagram_chart
from battopf.report.page import render_page
from battopf.report.sections.storage import size_tables, what_to_build
from battopf.report.wording import counted, cut_short, money, number, percent
from battopf.study import Study

Record = dict[str, Any]

_SIDES = {"built": "With the fleet", "unbuilt": "Nothing built"}
_CURVE = (
    "Investment included. Each point is the days' relaxation, so it lies a little below a certified cost. "
    "Sizes at which some day has no plan are left out."
)


def sizing_page(
    name: str, study: Study, case: Case, record: Record, sizes: pd.DataFrame, sites: pd.DataFrame
) -> str:
    """`study` has its sites apart."""
    built = sizes[sizes["power_mw"] > 0]
    sections = [
        Section(
            "What to build, and where",
            "",
            [*size_tables(study, sizes, sites), _map(study, case, built, sites)],
        ),
        Section("The year's cost", _gap(study, record), [_curve(record, built, sites), _days(record)]),
        _backtest(record["backtest"]),
    ]
    subtitle = (
        f"{case.name} · {counted(len(sizes), 'site')} · {counted(len(record['days']), 'day')} for a year"
    )
    return render_page(name, _verdict(study, record, what_to_build(sizes, sites)), sections, subtitle)


def _verdict(study: Study, record: Record, answer: str) -> Verdict:
    held_out, (headline, _, more) = record["backtest"], answer.partition(". ")
    text = (
        f"{more} The sizes are those that make {counted(len(record['days']), 'weighted day')} cheapest, each "
        "planned for every error in its set. They were then tried on held-out days, which played no part."
    )
    tiles = [
        Tile(
            "Storage costs a year",
            money(record["investment"]),
            "Investment and upkeep, at the stated prices.",
        ),
        _saving(record),
        Tile(
            "Days with a guarantee",
            f"{held_out['built']['certified']} of {len(held_out['days'])}",
            f"Held-out days with a certified plan, against {held_out['unbuilt']['certified']} with nothing "
            f"built. The errors that came broke {held_out['built']['broken']} of them.",
        ),
        Tile(
            "Gap",
            "Unknown" if record["gap"] is None else percent(round(record["gap"], 7)),
            "Of the year's whole cost.",
        ),
    ]
    if not any(day["sized_for"] for day in record["days"]):
        headline, text = (
            "No storage gives these days a plan",
            "Solve the study itself, to see what stands in the way.",
        )
    return Verdict(
        "bad" if record["cost"] is None else "plain",
        "Sizing for a year",
        headline.rstrip("."),
        text,
        tiles,
        _cautions(study, record),
    )


def _saving(record: Record) -> Tile:
    label, held_out = "It saves a year", record["backtest"]
    if record["cost"] is None or record["cost_unbuilt"] is None:
        lacking = sum(day["built"] is not None and day["unbuilt"] is None for day in record["days"])
        needed = f"With nothing built, no certified plan was found for {lacking} of the days."
        return Tile(label, "No figure", needed if lacking else "Some days have no certified plan to compare.")
    gross = record["cost_unbuilt"] - record["cost"] + record["investment"]
    detail = f"In operation, or {money(gross - record['investment'])} after its cost."
    if held_out["saving"] is not None and record["investment"]:
        detail += f" On held-out days it saves {money(held_out['saving'])} a year in operation."
    return Tile(label, money(gross), detail)


def _cautions(study: Study, record: Record) -> list[str]:
    days, held_out, hours = record["days"], record["backtest"], study.horizon.total_hours
    hopeless = [day for day in days if not day["sized_for"]]
    failed = sum(day["sized_for"] and day["built"] is None for day in days)
    cautions = [
        (hopeless, f"No storage gives {len(hopeless)} of the days a plan. The figures leave them out."),
        (failed, f"With these sizes, no certified plan was found for {failed} of the days."),
        (
            record.get("cut_short") or (record["lower_bound"] is None and len(hopeless) < len(days)),
            "The time ran out while other sizes or sites might pay. Raise solver.time_limit_s.",
        ),
        (hours % 24, f"The horizon is {number(hours)} h, yet stands for every hour. Use 24 h."),
        (
            len(held_out["days"]) < held_out["held_out_days"],
            f"Only {len(held_out['days'])} of {held_out['held_out_days']} held-out days were planned.",
        ),
    ]
    late = sum(bool(day.get("cut_short")) for day in days)
    late += sum(any(day[side].get("cut_short") for side in ("built", "unbuilt")) for day in held_out["days"])
    return [text for applies, text in cautions if applies] + cut_short(late, "day")


def _map(study: Study, case: Case, built: pd.DataFrame, sites: pd.DataFrame) -> Chart | None:
    bus_of = {battery.name: battery.at for battery in study.batteries}
    marked = {
        "To build": [
            (bus_of[row.battery], f"{number(row.power_mw, 3)} MW, {number(row.energy_mwh, 3)} MWh")
            for row in built.itertuples()
        ],
        "Next best": [
            (row.bus, f"at {percent(row.break_even)} of its price") for row in sites.head(3).itertuples()
        ],
    }
    existing = study.model_copy(
        update={"batteries": tuple(each for each in study.batteries if not each.build)}
    )
    return diagram_chart("The sites", "Positions are schematic.", case, existing, None, marked)


def _gap(study: Study, record: Record) -> str:
    if record["gap"] is None:
        return ""
    caps = " with the same output caps" if study.control.output_caps else ""
    return (
        f"With this fleet the year costs {money(record['cost'])}. No other sizes or sites{caps} could "
        f"save more than {money(max(record['cost'] - record['lower_bound'], 0))} of that."
    )


def _curve(record: Record, built: pd.DataFrame, sites: pd.DataFrame) -> Chart | None:
    if len(points := pd.DataFrame(record["curve"])) < 2:
        return None
    trace = charts.line("Cost", points["power_mw"], points["cost"] - points["cost"].min(), charts.BLUE)
    what = "more and less of this fleet" if len(built) else f"storage at the best site, bus {sites['bus'][0]}"
    view = charts.figure(
        [trace | {"mode": "lines+markers"}], "Storage built (MW)", "A year's cost above the least (currency)"
    )
    return Chart("Cost against storage built", view, f"For {what}. {_CURVE}", wide=True)


def _days(record: Record) -> Table:
    columns = {"start": "Start", "reason": "Chosen as", "times_a_year": "Times a year"}
    columns |= {side: f"{title}: cost" for side, title in _SIDES.items()}
    table = pd.DataFrame(record["days"])[list(columns)].rename(columns=columns)
    return Table(
        "The days that stand for the year",
        table,
        f"From {counted(record['history_days'], 'day')} that are not held out.",
    )


def _backtest(held_out: Record) -> Section:
    counts = [
        {
            "Fleet": title,
            "Days with a certified plan": held_out[side]["certified"],
            "Of those, broken": held_out[side]["broken"],
        }
        for side, title in _SIDES.items()
    ]
    days = [
        {"Start": day["start"]}
        | {
            f"{title}: {key}": day[side][key]
            for side, title in _SIDES.items()
            for key in ("status", "cost", "broken")
        }
        for day in held_out["days"]
    ]
    lead = (
        "Each day was planned from its own forecast, and run through the errors that came. "
        "Errors outside the set can break a certified plan."
    )
    return Section(
        "Held-out days",
        lead,
        [Table("The guarantee", pd.DataFrame(counts)), Table("Days", pd.DataFrame(days), folded=True)],
    )
