"""Sifting: solving a program over the few columns that matter, and pricing the others in.

Most generators rest at a limit, yet each fills every line's row. Columns that may rest are held where they
are until their reduced cost asks for them. If the other columns have no solution by themselves, the whole
program is solved.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from battopf.lp.arrays import BASIC, LOWER, UPPER, Basis, Lp, Vertex, resized
from battopf.lp.clock import Stopped
from battopf.lp.presolve import Folded
from battopf.lp.program import Infeasible, Program

# With fewer columns that may rest, the bookkeeping costs more than it saves.
_LEAST_RESTING = 400
# A column stays in for this many solves after it last moved. So does the part of the rest nearest to moving.
_IDLE_SOLVES, _NEAREST = 3, 0.15
# The part of the resting columns that one pricing may wake.
_WOKEN = 0.06
_DUAL_TOLERANCE = 1e-7


class Sifter:
    """Keeps the last vertex, from which the next solve starts."""

    def __init__(self, program: Program, sifts: bool, start: Basis | None = None) -> None:
        self._program, self._sifts, self.basis = program, sifts, start or Basis(*np.zeros((2, 0), int))
        self._values, self._reduced, self._idle = np.zeros((3, 0))

    def solve(self, simplex: Callable[[Lp, Basis], Vertex]) -> Vertex:
        lp, is_first = self._program.arrays(), not len(self._values)
        self._extend(lp)
        held = self._resting(lp) if self._sifts and not is_first else np.zeros(len(lp.cost), bool)
        if held.any():
            with suppress(Infeasible, Stopped):
                return self._sifted(lp, held, simplex)
        found = self._restricted(lp, np.zeros_like(held), simplex)
        self._idle[:] = np.where(is_first, _IDLE_SOLVES, self._idle)
        return found

    def _extend(self, lp: Lp) -> None:
        (rows, columns), known = lp.matrix.shape, len(self.basis.columns)
        self._values, self._reduced, self._idle = (
            resized(old, columns, 0) for old in (self._values, self._reduced, self._idle)
        )
        self.basis = self.basis.resized(rows, columns)
        at_limit = np.where(self.basis.columns == UPPER, lp.column_limits[1], lp.column_limits[0])
        rests = (self.basis.columns != BASIC) & np.isfinite(at_limit)
        self._values = np.clip(np.where(rests, at_limit, self._values), *lp.column_limits)
        self._crash(lp, known + np.flatnonzero(np.isinf(lp.column_limits[:, known:]).all(axis=0)))

    def _crash(self, lp: Lp, free: np.ndarray) -> None:
        """A new free column starts basic, in place of the equation that defines it with a weight of −1."""
        if len(free):
            rows, at = (lp.matrix[:, free] == -1).nonzero()
            is_equation = lp.row_limits[0, rows] == lp.row_limits[1, rows]
            rows, columns = rows[is_equation], free[at[is_equation]]
            self.basis.columns[columns], self.basis.rows[rows] = BASIC, UPPER

    def _resting(self, lp: Lp) -> np.ndarray:
        self._idle = np.where(self.basis.columns == BASIC, 0, self._idle + 1)
        on_limit = (self._values == lp.column_limits).sum(axis=0) == 1
        held = self._program.may_rest() & on_limit & (self._idle > _IDLE_SOLVES)
        resting = np.flatnonzero(held)
        nearest = np.argsort(np.abs(self._reduced[resting]), kind="stable")[: int(_NEAREST * len(resting))]
        held[resting[nearest]] = False
        return held & (len(resting) >= _LEAST_RESTING)

    def _sifted(self, lp: Lp, held: np.ndarray, simplex: Callable[[Lp, Basis], Vertex]) -> Vertex:
        most = int(_WOKEN * held.sum())
        while True:
            found = self._restricted(lp, held, simplex)
            gain = np.where(self._values > lp.column_limits[0], self._reduced, -self._reduced) * held
            if not len(wanted := np.flatnonzero(gain > _DUAL_TOLERANCE)):
                return found
            woken = wanted[np.argsort(-gain[wanted], kind="stable")[:most]]
            held[woken], self._idle[woken] = False, _IDLE_SOLVES - 1

    def _restricted(self, lp: Lp, held: np.ndarray, simplex: Callable[[Lp, Basis], Vertex]) -> Vertex:
        """The optimum with these columns held where they are."""
        folded = Folded(lp._replace(column_limits=np.where(held, self._values, lp.column_limits)))
        found, self._reduced = folded.unfold(simplex(folded.lp, folded.fold_basis(self.basis)))
        found.basis.columns[held] = np.where(self._values > lp.column_limits[0], UPPER, LOWER)[held]
        self._idle[found.values != self._values] = 0
        self._values, self.basis = found.values, found.basis
        return found
