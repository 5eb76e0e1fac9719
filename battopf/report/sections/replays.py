"""What robustness buys: both plans, run through the same errors."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Chart, Figure, Prose, Section, Table
from battopf.report.results import Results
from battopf.report.wording import money, percent
from battopf.validate.families import FAMILIES

# The most telling comes first.
_REPLAYS = {
    "held_out": ("Held-out history", "real errors from weeks that played no part in making the set."),
    "fitted": ("Fitted errors", "drawn from the Weibull fits, correlated across farms and time."),
    "inside_set": ("Inside the set", "random points of the set, three quarters of them on its boundary."),
    "adversarial": (
        "Worst points",
        "for the tightest limits of each kind, the errors in the set that strain them most.",
    ),
}


class _Plan(NamedTuple):
    name: str
    colour: str
    record: dict[str, Any]


def replays(results: Results) -> Section | None:
    if not (results.checked and results.certified and results.uncertain):
        return None
    plans = [_Plan("Robust", charts.ROBUST, results.checked)]
    if results.checked_nominal:
        plans.append(_Plan("Non-robust", charts.NON_ROBUST, results.checked_nominal))
    names = [name for name in _REPLAYS if results.checked[name]]
    random = [name for name in names if name != "adversarial"]
    by_family = [(_REPLAYS[name][0], _by_family(plans, name)) for name in random]
    whiskers = "Whiskers are 95 % confidence intervals"
    whiskers += ", widened for the overlap of held-out windows." if "held_out" in names else "."
    explained = [f"{_REPLAYS[name][0]}: {_REPLAYS[name][1]}" for name in names]
    if "fitted" in names and results.study.load.error:
        explained.append("Load errs only in the last two. In the others it stays at its forecast.")
    blocks = [
        Chart("How often any limit breaks", _overall(plans, random), whiskers),
        Chart("Which limits break", by_family, menu="Replay"),
        Prose(explained, "The replays"),
        _sizes(plans, names),
        _elements(plans, names),
    ]
    return Section("Replays", results.scale_notice + _lead(plans, names[0]), blocks)


def _lead(plans: list[_Plan], name: str) -> str:
    robust = plans[0].record
    where = "On held-out history" if name == "held_out" else "Inside the set"
    lead = f"{where}, the robust plan breaks a limit in {percent(robust[name]['rate'])} of horizons"
    if len(plans) == 1:
        return lead + "."
    other = plans[1].record
    return (
        f"{lead}, and the non-robust plan in {percent(other[name]['rate'])}. The difference costs "
        f"{money(robust['cost'] - other['cost'])}. The non-robust plan is the cheapest for the "
        "forecast alone, "
        "with errors shared in proportion to each responder's power limit."
    )


def _rates(plans: list[_Plan], categories: list[str], figures: list[list[dict[str, Any]]]) -> Figure:
    """Bars with intervals, from each plan's figures for each category."""
    traces = []
    for plan, found in zip(plans, figures, strict=True):
        low, high = 100 * np.array([one["interval"] for one in found]).T
        trace = charts.sideways(plan.name, categories, [100 * one["rate"] for one in found], plan.colour)
        traces.append(charts.with_intervals(trace, "x", low, high))
    axis = {"title": "Horizons with a broken limit (%)", "range": [0, 102]}
    return charts.ranking(traces, axis, barmode="group", height=320, showlegend=True)


def _overall(plans: list[_Plan], names: list[str]) -> Figure:
    figures = [[plan.record[name] for name in names] for plan in plans]
    return _rates(plans, [_REPLAYS[name][0] for name in names], figures)


def _by_family(plans: list[_Plan], name: str) -> Figure:
    titles = [FAMILIES[family].title for family in plans[0].record[name]["families"]]
    return _rates(plans, titles, [list(plan.record[name]["families"].values()) for plan in plans])


def _sizes(plans: list[_Plan], names: list[str]) -> Table:
    rows = [
        {
            "Replay": _REPLAYS[name][0],
            "Limit": FAMILIES[family].title,
            "Plan": plan.name,
            "Horizons": plan.record[name]["samples"],
            "Broken (%)": 100 * found["rate"],
            "Median excess": found["median"],
            "95th percentile": found["p95"],
            "Largest": found["worst"],
            "Unit": found["unit"],
        }
        for name in names
        for family in plans[0].record[name]["families"]
        for plan in plans
        if (found := plan.record[name]["families"][family])["broken"]
    ]
    note = (
        "Sizes are of the worst excess in each horizon that breaks the limit. Limits never "
        "broken are left out."
    )
    return Table("By how much limits break", pd.DataFrame(rows), note)


def _elements(plans: list[_Plan], names: list[str]) -> Table:
    rows = [
        {
            "Replay": _REPLAYS[name][0],
            "Plan": plan.name,
            "Limit": FAMILIES[family].title,
            "Element": element["element"],
            "Broken (%)": 100 * element["rate"],
            "Largest excess": element["worst"],
            "Unit": found["unit"],
        }
        for name in names
        for plan in plans
        for family, found in plan.record[name]["families"].items()
        for element in found["elements"]
    ]
    return Table("Where limits break most often", pd.DataFrame(rows), folded=True)
