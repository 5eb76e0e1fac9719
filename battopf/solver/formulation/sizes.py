"""The power and energy that are built at each site, as multiples of its battery's shape."""

import numpy as np
from numpy.typing import ArrayLike

from battopf.battery import Curves
from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.response_limits import Term
from battopf.solver.formulation.separation import Candidate
from battopf.solver.problem.batteries import ENERGY, POWER
from battopf.solver.problem.problem import Problem
from battopf.solver.problem.units import UNLIMITED_MW


class SizeBlock:
    """Arrays are (power or energy, battery). A battery that exists has the size 1, and no column."""

    def __init__(self, master: Master) -> None:
        self._problem, program = (problem := master.problem), master.program
        self._most = largest_sizes(problem)
        self.columns, self.prices = np.full(self._most.shape, NO_COLUMN), np.zeros(self._most.shape)
        for at, battery in enumerate(problem.batteries):
            if site := battery.site:
                self.prices[:, at] = site.price
                self.columns[:, at] = program.add_columns(2, site.least, self._most[:, at], site.price, True)
                if site.energy_per_power:
                    program.add_row(self.columns[:, at], [site.energy_per_power, -1.0], 0.0, 0.0)

    def limit(self, kind: int, battery: ArrayLike, of_shape: ArrayLike) -> Term:
        """A limit on the right of a row, which is `of_shape` at the size 1 and grows with the size."""
        at, limit = np.asarray(battery, dtype=int), np.asarray(of_shape, dtype=float)
        return Term(self.columns[kind, at], -limit, np.where(self._problem.is_site[at], 0.0, limit))

    def of(self, candidate: Candidate) -> np.ndarray:
        return np.where(self._problem.is_site, np.maximum(candidate.x[self.columns], 0.0), 1.0)

    def curves(self, battery: int, candidate: Candidate | None = None) -> Curves:
        """At the candidate's size, or else at the largest."""
        own, sizes = self._problem.batteries[battery], self.of(candidate) if candidate else self._most
        return own.curves.scaled(*sizes[:, battery]) if own.site else own.curves

    def cost(self, candidate: Candidate) -> float:
        return float(np.sum(self.prices * self.of(candidate)))


def largest_sizes(problem: Problem) -> np.ndarray:
    """As stated; or else so large that all the grid's power, for the whole horizon, would meet no limit."""
    most = np.ones((2, len(problem.batteries)))
    existing_mw = sum(battery.shape[POWER] for battery in problem.batteries if not battery.site)
    power_mw = problem.turnover_mw(UNLIMITED_MW) + existing_mw if problem.is_site.any() else 0.0
    for at, battery in enumerate(problem.batteries):
        if (site := battery.site) and (curves := battery.curves):
            steps_mwh = np.diff(np.unique([*curves.levels_mwh, curves.initial_mwh, curves.final_mwh]))
            energy_mwh = power_mw * problem.hours.sum() / curves.energy_per_charge.min()
            enough = np.array(
                [power_mw / curves.limits_mw[curves.limits_mw > 0].min(), energy_mwh / steps_mwh.min()]
            )
            if ratio := site.energy_per_power:
                enough = np.array([1, ratio]) * max(enough[POWER], enough[ENERGY] / ratio)
            most[:, at] = np.where(np.isnan(site.most), enough, site.most)
    return most
