"""What an infeasible study lacks: the smallest increases of its limits that would give it a plan."""

from typing import Any

import numpy as np

from battopf.grid.case import Case
from battopf.solver.formulation.separation import TOLERANCE
from battopf.solver.methods.elastic import least_overruns
from battopf.solver.methods.run import Run
from battopf.solver.plan import Limit
from battopf.solver.problem.problem import Problem

_CONTRADICTORY_SHARES = {
    "kind": "shares",
    "element": "policy",
    "period": None,
    "amount": 0.0,
    "unit": "MW",
    "text": "No shares can sum to one for every farm, since each responder has one share for all the "
    "farms it answers. Change responds_to so that the groups stay apart, or use policy: general.",
}


def limits_in_the_way(problem: Problem, case: Case, run: Run) -> list[dict[str, Any]]:
    """The limits to raise: imbalances first, then the largest. Other choices may do as well."""
    if _factors_contradict(problem):
        return [_CONTRADICTORY_SHARES]
    amounts = least_overruns(problem, run)
    # A study that misses by a hair still has a cause.
    least = min(TOLERANCE, max(amounts.values(), default=0.0) / 2)
    short = [limit for limit, amount in amounts.items() if amount > least]
    ranked = sorted(_without_slack_flows(short), key=lambda limit: (limit.kind != "balance", -amounts[limit]))
    return [_describe(problem, case, limit, amounts[limit] / problem.magnification) for limit in ranked]


def _factors_contradict(problem: Problem) -> bool:
    """Whether, in some period, no choice of one factor for each responder sums to one for every group."""
    from scipy.optimize import nnls  # slow to import, and few studies get here

    if not problem.policy.is_aggregate:
        return False
    answers = np.unique(problem.policy.answers_source, axis=0).T.astype(float)
    live = np.unique(problem.errors.deviates, axis=0)
    return any(nnls(answers[sources], np.ones(sources.sum()))[1] > 1e-6 for sources in live if sources.any())


def _without_slack_flows(limits: list[Limit]) -> list[Limit]:
    """An imbalance is made up at the reference bus, so that period's flows say nothing about its lines."""
    unbalanced = {limit.period for limit in limits if limit.kind == "balance"}
    return [limit for limit in limits if limit.kind != "line" or limit.period not in unbalanced]


def element_name(problem: Problem, case: Case, limit: Limit) -> str:
    if limit.kind == "line":
        number, start, end = (
            case.branches[key].iloc[limit.element] for key in ("branch", "from_bus", "to_bus")
        )
        return f"{start}-{end} (branch {number})"
    if limit.kind in ("generator", "ramp"):
        number, bus = (case.generators[key].iloc[limit.element] for key in ("generator", "bus"))
        return f"{number} (bus {bus})"
    if limit.kind == "spinning":
        return "the generators"
    if limit.kind == "balance":
        inside = case.buses["island"] == limit.element
        return "the grid" if inside.all() else f"the island of bus {case.buses['bus'][inside].min()}"
    return problem.batteries[limit.element].name


def _describe(problem: Problem, case: Case, limit: Limit, amount: float) -> dict[str, Any]:
    name = element_name(problem, case, limit)
    unit = "MWh" if limit.kind in ("battery_energy", "battery_final") else "MW"
    period = None if limit.period is None else limit.period + 1
    when = "over the horizon" if period is None else f"in period {period}"
    size = f"{amount:,.1f} {unit}" if amount >= 10 else f"{amount:.3g} {unit}"
    kind = _imbalance(problem, limit) if limit.kind == "balance" else limit.kind
    wordings = _WORDING[kind]
    text = wordings[limit.side % len(wordings)].format(name=name, size=size, when=when)
    if kind.startswith("too_much") and problem.generators.commitment.choices:
        text += f" That counts the units which must be on{', if only to answer errors' * problem.has_errors}."
    found = {"kind": kind, "element": name, "period": period, "amount": amount, "unit": unit, "text": text}
    if limit.outage:
        return found | {
            "outage": limit.outage,
            "text": f"{text[:-1]} to survive the outage of {limit.outage}.",
        }
    return found


def _imbalance(problem: Problem, limit: Limit) -> str:
    if limit.side:
        return "too_little_generation"
    inside = problem.controllable & (problem.network.island[problem.farm_bus] == limit.element)
    wind_mw = problem.forecast_mw[limit.period, inside].sum()
    return "too_much_wind" if wind_mw > 0 and not problem.may_curtail else "too_much_generation"


# By kind: the sentence for each side, or one for both.
_WORDING = {
    "line": ["Line {name} needs {size} more capacity {when}."],
    "generator": [
        "Generator {name} needs {size} more room above its schedule {when}.",
        "Generator {name} needs {size} more room below its schedule {when}.",
    ],
    "ramp": [
        "Generator {name} needs to ramp up {size} further {when}.",
        "Generator {name} needs to ramp down {size} further {when}.",
    ],
    "spinning": ["The spinning reserve is {size} short of generators.spinning_mw {when}."],
    "battery_power": [
        "Battery {name} needs {size} more charging power {when}.",
        "Battery {name} needs {size} more discharging power {when}.",
    ],
    "battery_energy": [
        "Battery {name} needs room for {size} more energy {when}.",
        "Battery {name} needs {size} more stored energy {when}.",
    ],
    "battery_final": ["Battery {name} ends {size} short of its final charge."],
    "too_much_wind": [
        "Too much wind: with generators at their minima, {name} has {size} more than it can use {when}."
    ],
    "too_much_generation": [
        "Too much generation: at their minima, generators in {name} exceed load by {size} {when}."
    ],
    "too_little_generation": ["Too little generation: {name} is {size} short of its load {when}."],
}
