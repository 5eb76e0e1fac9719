"""What robustness buys: the plans, run through the same errors."""

from typing import Any

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Figure, Prose, Section, Table
from battopf.report.results import Compared, Results
from battopf.report.wording import listed, money, number, percent
from battopf.validate.model.families import FAMILIES

# The most telling comes first.
_REPLAYS = {
    "held_out": (
        "Held-out history",
        "real errors from weeks that played no part in making the set, put on this forecast.",
    ),
    "fitted": ("Fitted errors", "drawn from the Weibull fits, correlated across farms and time."),
    "inside_set": ("Inside the set", "random points of {}, three quarters of them on its boundary."),
    "adversarial": (
        "Worst points",
        "for the tightest limits of each kind, the errors in {} that strain them most.",
    ),
}
# Each plan builds a fleet of its own, and one that builds none has no battery limit to break.
_NO_SUCH_LIMIT = {"broken": 0, "rate": 0.0, "interval": [0.0, 0.0], "elements": []}
_MEANINGS = {
    "Reserve-only": "The reserve-only plan is what a careful operator makes today: the same set, prices and "
    "responders, with reserve held within every unit's and battery's limits, but with lines checked only at "
    "the forecast.",
    "Non-robust": "The non-robust plan is the cheapest for the forecast alone, with errors shared in "
    "proportion to each responder's power limit.",
}


def replays(results: Results) -> Section | None:
    if not (results.checked and results.certified and results.uncertain):
        return None
    plans = results.compared
    names = [name for name in _REPLAYS if results.checked[name]]
    random = [name for name in names if name != "adversarial"]
    by_family = [(_REPLAYS[name][0], _by_family(plans, name)) for name in random if _broken(plans, name)]
    whiskers = "Whiskers are 95 % confidence intervals"
    whiskers += ", widened for the overlap of held-out windows." if "held_out" in names else "."
    blocks: Blocks = [
        Chart("How often any limit breaks", _overall(plans, random), whiskers),
        Chart("Which limits break", by_family, _where_robust_is_worse(plans, names[0]), menu="Replay"),
        Prose(_explanations(results, names), "What was replayed"),
        _sizes(plans, names),
        _elements(plans, names),
    ]
    return Section("Replays", _lead(results, plans, names[0]), blocks, results.scale_notice)


def _lead(results: Results, plans: list[Compared], name: str) -> str:
    robust = plans[0].record
    hours = number(results.problem.periods * results.problem.hours)
    trials = f"held-out windows of {hours} h" if name == "held_out" else f"random points of {results.the_set}"
    lead = f"The robust plan breaks a limit in {percent(robust[name]['rate'])} of {trials}"
    if len(plans) == 1:
        return lead + "."
    other = plans[1].record
    extra = round(robust["cost"] - other["cost"], 2)
    price = f"{money(abs(extra), robust['cost'])} {'more' if extra > 0 else 'less'}" if extra else "the same"
    if extra and round(other["cost"], 2):
        price += f" ({percent(abs(extra / other['cost']))})"
    rates = [f"the {plan.name.lower()} plan in {percent(plan.record[name]['rate'])}" for plan in plans[1:]]
    meanings = [_MEANINGS[plan.name] for plan in plans[1:]]
    against = f"{'as' if price == 'the same' else 'than'} the {plans[1].name.lower()} plan"
    return " ".join([f"{listed([lead, *rates])}. It costs {price} {against}.", *meanings])


def _explanations(results: Results, names: list[str]) -> list[str]:
    explained = [f"{_REPLAYS[name][0]}: {_REPLAYS[name][1].format(results.the_set)}" for name in names]
    if "fitted" in names and results.study.load.error and not results.uncertainty.get("load"):
        explained.append("In the first two, load is as forecast: there is no history of its errors.")
    return [
        *explained,
        "A trial is one whole horizon. It counts as broken if any limit is passed in any period.",
    ]


def _figures(plan: Compared, name: str, family: str) -> dict[str, Any]:
    return dict(plan.record[name]["families"].get(family, _NO_SUCH_LIMIT))


def _broken(plans: list[Compared], name: str) -> list[str]:
    """The families that any plan breaks. A run breaks only with the charge range, so it adds nothing."""
    return [
        family
        for family in dict.fromkeys(family for plan in plans for family in plan.record[name]["families"])
        if family != "battery_run" and any(_figures(plan, name, family)["broken"] for plan in plans)
    ]


def _where_robust_is_worse(plans: list[Compared], name: str) -> str:
    robust, other = plans[0].record[name]["families"], plans[:2][-1]
    if not any(
        found["interval"][0] > _figures(other, name, family)["interval"][1]
        for family, found in robust.items()
    ):
        return "Limits that never break are left out."
    return (
        "Beyond the set nothing is guaranteed. The robust plan may use a limit fully at the set's edge, "
        f"and so break it more often than the {plans[1].name.lower()} plan does."
    )


def _rates(plans: list[Compared], categories: list[str], figures: list[list[dict[str, Any]]]) -> Figure:
    """Bars with intervals and their values, from each plan's figures for each category."""
    traces = []
    for plan, found in zip(plans, figures, strict=True):
        rates, intervals = (np.array([one[key] for one in found]) for key in ("rate", "interval"))
        traces += charts.rate_bars(plan.name, categories, rates, intervals, plan.colour)
    return charts.rate_ranking(traces, "Trials broken (%)")


def _overall(plans: list[Compared], names: list[str]) -> Figure:
    figures = [[plan.record[name] for name in names] for plan in plans]
    return _rates(plans, [_REPLAYS[name][0] for name in names], figures)


def _by_family(plans: list[Compared], name: str) -> Figure:
    families = _broken(plans, name)
    figures = [[_figures(plan, name, family) for family in families] for plan in plans]
    return _rates(plans, [FAMILIES[family].title for family in families], figures)


def _sizes(plans: list[Compared], names: list[str]) -> Table:
    rows = [
        {
            "Replay": _REPLAYS[name][0],
            "Limit": FAMILIES[family].title,
            "Plan": plan.name,
            "Trials": float(plan.record[name]["samples"]),
            "Broken (%)": 100 * found["rate"],
            "Median excess": found["median"],
            "95th percentile": found["p95"],
            "Largest": found["worst"],
            "Unit": found["unit"],
        }
        for name in names
        for family in _broken(plans, name)
        for plan in plans
        if (found := _figures(plan, name, family))["broken"]
    ]
    note = "Sizes are of the worst excess in each trial that breaks the limit."
    return Table("By how much limits break", pd.DataFrame(rows), note)


def _elements(plans: list[Compared], names: list[str]) -> Table:
    rows = [
        {
            "Replay": _REPLAYS[name][0],
            "Plan": plan.name,
            "Limit": FAMILIES[family].title,
            "Element": element["element"],
            "Broken (%)": 100 * element["rate"],
            "Largest excess": element["worst"],
            "Unit": FAMILIES[family].unit,
        }
        for name in names
        for plan in plans
        for family in _broken(plans, name)
        for element in _figures(plan, name, family)["elements"]
    ]
    return Table("Where limits break most often", pd.DataFrame(rows), folded=True)
