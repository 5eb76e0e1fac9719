"""Costs as a linear objective that never overstates them.

A curved cost is the upper envelope of lines. Each line is a column, as wide as the stretch of output on
which it is the highest, so the dual simplex passes many breakpoints in one step. Quadratics get their lines
as tangents, added where the candidates fall. That keeps the master linear, as HiGHS needs for binaries.
"""

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.separators import Finding

# Tangents may use this part of the gap. Prices are only as sharp as the square root of it.
_PART_OF_GAP = 0.002
_FIRST_TANGENTS = 5


class Costs:
    def __init__(self, master: Master, gap: float) -> None:
        self._master, self._gap = master, max(gap, 1e-9)
        problem, program, units = master.problem, master.program, master.problem.units
        movable = master.output != NO_COLUMN
        hours = np.broadcast_to(problem.hours[:, None], movable.shape)
        slope = units.slopes[:, units.first_line[:-1]]
        self._low, self._high = program.lower()[master.output], program.upper()[master.output]
        self._origin_mw = np.where(movable, np.clip(0.0, self._low, self._high), units.min_mw)
        self._curved = movable & (units.quadratic > 0)
        kinked = movable & (np.diff(units.first_line) > 1)
        straight = movable & ~self._curved & ~kinked

        program.cost()[master.output[straight]] = (hours * slope)[straight]
        program.constant += problem.cost(self._origin_mw) - (hours * slope * self._origin_mw)[straight].sum()
        for unit in np.flatnonzero(kinked.any(axis=0)).tolist():
            self._add_piecewise(np.flatnonzero(kinked[:, unit]), unit)

        self._square, self._linear = (hours * units.quadratic)[self._curved], (hours * slope)[self._curved]
        self._links = self._link(self._curved)
        self._points_mw, self._pieces = (
            np.empty((len(self._links), 0)),
            np.empty((len(self._links), 0), dtype=int),
        )
        self._add_tangents(self._first_points())

    def separate(self, candidate: Candidate) -> Finding:
        """A tangent at x understates a·p² by a·(p − x)²."""
        if not len(self._links):
            return Finding(0.0, 0)
        output_mw = candidate.output_mw[self._curved]
        distance_mw = np.nanmin(np.abs(self._points_mw - output_mw[:, None]), axis=1)
        understated = self._square * distance_mw**2
        allowed = _PART_OF_GAP * self._gap * max(1.0, abs(candidate.solution.objective))
        if understated.sum() <= allowed:
            return Finding(0.0, 0)
        points = [output_mw]
        if candidate.solution.duals is not None:
            # Where the marginal cost meets the unit's price. Two close tangents put a breakpoint there.
            aim_mw = (candidate.solution.duals[self._links] - self._linear) / (2 * self._square)
            points += [aim_mw - distance_mw / 8, aim_mw + distance_mw / 8]
        coarse = understated > allowed / len(understated)
        self._add_tangents(np.where(coarse[:, None], np.column_stack(points), np.nan))
        return Finding(0.0, int(coarse.sum()))

    def _link(self, chosen: np.ndarray | tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        """Rows Σ pieces − p = −origin. The pieces bound p, so it is freed to stay in the basis."""
        program, columns = self._master.program, self._master.output[chosen]
        program.lower()[columns], program.upper()[columns] = -np.inf, np.inf
        rows = program.add_rows(columns[:, None], -1.0, -self._origin_mw[chosen], -self._origin_mw[chosen])
        program.defining_rows.update(zip(columns.tolist(), rows.tolist(), strict=True))
        return rows

    def _add_piecewise(self, periods: np.ndarray, unit: int) -> None:
        problem, program, units = self._master.problem, self._master.program, self._master.problem.units
        at, span = (periods, np.full(len(periods), unit)), slice(*units.first_line[unit : unit + 2])
        slopes = units.slopes[periods, span]
        edges = np.clip(_edges(slopes, units.intercepts[periods, span]).T, self._low[at], self._high[at])
        bounds = _piece_bounds((edges - self._origin_mw[at]).T)
        pieces = program.add_columns(
            slopes.shape, *bounds, cost=problem.hours[periods, None] * slopes, may_rest=True
        )
        program.add_entries(self._link(at).repeat(slopes.shape[1]), pieces.ravel(), np.ones(pieces.size))

    def _first_points(self) -> np.ndarray:
        """The origin, whose cost is the objective's constant, and an even spread up to the whole load."""
        most_mw = 1 + np.abs(self._master.problem.load_mw).sum(axis=1).max()
        origin = self._origin_mw[self._curved]
        low = np.maximum(self._low[self._curved], origin - most_mw)
        high = np.minimum(self._high[self._curved], origin + most_mw)
        return np.column_stack([origin, np.linspace(low, high, _FIRST_TANGENTS, axis=1)])

    def _add_tangents(self, points_mw: np.ndarray) -> None:
        """`points_mw` is (curve, new point), with NaN for none."""
        program = self._master.program
        low, high, origin = (
            values[self._curved][:, None] for values in (self._low, self._high, self._origin_mw)
        )
        for point in np.clip(points_mw, low, high).T:
            new = ~np.isnan(point) & ~(self._points_mw == point[:, None]).any(axis=1)
            pieces = np.full(len(new), NO_COLUMN)
            slopes = (2 * self._square * point + self._linear)[new]
            pieces[new] = program.add_columns(new.sum(), cost=slopes, may_rest=True)
            program.add_entries(self._links[new], pieces[new], np.ones(new.sum()))
            self._points_mw = np.column_stack([self._points_mw, np.where(new, point, np.nan)])
            self._pieces = np.column_stack([self._pieces, pieces])
        most = (self._pieces != NO_COLUMN).sum(axis=1).max(initial=1)
        order = np.argsort(self._points_mw, axis=1)[:, :most]
        self._points_mw = np.take_along_axis(self._points_mw, order, axis=1)
        self._pieces = np.take_along_axis(self._pieces, order, axis=1)
        # Two tangents of a parabola cross midway between their points.
        middles = (self._points_mw[:, 1:] + self._points_mw[:, :-1]) / 2
        edges = np.hstack([low, np.where(np.isnan(middles), high, middles), high])
        real = self._pieces != NO_COLUMN
        lower, upper = _piece_bounds(edges - origin)
        program.lower()[self._pieces[real]], program.upper()[self._pieces[real]] = lower[real], upper[real]


def _piece_bounds(edges_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """With edges measured from the origin: pieces below it run backwards, and pieces above it forwards."""
    return -np.diff(np.minimum(edges_mw, 0)), np.diff(np.maximum(edges_mw, 0))


def _edges(slopes: np.ndarray, intercepts: np.ndarray) -> np.ndarray:
    """For lines (curve, line) in order of slope: line k is the highest from edge k to edge k + 1.

    Edge k is where the lines from k on overtake all earlier ones. A line that is never highest has no width.
    """
    steeper, lower = slopes[:, None, :] - slopes[:, :, None], intercepts[:, :, None] - intercepts[:, None, :]
    overtakes = np.divide(lower, steeper, out=np.where(lower > 0, np.inf, -np.inf), where=steeper > 0)
    all_earlier = np.maximum.accumulate(overtakes, axis=1)
    any_later = np.minimum.accumulate(all_earlier[:, :, ::-1], axis=2)[:, :, ::-1]
    inner = np.diagonal(any_later, offset=1, axis1=1, axis2=2)
    return np.pad(inner, [(0, 0), (1, 1)], constant_values=(-np.inf, np.inf))
