"""Benders' subproblem: one day's cost as a function of the sizes that all days share.

A day may add to those sizes for itself, at the whole year's price. That is never cheaper than building more
for all, so it changes no optimum, and the day has a cost and a slope at any sizes.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battopf.lp.clock import Clock
from battopf.lp.program import Infeasible
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.methods.approximations import optimise, relaxed_form
from battopf.solver.methods.best_plan import forecast_plan, priced_caps, robust_plan
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import Search
from battopf.solver.methods.sites.earnings import Earnings, GridPrices, grid_prices
from battopf.solver.methods.sites.search import initially_in_master, relaxed_optimum
from battopf.solver.plan import Plan
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import ANY_PLAN_GAP, Method, choose_strategy
from battopf.study.records import HOURS_PER_YEAR, Solver


class Cut(NamedTuple):
    """The day's part of the year costs at least `cost + Σ slopes·(sizes − at)`."""

    at: np.ndarray
    cost: float
    slopes: np.ndarray
    used: np.ndarray
    """The sizes with what the day added."""
    prices: GridPrices


class Day:
    """Sizes are (power or energy, battery), as multiples of the shapes. `is_in` marks those in the master."""

    def __init__(self, uncapped: Problem, settings: Solver, times_a_year: float) -> None:
        self.problem = uncapped
        self._weight = times_a_year / uncapped.magnification
        self._limit_s = settings.time_limit_s
        self._price_factor = HOURS_PER_YEAR / uncapped.hours.sum() / times_a_year
        self._run = Run(choose_strategy(uncapped, settings), Clock(self._limit_s)).without(
            Method.EVEN_PARTICIPATION
        )
        self.initially_in_master = initially_in_master(uncapped, self._run)
        self._relaxed: tuple[bytes, Search] | None = None

    @property
    def was_cut_short(self) -> bool:
        return bool(self._run.clock.cut_short)

    def prepare(self, most: np.ndarray) -> None:
        """Choose the caps, once, since caps and sizes together would not be convex.

        They are those that suit the grid with nothing built, if that has a plan. Caps that suit some storage
        would make the day need it.
        """
        problem, caps_mw = self.problem, self.problem.caps_mw
        if problem.chooses_caps:
            plan = self._plan_with(~problem.is_site) or self._plan_with(self.initially_in_master)
            caps_mw = plan.caps_mw if plan else problem.no_surplus_mw
        sites = {
            at: replace(own, price=self._price_factor * own.price, most=most[:, at])
            for at, own in problem.sites.items()
        }
        self.problem = problem.with_sites(sites).capped(caps_mw)
        self._earnings = Earnings(self.problem, self._run)

    def sites_needed(self) -> np.ndarray | None:
        """The first sites, or more if it has no plan with them. None if no storage gives it one."""
        for tried in (first := self.initially_in_master, np.ones(len(first), bool)):
            with suppress(Infeasible):
                return np.asarray(first | self.cut(tried, np.zeros((2, len(first)))).used.any(axis=0))
        return None

    def cut(self, is_in: np.ndarray, sizes: np.ndarray) -> Cut:
        """From the day's relaxation, whose master and basis are kept while the sites stay the same."""
        if self._relaxed is None or self._relaxed[0] != is_in.tobytes():
            master = Master(self.problem.with_batteries(is_in))
            model = Model(master, relaxed_form(self.problem), self._run.strategy.cost_gap)
            self._relaxed = is_in.tobytes(), Search(model, self._run)
        search, model = self._relaxed[1], self._relaxed[1].model
        with self._in_time(), search.changes() as changes:
            changes.set(model.program.lower, model.sizes.columns, sizes[:, is_in])
            found = relaxed_optimum(search)
        reduced = model.program.arrays().reduced_costs(np.asarray(found.duals))
        (slopes, used) = np.zeros((2, *sizes.shape))
        slopes[:, is_in] = (
            np.maximum(reduced[model.sizes.columns], 0) - model.sizes.prices
        ) * model.problem.is_site
        used[:, is_in] = model.sizes.of(found) * model.problem.is_site
        cost = found.bound - float(np.sum(model.sizes.prices * sizes[:, is_in]))
        return Cut(
            sizes, self._weight * cost, self._weight * slopes, used, grid_prices(model, found, self.problem)
        )

    def earnings(self, site: int, prices: GridPrices, size: np.ndarray) -> np.ndarray:
        with self._in_time():
            return self._weight * self._earnings.slopes(site, prices, size)

    def enough(self, is_in: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """These sizes, raised as far as the day needs for a plan, where its relaxation asked too little."""
        owned = {at: replace(site, least=sizes[:, at]) for at, site in self.problem.sites.items()}
        problem, raised = self.problem.with_sites(owned).with_batteries(is_in), sizes.copy()
        with self._in_time():
            if plan := optimise(problem, self._run).plan:
                raised[:, is_in] = plan.sizes * problem.is_site
        return raised

    def _plan_with(self, is_in: np.ndarray) -> Plan | None:
        few, run = self.problem.with_batteries(is_in), self._run.without(Method.SITE_PRICING)
        if not few.policy.answers.any(axis=0).all():
            return None
        run = run.with_gap(ANY_PLAN_GAP) if is_in.any() else run
        with self._in_time():
            nominal = forecast_plan(few, run)
            return robust_plan(priced_caps(few, nominal), run, nominal).plan

    @contextmanager
    def _in_time(self) -> Iterator[None]:
        """Each solve of a day has the whole time limit."""
        self._run.clock.restart(self._limit_s)
        with self._run.clock.task("a day"):
            yield
