"""Columns that move the farms' caps, their do-not-exceed limits, away from those that a master was built for.

Caps size the box of W, and so multiply the participation factors: the two cannot be chosen in one LP. But a
worst case is concave in the box, so for given factors it lies below its tangent, whose slopes are the duals
of the box. Each robust row gets that tangent, taken at an anchor, beside its exact dependence on the factors.
"""

from typing import NamedTuple

import numpy as np

from battopf.lp.program import NO_COLUMN, Program
from battopf.solver.problem.problem import Problem
from battopf.uncertainty import EXCESS, SHORTFALL


class Anchor(NamedTuple):
    uncapped: Problem
    factors: np.ndarray
    """(period, responder, source)"""


class CapTangents:
    def __init__(self, program: Program, problem: Problem, anchor: Anchor) -> None:
        self._program, self._problem, self.anchor, uncapped = program, problem, anchor, anchor.uncapped
        widest, farms = uncapped.capped(uncapped.caps_mw), np.s_[: len(problem.farm_bus)]
        below_mw = widest.forecast_mw - problem.forecast_mw
        self.held_back = program.add_columns(below_mw.shape, -below_mw, problem.forecast_mw)
        """(period, farm): the fall of the planned output."""
        self.box = np.full(problem.errors.box_mw.shape, NO_COLUMN)
        """(side, period, source): the growth of the box."""
        most_mw = np.where(below_mw > 0, 0, widest.excess_mw) - problem.excess_mw
        self.box[EXCESS, :, farms] = program.add_columns(most_mw.shape, -problem.excess_mw, most_mw)
        most_mw = np.maximum(0, widest.shortfall_mw - problem.shortfall_mw)
        self.box[SHORTFALL, :, farms] = program.add_columns(most_mw.shape, -problem.shortfall_mw, most_mw)
        fixed = np.stack([self.held_back, *self.box[:, :, farms]])[..., ~problem.controllable]
        program.lower()[fixed] = program.upper()[fixed] = 0
        # The shortfall that is left is at least the planned output less the farm's lowest.
        least_mw = problem.forecast_mw - (uncapped.forecast_mw - uncapped.shortfall_mw) - problem.shortfall_mw
        pairs = np.column_stack([self.box[SHORTFALL, :, farms].ravel(), self.held_back.ravel()])
        program.add_rows(pairs, 1.0, lower=least_mw.ravel())
        self._add_spill()
        self._growths: dict[bytes, int] = {}

    def _add_spill(self) -> None:
        """A column for each band of output, at its worth. Together they reach from the highest to the cap."""
        uncapped, spill = self.anchor.uncapped, self.anchor.uncapped.spill
        bands = self._program.add_columns(
            spill.top_mw.shape, 0.0, spill.width_mw, spill.band_prices(uncapped.hours)
        )
        columns = np.concatenate([bands, self.ways().transpose(1, 2, 0)], axis=2).reshape(
            self.held_back.size, -1
        )
        lost_mw = (spill.top_mw[:, :, 0] - self._problem.highest_mw).ravel()
        self._program.add_rows(columns, [*np.ones(bands.shape[2]), -1.0, 1.0], lower=lost_mw)

    def of_response(self, responder: int, by_period: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The columns and weights by which max over W of Σ_t by_period[t]·u[t] grows."""
        periods, columns, sizes = np.flatnonzero(by_period), [], []
        # Periods that meet their worst cases together have tangents of their own, which many rows share.
        for span in periods[:, None] if self._problem.worst.separable(periods) else [periods]:
            gains = by_period[span, None] * self.anchor.factors[span, responder]
            if size := np.abs(gains).max(initial=0):
                columns.append(self._growth(span, gains / size))
                sizes.append(size)
        return np.array(columns, int), np.array(sizes)

    def _growth(self, periods: np.ndarray, gains: np.ndarray) -> int:
        """Factors in proportion have one tangent, and a column for it keeps their rows short."""
        if (key := periods.tobytes() + gains.round(9).tobytes()) not in self._growths:
            everywhen = np.zeros(self.box.shape[1:])
            everywhen[periods] = gains
            slopes, growth = self._problem.worst.box_prices(everywhen), self._program.add_column(-np.inf)
            used = slopes > 1e-9
            self._program.add_row(np.append(self.box[used], growth), np.append(slopes[used], -1.0), 0.0, 0.0)
            self._growths[key] = growth
        return self._growths[key]

    def ways(self) -> np.ndarray:
        """(held back or headroom, period, farm). A cap does one or the other, but the LP may ask for both."""
        return np.stack([self.held_back, self.box[EXCESS, :, : len(self._problem.farm_bus)]])

    def add_binaries(self) -> None:
        """One for each cap that can go either way: 1 holds the output back, and 0 leaves headroom."""
        program = self._program
        for ways in self.ways().reshape(2, -1).T:
            low, high = program.lower()[ways], program.upper()[ways]
            if (high > low).all():
                holds = program.add_column(upper=1.0, binary=True)
                program.add_row([ways[0], holds], [1.0, low[0] - high[0]], upper=low[0])
                program.add_row([ways[1], holds], [1.0, high[1] - low[1]], upper=high[1])

    def caps_mw(self, x: np.ndarray, trace_mw: float) -> np.ndarray:
        """A farm that is held back has no headroom, and one with all of it no cap but its export limit."""
        uncapped, (held_mw, grown_mw) = self.anchor.uncapped, x[self.ways()]
        planned_mw, headroom_mw = self._problem.forecast_mw - held_mw, self._problem.excess_mw + grown_mw
        is_held = planned_mw < uncapped.forecast_mw - trace_mw
        caps_mw = np.where(is_held, planned_mw, uncapped.forecast_mw + headroom_mw * (headroom_mw > trace_mw))
        binds = uncapped.controllable & (
            caps_mw < np.minimum(uncapped.caps_mw, uncapped.highest_mw) - trace_mw
        )
        return np.where(binds, np.maximum(caps_mw, 0), uncapped.caps_mw)
