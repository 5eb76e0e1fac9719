"""The largest α for which α·W has a plan. Whenever it is stopped, it gives the best so far."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from battopf.lp.program import Changes
from battopf.solver.formulation.separation import TOLERANCE, Together
from battopf.solver.methods.approximations import least_cost, optimise
from battopf.solver.methods.branch_and_repair import close_gap, repair
from battopf.solver.methods.by_period import warm_up
from battopf.solver.methods.caps.search import any_caps, choose_caps
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import ENDINGS, Search
from battopf.solver.plan import Outcome
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import ANY_PLAN_GAP

# What the whole set is worth in each guided stage, in the study's dearest price for all its errors' energy.
_REWARDS = (30.0, 1000.0)
_STEPS = 10**6
_HASTIER = 10


def largest_scale(uncapped: Problem, run: Run) -> tuple[float, Outcome]:
    """α, rounded down so that it has a plan, and the cheapest such plan.

    Every row is linear in α, so one optimisation finds it. The exceptions take a bisection: a cap does not
    shrink with the set, and the limit on curtailment, max(0, forecast − α·shortfall), has a kink.
    """
    has_kink = uncapped.may_curtail and (uncapped.shortfall_mw > uncapped.forecast_mw).any()
    if uncapped.chooses_caps or np.isfinite(uncapped.caps_mw).any() or has_kink:
        return _bisect(uncapped, run)
    outcome = optimise(uncapped, run, goal=_maximise_scale)
    return _rounded_down(-outcome.objective) if outcome.plan else 0.0, outcome


def mute_cost(search: Search, changes: Changes) -> None:
    """Leave only the penalties in the objective."""
    model = search.model
    priced = np.setdiff1d(np.flatnonzero(model.program.cost()), list(model.master.overruns))
    changes.set(model.program.cost, priced, 0.0)
    changes.assign(model.program, "constant", 0.0)
    changes.assign(search, "convex", model.limits)


def _maximise_scale(search: Search) -> None:
    program, scale = search.model.program, search.model.master.scale
    search.objective_of, search.wants_prices = lambda candidate: -float(candidate.x[scale]), False
    with search.changes() as changes, search.until_stopped():
        changes.set(program.lower, scale, 0.0)
        if search.run.strategy.cost_guides_diagnosis:
            _guide_by_cost(search)
        mute_cost(search, changes)
        changes.set(program.cost, scale, -1.0)
        close_gap(search)
    if search.best and search.role.gives_plans:
        _cheapest_at(_rounded_down(-search.objective), search)


def _cheapest_at(scale: float, search: Search) -> None:
    """Of the plans for that α. The search then goes back to α as its objective."""
    with search.changes() as changes:
        changes.fix(search.model.master.scale, scale)
        for_cost = {"objective_of": search.model.cost, "objective": math.inf, "bound": -math.inf}
        for name, value in (for_cost | {"stop_reason": None}).items():
            changes.assign(search, name, value)
        least_cost(search)


def _rounded_down(scale: float) -> float:
    return math.floor(scale * _STEPS + 1e-3) / _STEPS


def _guide_by_cost(search: Search) -> None:
    """Minimise cost − reward·α for rising rewards, which finds the lines that matter and a first plan."""
    problem, model = search.model.problem, search.model
    worth = problem.dearest_per_mwh * problem.hours @ problem.errors.box_mw.max(axis=0).sum(axis=1)
    for reward in _REWARDS:
        with search.changes() as changes, suppress(*ENDINGS):
            changes.set(model.program.cost, model.master.scale, -reward * worth)
            warm_up(search)
            for made in search.rounds("guide", Together(model.disjunctions), offers=True):
                if not made.convex_cuts:
                    break
            if made.finding.violation > TOLERANCE:
                repair(search, made.candidate)


def _bisect(uncapped: Problem, run: Run) -> tuple[float, Outcome]:
    low, high, best, doubt = 0, _STEPS, Outcome(uncapped), None
    is_hasty = run.strategy.bisects_hastily
    brief = run.with_strategy(node_budget=run.strategy.node_budget // _HASTIER)
    trial = brief.with_gap(ANY_PLAN_GAP) if is_hasty else run
    while high - low > run.strategy.scale_precision * _STEPS and run.clock.remaining_s:
        middle = (low + high) // 2
        smaller = uncapped.at_scale(middle / _STEPS)
        found = (
            any_caps(smaller, trial)
            if smaller.chooses_caps
            else optimise(smaller.capped(smaller.caps_mw), trial)
        )
        low, high, best = (middle, high, found) if found.plan else (low, middle, best)
        doubt = doubt if found.plan or found.is_settled else found.stop_reason
    if uncapped.chooses_caps and best.plan:
        chosen = choose_caps(uncapped.at_scale(low / _STEPS), run, -math.inf)
        best = chosen if chosen.plan else best
    elif is_hasty and best.plan:
        best = optimise(best.problem, brief, replace(best, gap=0.0))
    return low / _STEPS, replace(best, stop_reason=doubt)
