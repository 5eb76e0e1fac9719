"""The way into the methods: sites are chosen around caps, and caps around an exact solve."""

from dataclasses import replace
from functools import partial

import numpy as np

from battopf.solver.methods.approximations import optimise
from battopf.solver.methods.caps.search import choose_caps, without_controllable_errors
from battopf.solver.methods.run import Run
from battopf.solver.methods.sites.search import choose_sites
from battopf.solver.plan import Outcome
from battopf.solver.problem.batteries import POWER
from battopf.solver.problem.hidden_shortfalls import real_subsets
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import ANY_PLAN_GAP, Method

# The default price of headroom, as a part of the mean cost of a MWh at the forecast.
_CAP_PRICE_PER_MEAN_COST = 0.1
_UNPROVEN = (
    "no plan holds for the set that stands for the errors under an export limit below the forecast, "
    "but that set is a little too large, so the study may have one"
)


def forecast_plan(problem: Problem, run: Run) -> Outcome:
    """The optimum with no errors. Where caps may be chosen, they may hold a farm below its forecast."""
    calm = replace(problem.at_scale(0.0), chooses_caps=False, may_spill=problem.chooses_caps)
    outcome = robust_plan(calm, run, Outcome(calm))
    if not (plan := outcome.plan) or not problem.has_errors:
        return outcome
    # It is replayed under the errors all the same, so it needs some rule for them.
    factors = outcome.problem.committed(plan.on).proportional_factors(plan.sizes[POWER])
    return replace(outcome, plan=replace(plan, factors=factors[:, :, problem.policy.group_of]))


def priced_caps(problem: Problem, nominal: Outcome) -> Problem:
    """With the default price of spill, where the study states none.

    Expected spill is worth the energy that it would replace: the price at the farm's bus, at the forecast.
    """
    if problem.spill.per_mwh is not None:
        return problem
    plan, demand_mwh = nominal.plan, float(problem.hours @ problem.demand_mw.sum(axis=1))
    mean = abs(plan.cost) / demand_mwh if plan and demand_mwh > 0 else problem.dearest_per_mwh
    price: np.ndarray | float = mean if problem.spill.is_expected else _CAP_PRICE_PER_MEAN_COST * mean
    if problem.spill.is_expected and plan and plan.prices_per_mwh is not None:
        price = plan.prices_per_mwh[:, problem.farm_bus, None]
    return replace(problem, spill=replace(problem.spill, per_mwh=price))


def robust_plan(problem: Problem, run: Run, nominal: Outcome) -> Outcome:
    """Errors can only add to the cost, so the forecast's bound holds here too."""
    if nominal.is_infeasible:
        return nominal
    outcome = _with_any_sites(problem, run, nominal.bound)
    if outcome.is_infeasible and not _fails_on_real_errors(problem, run.for_task(f"{run.task} proof")):
        outcome = replace(outcome, bound=-np.inf, stop_reason=_UNPROVEN)
    return replace(outcome, bound=max(outcome.bound, nominal.bound))


def _fails_on_real_errors(problem: Problem, run: Run) -> bool:
    """Under a cap below the forecast, the set that is planned for holds some errors that cannot come."""
    relaxed = without_controllable_errors(problem) if problem.chooses_caps else problem
    inner = [replace(relaxed.capped(relaxed.caps_mw), errors=errors) for errors in real_subsets(relaxed)]
    hasty = run.with_gap(ANY_PLAN_GAP).without(Method.EVEN_PARTICIPATION)
    return not inner or any(_with_any_sites(each, hasty, -np.inf).is_infeasible for each in inner)


def _with_any_sites(problem: Problem, run: Run, least_cost: float) -> Outcome:
    solve = partial(_with_given_sites, least_cost=least_cost)
    return (
        choose_sites(problem, run, solve) if run.strategy.uses(Method.SITE_PRICING) else solve(problem, run)
    )


def _with_given_sites(problem: Problem, run: Run, least_cost: float) -> Outcome:
    if problem.chooses_caps:
        return choose_caps(problem, run, least_cost)
    problem = problem.capped(problem.caps_mw)
    if not (run.strategy.uses(Method.AGGREGATE_FIRST) and problem.has_errors):
        return optimise(problem, run)
    simpler = optimise(replace(problem, policy=problem.policy.aggregated()), run.for_task("aggregate"))
    # Its bound is none for the general policy. Sites must be priced by the general master's duals.
    known = replace(
        simpler, problem=problem, bound=-np.inf if problem.is_site.any() else least_cost, basis=None
    )
    return known if known.plan and known.is_settled else optimise(problem, run, known)
