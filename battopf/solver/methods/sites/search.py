"""Which sites go into the master. Once no other would pay in its relaxation, that bounds every choice."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import count
from typing import get_args

import numpy as np

from battopf.solver.formulation.cap_tangents import Anchor
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import Candidate
from battopf.solver.methods.approximations import optimise, relaxed_form
from battopf.solver.methods.by_period import warm_up
from battopf.solver.methods.caps.search import better
from battopf.solver.methods.elastic import OVER_COST
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import ENDINGS, Role, Search
from battopf.solver.methods.sites.break_even import break_evens, entering
from battopf.solver.methods.sites.earnings import Earnings, grid_prices
from battopf.solver.plan import Kind, Outcome
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import Method

# Each choice of sites may want other caps. After this many searches for them, the last ones are kept.
_CAP_SEARCHES = 2
_GAP_LEFT = "sites that were priced out are bounded only by a relaxation, which leaves a gap"


def choose_sites(whole: Problem, run: Run, solve: Callable[[Problem, Run], Outcome]) -> Outcome:
    """Solve with some sites, price the others, and repeat with those that the relaxation builds.

    `solve` may choose caps. The bound then holds for those of the last plan.
    """
    chosen, outcome = initially_in_master(whole, run), Outcome(whole)
    pricing = Pricing(whole, chosen.copy(), run)
    if whole.chooses_caps:
        chosen |= pricing.built_beside_caps()
    for attempt in count():
        if outcome.plan and attempt >= _CAP_SEARCHES:
            found = optimise(_under_caps_of(outcome, whole).with_batteries(chosen), run)
        else:
            found = solve(whole.with_batteries(chosen), run)
        outcome = better(outcome, found, whole)
        if chosen.all() and outcome is found:
            return outcome
        bound = min(outcome.bound, pricing.bound(outcome))
        outcome = replace(outcome, bound=bound, stop_reason=outcome.stop_reason or _GAP_LEFT)
        has_all_built = not (pricing.is_built & ~chosen).any()
        is_good_enough = has_all_built and outcome.plan and not run.strategy.tries_every_choice
        if outcome.is_settled or is_good_enough or chosen.all() or not run.clock.remaining_s:
            break
        # If the relaxation wants no further site and a gap is still left, only trying them all can close it.
        chosen = np.ones_like(chosen) if has_all_built else chosen | pricing.is_built
    return outcome


def rank_sites(whole: Problem, outcome: Outcome, run: Run) -> np.ndarray:
    """By battery: the part of its price at which a site would pay, beside this plan. NaN if it is built."""
    assert outcome.plan
    is_in = np.isin([each.name for each in whole.batteries], outcome.plan.batteries)
    pricing = Pricing(whole, is_in.copy(), run, ranked=True)
    pricing.bound(replace(outcome, problem=outcome.problem.committed(outcome.plan.on)))
    pricing.break_even[np.flatnonzero(is_in)[outcome.plan.sizes.any(axis=0)]] = np.nan
    return pricing.break_even


def initially_in_master(problem: Problem, run: Run) -> np.ndarray:
    """By battery: whether it starts in the master. Each source needs one responder at least."""
    is_in = ~problem.is_site | (not run.strategy.uses(Method.SITE_PRICING))
    if not is_in.all():
        answers = problem.policy.answers[: len(is_in)] & problem.is_site[:, None]
        is_in[[is_in.argmin(), *answers.argmax(axis=0)[answers.any(axis=0)]]] = True
    return is_in


def relaxed_optimum(search: Search) -> Candidate:
    """With the convex limits alone."""
    warm_up(search)
    *_, last = search.rounds("cut")
    search.keep_binding_lines(last.candidate)
    return last.candidate


class Pricing:
    def __init__(self, whole: Problem, is_in: np.ndarray, run: Run, ranked: bool = False) -> None:
        self._whole = whole
        self._is_in = is_in
        self._run = run.for_task(f"{run.task} sites")
        self._ranked = ranked
        self.is_built, self.break_even = np.zeros(len(is_in), bool), np.full(len(is_in), np.nan)
        """By battery: what the last relaxation built, and the part of its price at which a site would pay."""

    def built_beside_caps(self) -> np.ndarray:
        """What the first step of the caps builds, in which a site can earn by sparing a farm its cap."""
        with suppress(*ENDINGS):
            self._let_in(self._whole.capped(self._whole.caps_mw), is_elastic=True, moves_caps=True)
        return self.is_built

    def bound(self, outcome: Outcome) -> float:
        """On the cost with any sites, under the outcome's caps."""
        with suppress(*ENDINGS):
            # With no plan yet, limits may give way, so that there are duals that lead to one.
            bound = self._let_in(_under_caps_of(outcome, self._whole), is_elastic=not outcome.plan)
            return bound if outcome.plan else -math.inf
        return -math.inf

    def _let_in(self, problem: Problem, is_elastic: bool, moves_caps: bool = False) -> float:
        """Sites enter the relaxation until no other would pay. Returns its bound."""
        penalties = dict.fromkeys(get_args(Kind) * is_elastic, OVER_COST * problem.dearest_per_mwh)
        earnings = Earnings(problem, self._run)
        while True:
            present, uncapped = (each.with_batteries(self._is_in) for each in (problem, self._whole))
            anchor = (
                Anchor(uncapped, uncapped.proportional_factors()[:, :, uncapped.policy.group_of])
                if moves_caps
                else None
            )
            model = Model(
                Master(present, penalties, anchor), relaxed_form(problem), self._run.strategy.cost_gap
            )
            bound = self._price(model, problem, earnings)
            if not len(new := entering(self.break_even, self._is_in, problem.is_site)):
                return bound
            self._is_in[new] = True

    def _price(self, model: Model, problem: Problem, earnings: Earnings) -> float:
        found = relaxed_optimum(Search(model, self._run, role=Role(gives_bound=False)))
        self.is_built[self._is_in] = model.sizes.of(found).any(axis=0)
        prices = grid_prices(model, found, problem)
        sites = {at: site for at, site in problem.sites.items() if self._ranked or not self._is_in[at]}
        self.break_even[list(sites)] = break_evens(
            sites, lambda at, size: earnings.slopes(at, prices, size), self._ranked
        )
        return found.bound


def _under_caps_of(outcome: Outcome, whole: Problem) -> Problem:
    """With every site."""
    own = outcome.problem if outcome.plan else whole.capped(whole.caps_mw)
    return replace(own, batteries=whole.batteries, policy=whole.policy)
