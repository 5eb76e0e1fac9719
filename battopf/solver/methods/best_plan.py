"""The way into the methods: sites are chosen around caps, and caps around an exact solve."""

from dataclasses import replace
from functools import partial

import numpy as np

from battopf.solver.methods.approximations import optimise
from battopf.solver.methods.caps.search import choose_caps
from battopf.solver.methods.run import Run
from battopf.solver.methods.sites.search import choose_sites
from battopf.solver.plan import Outcome
from battopf.solver.problem.batteries import POWER
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import Method

# The default price of headroom, as a part of the mean cost of a MWh at the forecast.
_CAP_PRICE_PER_MEAN_COST = 0.1


def forecast_plan(problem: Problem, run: Run) -> Outcome:
    """The optimum with no errors. Where caps may be chosen, they may hold a farm below its forecast."""
    calm = replace(problem.at_scale(0.0), chooses_caps=False, may_spill=problem.chooses_caps)
    outcome = robust_plan(calm, run, Outcome(calm))
    if not (plan := outcome.plan) or not problem.has_errors:
        return outcome
    # It is replayed under the errors all the same, so it needs some rule for them.
    factors = outcome.problem.proportional_factors(plan.sizes[POWER])[:, :, problem.policy.group_of]
    return replace(outcome, plan=replace(plan, factors=factors))


def priced_caps(problem: Problem, nominal: Outcome) -> Problem:
    """With the default price of headroom, where the study states none."""
    if problem.cap_price_per_mwh is not None:
        return problem
    demand_mwh = float(problem.hours @ problem.demand_mw.sum(axis=1))
    mean = abs(nominal.plan.cost) / demand_mwh if nominal.plan and demand_mwh > 0 else problem.dearest_per_mwh
    return replace(problem, cap_price_per_mwh=_CAP_PRICE_PER_MEAN_COST * mean)


def robust_plan(problem: Problem, run: Run, nominal: Outcome) -> Outcome:
    """Errors can only add to the cost, so the forecast's bound holds here too."""
    if nominal.is_infeasible:
        return nominal
    solve = partial(_with_given_sites, least_cost=nominal.bound)
    outcome = (
        choose_sites(problem, run, solve) if run.strategy.uses(Method.SITE_PRICING) else solve(problem, run)
    )
    return replace(outcome, bound=max(outcome.bound, nominal.bound))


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
