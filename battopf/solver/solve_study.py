"""From an explicit study to everything that the solve stage stores."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.grid.ptdf import ShiftFactors
from battopf.lp.clock import Clock
from battopf.solver.problem.problem import Problem, build_problem
from battopf.solver.problem.repeats import merge_repeats
from battopf.solver.results.diagnosis import lacking
from battopf.solver.results.prices import prices_per_mwh, savings_table
from battopf.solver.results.tables import decisions, plan_tables, price_table
from battopf.solver.search.equal_plans import with_even_shares
from battopf.solver.search.optimiser import Optimiser, round_down
from battopf.solver.search.outcome import Outcome, Plan
from battopf.solver.search.progress import Progress
from battopf.study import Study

Tables = dict[str, pd.DataFrame]
_MANY_SHARES = 2000


@dataclass(frozen=True)
class Claim:
    """The solver's claim, which validation has yet to check."""

    record: dict[str, Any]
    plan: Tables
    nominal_plan: Tables
    plan_at_max_scale: Tables
    prices: pd.DataFrame
    savings: pd.DataFrame


@dataclass
class _Fallback:
    """What is possible when the whole set is not."""

    scale: float | None = None
    plan: Plan | None = None
    limits: list[dict[str, Any]] = field(default_factory=list)
    stop_reason: str | None = None


def solve_study(study: Study, case: Case, factors: ShiftFactors, show: Callable[[str], None]) -> Claim:
    clock = Clock(study.solver.time_limit_s)
    with clock.catching_interrupt():
        problem = build_problem(study, case, factors)
        progress = Progress("robust", clock, show, problem.magnification)
        merged, periods = merge_repeats(problem)
        optimiser = Optimiser(merged)
        nominal, robust = _nominal_and_robust(optimiser, progress)
        fallback = _Fallback()
        if robust.bound == math.inf or (robust.plan is None and study.control.battery_schedule):
            fallback = _fall_back(
                optimiser if len(merged.hours) == len(periods) else Optimiser(problem), nominal, progress
            )

    def tables(plan: Plan | None) -> Tables:
        if plan is None:
            return plan_tables(problem, None)
        own = plan.model.master.problem.periods == problem.periods
        return plan_tables(problem, decisions(problem, plan.candidate, np.s_[:] if own else periods))

    prices = prices_per_mwh(robust.plan) if robust.plan else None
    record = _record(optimiser, nominal, robust, fallback, progress)
    plans = [tables(plan) for plan in (robust.plan, nominal.plan, fallback.plan)]
    priced = (
        price_table(problem, None if prices is None else prices[periods]),
        savings_table(problem, robust.plan),
    )
    return Claim(record | {"seconds": clock.elapsed_s}, plans[0], plans[1], plans[2], *priced)


def _nominal_and_robust(optimiser: Optimiser, progress: Progress) -> tuple[Outcome, Outcome]:
    if not optimiser.problem.errors.deviates.any():
        only = _bounded(optimiser.problem, optimiser.cheapest(1.0, progress))
        return only, only
    with progress.clock.fraction(0.5):
        nominal = _bounded(optimiser.problem, optimiser.cheapest(0.0, progress.for_task("nominal")))
    if nominal.bound == math.inf:
        return nominal, nominal
    simpler = _aggregate_plan(optimiser.problem, progress)
    robust = optimiser.cheapest(1.0, progress)
    if not robust.settled:
        robust.offer(simpler)
    robust.bound = max(robust.bound, nominal.bound)
    return nominal, with_even_shares(robust, progress)


def _aggregate_plan(problem: Problem, progress: Progress) -> Plan | None:
    """With many shares the search may run out of time. Any aggregate plan is also a general one."""
    if problem.sharing.one_share or problem.periods * problem.sharing.answers.size < _MANY_SHARES:
        return None
    narrowed = replace(problem, sharing=problem.sharing.aggregated())
    with progress.clock.fraction(0.2):
        return Optimiser(narrowed).cheapest(1.0, progress.for_task("aggregate")).plan


def _bounded(problem: Problem, outcome: Outcome) -> Outcome:
    if (
        outcome.plan
        and np.abs(outcome.plan.candidate.output_mw).max(initial=0) >= 0.999 * problem.unlimited_mw
    ):
        fix = (
            "the cost has no minimum, since units without limits can trade for ever. Give them finite limits."
        )
        raise problem.study.error(("grid", "case"), fix)
    return outcome


def _fall_back(optimiser: Optimiser, nominal: Outcome, progress: Progress) -> _Fallback:
    fallback = _Fallback()
    if nominal.plan:
        with progress.clock.fraction(0.4):
            widest = optimiser.largest_scale(progress.for_task("scale"))
            if not progress.clock.remaining_s:
                fallback.stop_reason = (
                    "the search for max_scale was cut short, so a larger one may have a plan"
                )
        fallback.scale = round_down(widest.candidate.scale) if widest else 0.0
        fallback.plan = widest if fallback.scale else nominal.plan
    if fallback.scale:
        with progress.clock.fraction(0.6):
            scaled = progress.for_task("scaled")
            fallback.plan = (
                with_even_shares(optimiser.cheapest(fallback.scale, scaled), scaled).plan or fallback.plan
            )
    if nominal.plan or nominal.settled:
        fallback.limits = lacking(
            optimiser, progress.for_task("limits"), forecast_has_plan=bool(nominal.plan)
        )
    return fallback


def _record(
    optimiser: Optimiser, nominal: Outcome, robust: Outcome, fallback: _Fallback, progress: Progress
) -> dict[str, Any]:
    plan, scaled = robust.plan, fallback.plan
    model = plan.model if plan else optimiser.cost_model(optimiser.exact_form)
    rows, columns = model.master.program.size
    bound = min(robust.bound, plan.cost) if plan else robust.bound
    reason = fallback.stop_reason if robust.settled else robust.stop_reason
    costs = {
        "cost": plan.cost if plan else None,
        "lower_bound": bound if math.isfinite(bound) else None,
        "nominal_cost": nominal.plan.cost if nominal.plan else None,
        "cost_at_max_scale": scaled.model.master.problem.cost(scaled.candidate.output_mw) if scaled else None,
    }
    return {
        "status": _status(robust),
        **{key: cost and cost / progress.magnification for key, cost in costs.items()},
        "gap_target": robust.gap_target,
        "iterations": len(progress.rounds),
        "stop_reason": f"{reason[0].upper()}{reason[1:]}." if reason else None,
        "max_scale": fallback.scale,
        "limits": fallback.limits,
        "rounds": progress.rounds,
        "variables": columns,
        "rows": rows,
        "binaries": model.binaries,
        "solver": optimiser.problem.study.solver.name,
    }


def _status(outcome: Outcome) -> str:
    if outcome.plan:
        return "optimal" if outcome.settled else "feasible"
    return "infeasible" if outcome.settled else "unsolved"
