"""Units' planned output, and its cost as a linear objective that never overstates it.

A curved cost is a column that lies above each of some lines: its segments, or for a quadratic its tangents,
which are added where the candidates fall. That keeps the master linear, as HiGHS needs for binaries.
"""

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate, Finding
from battopf.solver.problem.units import Units

# Tangents may use this part of the gap. Prices are only as sharp as the square root of it.
_PART_OF_GAP = 0.002
_FIRST_TANGENTS = 5


class Dispatch:
    """Output is `x[columns] + fixed_mw`, by (period, unit). A unit that cannot move has no column."""

    def __init__(self, master: Master, units: Units, gap: float) -> None:
        self._program, self._units, self._gap = master.program, units, gap
        self._hours, unlimited_mw = master.problem.hours[:, None], master.problem.unlimited_mw
        self.low_mw, self.high_mw = np.clip([units.min_mw, units.max_mw], -unlimited_mw, unlimited_mw)
        movable = units.max_mw > units.min_mw
        kinked = movable & (np.diff(units.first_segment) > 1)
        cost = self._hours * units.slopes[:, units.first_segment[:-1]] * ~kinked
        self.columns = self._program.add_columns_where(
            movable, self.low_mw, self.high_mw, cost, may_rest=True
        )
        self.fixed_mw = np.where(movable, 0.0, units.min_mw)
        self._program.constant += float(np.sum(self._hours * units.hourly_cost(self.fixed_mw) * ~kinked))
        self._add_segments(kinked)
        self._add_squares(
            movable & (units.quadratic > 0), 1 + np.abs(master.problem.demand_mw).sum(axis=1).max()
        )

    def output_mw(self, candidate: Candidate) -> np.ndarray:
        return candidate.x[self.columns] + self.fixed_mw

    def cost(self, candidate: Candidate) -> float:
        """Δ · Σ_t Σ_g c[g,t](p[g,t])"""
        return float(np.sum(self._hours * self._units.hourly_cost(self.output_mw(candidate))))

    def separate(self, candidate: Candidate) -> Finding:
        output_mw, curved = self.output_mw(candidate), self._squares != NO_COLUMN
        missing = (output_mw**2 - self._size_mw * candidate.x[self._squares]) * curved
        understated = self._hours * self._units.quadratic * missing
        allowed = _PART_OF_GAP * self._gap * max(1.0, abs(candidate.objective))
        if understated.sum() <= allowed:
            return Finding()
        self._add_tangents(coarse := understated > allowed / curved.sum(), output_mw)
        return Finding(0.0, int(coarse.sum()))

    def _add_segments(self, kinked: np.ndarray) -> None:
        """Its column is the hourly cost over the steepest slope, so that its rows are in MW too."""
        units, counts = self._units, np.diff(self._units.first_segment)
        price = max(units.steepest_per_mwh, 1.0)
        costs = self._program.add_columns_where(kinked, -np.inf, cost=price * self._hours)
        at = period, segment = np.nonzero(np.repeat(kinked, counts, axis=1))
        own = period, np.repeat(np.arange(len(counts)), counts)[segment]
        self._add_lines(costs[own], self.columns[own], units.slopes[at] / price, units.intercepts[at] / price)

    def _add_squares(self, curved: np.ndarray, load_mw: float) -> None:
        """Its column is p² over the unit's size, for the same reason. The first tangents lie evenly."""
        ends_mw = np.clip([self.low_mw, self.high_mw], -load_mw, load_mw)
        self._size_mw = 1 + np.abs(ends_mw).max(axis=0)
        cost = self._hours * self._units.quadratic * self._size_mw
        self._squares = self._program.add_columns_where(curved, cost=cost)
        for output_mw in np.linspace(ends_mw[0], ends_mw[1], _FIRST_TANGENTS):
            self._add_tangents(curved, output_mw)

    def _add_tangents(self, where: np.ndarray, output_mw: np.ndarray) -> None:
        slopes, intercepts = np.array([2 * output_mw, -(output_mw**2)])[:, where] / self._size_mw[where]
        self._add_lines(self._squares[where], self.columns[where], slopes, intercepts)

    def _add_lines(
        self, above: np.ndarray, output: np.ndarray, slope: np.ndarray, at_zero: np.ndarray
    ) -> None:
        weights = np.column_stack([slope, -np.ones(len(slope))])
        self._program.add_rows(np.column_stack([output, above]), weights, upper=-at_zero)
