"""Benders' master: the sizes that make a weighted set of days cheapest, and a bound on all others."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from battopf.lp.clock import Clock
from battopf.solver.formulation.sizes import largest_sizes
from battopf.solver.methods.benders.day import Cut, Day
from battopf.solver.methods.sites.break_even import break_evens, entering
from battopf.solver.methods.sites.earnings import GridPrices
from battopf.solver.problem.batteries import ENERGY, POWER, build_site
from battopf.study import Study

# Storage moves a year's cost very little, so a gap that would do for the cost would leave the sizes open.
_SETTLED = 1e-5
# The first step, and the trials for a curve where nothing is built, as parts of the peak load.
_FIRST_STEP, _TRIED_OF_PEAK = 0.02, (0.0, 0.01, 0.025, 0.05, 0.1)
_TRIED_OF_BEST = (0.0, 0.5, 1.0, 1.5, 2.0)
_TRACE = 1e-7


class _Step(NamedTuple):
    sizes: np.ndarray
    cost: float
    """By the cuts so far."""
    weights: np.ndarray
    """(round, day): the duals of the cuts."""


class YearSizing:
    """Sizes are multiples of the shapes, by (power or energy, battery), and 0 for a battery that exists."""

    def __init__(self, study: Study, days: list[Day], pool: Executor, show: Callable[[str], None]) -> None:
        self._pool, self._show, self._limit_s = pool, show, study.solver.time_limit_s
        self._sites = {at: site for at, each in enumerate(study.batteries) if (site := build_site(each, 1.0))}
        """With the prices of a whole year."""
        self._is_site, first = days[0].problem.is_site, days[0].initially_in_master
        self.shape = np.transpose([[each.power_mw, each.levels_mwh[-1]] for each in study.batteries])
        self.prices = np.zeros(self.shape.shape)
        self.prices[:, self._is_site] = np.transpose([site.price for site in self._sites.values()])
        self._most = np.max([largest_sizes(day.problem) for day in days], axis=0) * self._is_site
        self._peak_mw = max(
            np.abs(day.problem.demand_mw).sum(axis=1).max() / day.problem.magnification for day in days
        )
        self.was_cut_short = False

        def prepared(day: Day) -> np.ndarray | None:
            day.prepare(self._most)
            return day.sites_needed()

        needed = list(pool.map(prepared, days))
        self.days = [day for day, sites in zip(days, needed, strict=True) if sites is not None]
        """Those that some storage gives a plan."""
        self._is_in = np.any([first, *(sites for sites in needed if sites is not None)], axis=0)
        self.sizes, self.bound, self.rounds = np.zeros(self.shape.shape), -math.inf, 0
        self.break_even = np.full(len(first), np.nan)

    def search(self) -> None:
        """If the time runs out while some site would still pay, there is no bound."""
        clock = Clock(self._limit_s)
        with clock.task("the sizes"):
            while self.days:
                bound, prices = self._settle(clock)
                self.break_even[self._is_site] = break_evens(
                    self._sites, partial(self._earnings, prices), ranked=True
                )
                new = entering(self.break_even, self._is_in, self._is_site)
                self.bound = -math.inf if len(new) else bound
                if not (len(new) and clock.remaining_s):
                    break
                self._is_in[new] = True
        self.was_cut_short = bool(clock.cut_short)

    def raise_for(self, days: list[Day]) -> None:
        raised = self._pool.map(lambda day: day.enough(self._is_in, self.sizes), days)
        self.sizes = np.max([self.sizes, *raised], axis=0)

    def curve(self) -> list[tuple[np.ndarray, float]]:
        """The year's relaxed cost with more and less of the fleet, or else with some at the best site."""
        trials = [part * self.sizes for part in _TRIED_OF_BEST]
        if not self.sizes.any():
            site, unit = int(np.nanargmax(self.break_even)), np.zeros(self.shape.shape)
            unit[:, site] = np.array([1, self._sites[site].energy_per_power or 1]) / self.shape[POWER, site]
            self._is_in[site], trials = True, [part * self._peak_mw * unit for part in _TRIED_OF_PEAK]
        points = [(sizes, self._cuts(sizes)) for sizes in trials if (sizes <= self._most + _TRACE).all()]
        return [
            (sizes, self._cost(cuts))
            for sizes, cuts in points
            if all((cut.used <= sizes * (1 + 1e-6) + _TRACE).all() for cut in cuts)
        ]

    def _earnings(self, prices: list[GridPrices], site: int, size: np.ndarray) -> np.ndarray:
        return np.sum(
            [day.earnings(site, own, size) for day, own in zip(self.days, prices, strict=True)], axis=0
        )

    def _settle(self, clock: Clock) -> tuple[float, list[GridPrices]]:
        """Over the sites that are in. Each trial stays near the best so far, which steadies the cuts."""
        rounds, trial, least, best = list[list[Cut]](), self.sizes, math.inf, self.sizes
        radius = np.array([[1], [4]]) * _FIRST_STEP * max(self._peak_mw, 1e-3) / self.shape
        while True:
            rounds.append(cuts := self._cuts(trial))
            if self._cost(cuts) < least:
                radius = radius * (2 if (np.abs(trial - best) > 0.99 * radius).any() else 1)
                least, best = self._cost(cuts), trial
                used = np.max([cut.used for cut in cuts], axis=0)
                self.sizes = used * (used > _TRACE).all(axis=0)
            lowest, self.rounds = self._step(rounds, 0 * self._most, self._most), self.rounds + 1
            count = (self._is_in & self._is_site).sum()
            self._show(
                f"round {self.rounds:3}  sites {count:3}  cost {least:16,.0f}  bound {lowest.cost:16,.0f}"
            )
            if least - lowest.cost <= _SETTLED * abs(least) + _TRACE or not clock.remaining_s:
                return lowest.cost, _mixed(rounds, lowest.weights)
            near = self._step(rounds, np.maximum(best - radius, 0), np.minimum(best + radius, self._most))
            trial = near.sizes if least - near.cost > _SETTLED * abs(least) / 10 else lowest.sizes

    def _cuts(self, sizes: np.ndarray) -> list[Cut]:
        return list(
            self._pool.map(lambda day: day.cut(self._is_in, np.minimum(sizes, self._most)), self.days)
        )

    def _cost(self, cuts: list[Cut]) -> float:
        return float(np.sum(self.prices * cuts[0].at) + sum(cut.cost for cut in cuts))

    def _step(self, rounds: list[list[Cut]], lower: np.ndarray, upper: np.ndarray) -> _Step:
        """min price·sizes + Σ of each day's highest cut. Costs count from the first round's."""
        at, days = np.flatnonzero(self._is_in & self._is_site), np.eye(len(self.days))
        rows = [np.append(cut.slopes[:, at], -days[day]) for cuts in rounds for day, cut in enumerate(cuts)]
        limits = [
            np.sum(cut.slopes * cut.at) - cut.cost + first.cost
            for cuts in rounds
            for cut, first in zip(cuts, rounds[0], strict=True)
        ]
        ties = np.zeros((len(at), 2 * len(at) + len(days)))
        for row, site in enumerate(at.tolist()):
            if ratio := self._sites[site].energy_per_power:
                ties[row, np.array([POWER, ENERGY]) * len(at) + row] = ratio, -1
        bounds = [*zip(lower[:, at].ravel(), upper[:, at].ravel(), strict=True), *[(None, None)] * len(days)]
        found = linprog(
            np.append(self.prices[:, at], np.ones(len(days))), rows, limits, ties, np.zeros(len(at)), bounds
        )
        if not found.success:
            raise ArithmeticError(f"the sizes' master could not be solved: {found.message}")
        sizes = np.zeros(self.shape.shape)
        sizes[:, at] = np.maximum(found.x[: 2 * len(at)].reshape(2, -1), 0)
        cost = found.fun + sum(first.cost for first in rounds[0])
        return _Step(sizes, float(cost), -found.ineqlin.marginals.reshape(len(rounds), -1))


def _mixed(rounds: list[list[Cut]], weights: np.ndarray) -> list[GridPrices]:
    """By day. The mix of cuts that proves the bound also has the prices that the other sites must meet."""
    return [
        GridPrices(*(np.tensordot(own, part, 1) for part in zip(*(cut.prices for cut in cuts), strict=True)))
        for cuts, own in zip(zip(*rounds, strict=True), weights.T, strict=True)
    ]
