"""What is possible when the whole set is not: a smaller set, other limits, or caps."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from battopf.grid.case import Case
from battopf.solver.methods.caps.search import CapSearch
from battopf.solver.methods.largest_scale import largest_scale
from battopf.solver.methods.run import Run
from battopf.solver.plan import Outcome, Plan
from battopf.solver.problem.problem import Problem
from battopf.solver.results.diagnosis import limits_in_the_way
from battopf.solver.strategy import ANY_PLAN_GAP, Method
from battopf.study.messages import named

_PRICE_OVERLOADS = (
    "Few real grids are secure against every outage. Set security.overload_cost_per_mwh to get a plan "
    "with the overloads that remain, ranked."
)


@dataclass
class Fallback:
    scale: float | None = None
    plan: Plan | None = None
    limits: list[dict[str, Any]] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)
    stop_reason: str | None = None


def fall_back(uncapped: Problem, case: Case, nominal: Outcome, run: Run) -> Fallback:
    found = _for_a_smaller_set(uncapped, nominal.plan, run) if nominal.plan else Fallback()
    if nominal.plan or nominal.is_infeasible:
        with run.clock.task("the search for the limits in the way"):
            tried = [
                limits_in_the_way(each, case, run.for_task("limits"))
                for each in _ways_to_cap(uncapped, nominal)
            ]
        found.limits = min(tried, key=_severity)
    if any("outage" in limit for limit in found.limits):
        found.advice.append(_PRICE_OVERLOADS)
    if uncapped.controllable.any() and not uncapped.chooses_caps:
        with run.clock.task("the trial of output caps"):
            found.advice += _advice_on_caps(uncapped, run.for_task("advice"))
    return found


def _ways_to_cap(uncapped: Problem, nominal: Outcome) -> list[Problem]:
    """The problems to diagnose. Where caps may be chosen, they leave either no surplus or no error at all."""
    problem = replace(uncapped if nominal.plan else uncapped.at_scale(0.0), may_spill=uncapped.chooses_caps)
    if not (problem.chooses_caps and nominal.plan):
        return [problem.capped(problem.caps_mw)]
    no_surplus = uncapped.capped(np.minimum(problem.no_surplus_mw, nominal.plan.caps_mw))
    return [no_surplus, problem.capped(problem.no_error_mw)]


def _severity(limits: list[dict[str, Any]]) -> tuple[bool, bool, float]:
    """An imbalance is the last resort. A search that named nothing has failed."""
    is_unbalanced = any(limit["kind"].startswith("too_") for limit in limits)
    return not limits, is_unbalanced, sum(limit["amount"] for limit in limits)


def _for_a_smaller_set(uncapped: Problem, nominal: Plan, run: Run) -> Fallback:
    with run.clock.task("the search for max_scale"):
        scale, found = largest_scale(uncapped, run.for_task("scale"))
    doubt = found.stop_reason and f"a larger max_scale may have a plan, since {found.stop_reason}"
    return Fallback(scale, found.plan if scale else nominal, stop_reason=doubt)


def _advice_on_caps(uncapped: Problem, run: Run) -> list[str]:
    hasty = run.with_gap(ANY_PLAN_GAP).with_strategy(
        cap_steps=run.strategy.cap_steps // 4, tries_every_choice=False
    )
    search = CapSearch(uncapped, hasty.without(Method.EVEN_PARTICIPATION))
    search.descend_from_starts()
    if not (plan := search.best.plan):
        return []
    lost_mwh = uncapped.hours @ np.maximum(0, uncapped.capped(uncapped.caps_mw).highest_mw - plan.caps_mw)
    farms = [
        uncapped.source_names[farm] for farm in np.argsort(-lost_mwh, kind="stable") if lost_mwh[farm] > 0
    ]
    if not farms:
        return []
    return [
        f"Output caps would help: with {named('farm', 'farms', farms)} capped, the solver finds a plan for "
        f"the whole set that costs {plan.cost / uncapped.magnification:,.2f}. Set control.output_caps: true."
    ]
