"""Units' planned output, and its cost as a linear objective that never overstates it.

A curved cost is a column that lies above each of some lines: its segments, or for a quadratic its tangents,
which are added where the candidates fall. That keeps the master linear, as HiGHS needs for binaries.

Where a unit can be off, each line's constant is multiplied by its column for being on. That is the curve's
perspective, the tightest convex cost for a unit that is partly on.
"""

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate, Finding
from battopf.solver.problem.units import Units

# Tangents may use this part of the gap. Prices are only as sharp as the square root of it.
_PART_OF_GAP = 0.002
_FIRST_TANGENTS = 5
_LEAST_ON = 1e-4


class Dispatch:
    """Output is `x[columns] + fixed_mw`, by (period, unit). A unit that cannot move has no column."""

    def __init__(self, master: Master, units: Units, gap: float, on: np.ndarray | None = None) -> None:
        """`on` has the columns of the units that can be off."""
        self._program, self._units, self._gap = master.program, units, gap
        self._hours, unlimited_mw = master.problem.hours[:, None], master.problem.unlimited_mw
        self._on = np.full(units.max_mw.shape, NO_COLUMN) if on is None else on
        self._stays_on = self._on == NO_COLUMN
        self.low_mw, self.high_mw = np.clip([units.min_mw, units.max_mw], -unlimited_mw, unlimited_mw)
        least_mw = np.where(self._stays_on, self.low_mw, np.minimum(self.low_mw, 0))
        movable = (units.max_mw > units.min_mw) | ~self._stays_on
        kinked = movable & (np.diff(units.first_segment) > 1)
        cost = self._hours * units.slopes[:, units.first_segment[:-1]] * ~kinked
        most_mw = np.where(self._stays_on, self.high_mw, np.maximum(self.high_mw, 0))
        self.columns = self._program.add_columns_where(movable, least_mw, most_mw, cost, may_rest=True)
        self.fixed_mw = np.where(movable, 0.0, units.min_mw)
        fixed_cost = self._hours * units.hourly_cost(self.fixed_mw) * ~kinked
        self._program.constant += float(np.sum(fixed_cost * self._stays_on))
        self._program.cost()[self._on[~self._stays_on]] += fixed_cost[~self._stays_on]
        self._add_segments(kinked)
        self._add_squares(
            movable & (units.quadratic > 0), 1 + np.abs(master.problem.demand_mw).sum(axis=1).max()
        )

    def output_mw(self, candidate: Candidate) -> np.ndarray:
        return candidate.x[self.columns] + self.fixed_mw

    def cost(self, candidate: Candidate) -> float:
        """Δ · Σ_t Σ_g c[g,t](p[g,t]), of the units that are on."""
        is_on = self._part_on(candidate) > 0.5
        return float(np.sum(self._hours * self._units.hourly_cost(self.output_mw(candidate)) * is_on))

    def separate(self, candidate: Candidate) -> Finding:
        part_on, curved = self._part_on(candidate), self._squares != NO_COLUMN
        output_mw = self.output_mw(candidate) / np.maximum(part_on, _LEAST_ON)
        missing = (part_on * output_mw**2 - self._size_mw * candidate.x[self._squares]) * curved
        understated = self._hours * self._units.quadratic * missing
        allowed = _PART_OF_GAP * self._gap * max(1.0, abs(candidate.objective))
        if understated.sum() <= allowed:
            return Finding()
        self._add_tangents(coarse := understated > allowed / curved.sum(), output_mw)
        return Finding(0.0, int(coarse.sum()))

    def _part_on(self, candidate: Candidate) -> np.ndarray:
        return np.asarray(candidate.x[self._on] + self._stays_on)

    def _add_segments(self, kinked: np.ndarray) -> None:
        """Its column is the hourly cost over the steepest slope, so that its rows are in MW too."""
        units, counts = self._units, np.diff(self._units.first_segment)
        price = max(units.steepest_per_mwh, 1.0)
        # With a limit on every cost, the simplex can tell early that a master has no solution.
        most = (
            np.max([*map(units.hourly_cost, (self.low_mw, self.high_mw)), 0 * self.low_mw], axis=0) / price
            + 1
        )
        costs = self._program.add_columns_where(kinked, -np.inf, most, price * self._hours)
        at = period, segment = np.nonzero(np.repeat(kinked, counts, axis=1))
        own = period, np.repeat(np.arange(len(counts)), counts)[segment]
        self._add_lines(costs, own, units.slopes[at] / price, units.intercepts[at] / price)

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
        self._add_lines(self._squares, where, slopes, intercepts)

    def _add_lines(
        self,
        above: np.ndarray,
        at: np.ndarray | tuple[np.ndarray, ...],
        slope: np.ndarray,
        at_zero: np.ndarray,
    ) -> None:
        columns = np.column_stack([self.columns[at], above[at], self._on[at]])
        weights = np.column_stack([slope, -np.ones(len(slope)), at_zero])
        self._program.add_rows(columns, weights, upper=-at_zero * self._stays_on[at])
