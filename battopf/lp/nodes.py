"""One HiGHS instance for all the nodes of a tree, which is told only what has changed.

It keeps its factors and its steepest-edge weights, which would take longer to work out than a node's pivots.
"""

import numpy as np

from battopf.lp.arrays import Basis, Lp
from battopf.lp.clock import Clock, Stopped
from battopf.lp.highs_calls import Status, accepted, is_refuted, loaded, most_pivots, run, set_basis, vertex
from battopf.lp.program import Infeasible, Program, ProvenInfeasible, Solution

# The simplex runs this part past the cutoff, so that its duals prove it whatever their rounding.
_BEYOND_CUTOFF = 1e-4


class NodeSolver:
    def __init__(self, program: Program) -> None:
        self._program, self._lp = program, program.arrays()
        self._highs = loaded(self._lp, presolve="off")

    def solve(self, clock: Clock, cutoff: float, basis: Basis | None) -> Solution:
        """`ProvenInfeasible` means that no point costs less than `cutoff`."""
        highs, lp, constant = self._highs, self._update(), self._program.constant
        if basis:
            set_basis(highs, basis.resized(*lp.matrix.shape))
        options = {
            "objective_bound": cutoff - constant + _BEYOND_CUTOFF * abs(cutoff),
            "simplex_iteration_limit": most_pivots(lp),
            "time_limit": highs.getRunTime() + clock.remaining_s,
        }
        for name, value in options.items():
            accepted(highs.setOptionValue(name, value))
        try:
            found = vertex(highs, lp, run(highs, clock, None), clock)
        except Infeasible:
            if self._is_proven_above(cutoff - constant):
                raise ProvenInfeasible from None
            raise Stopped("the solver's duals do not prove the node infeasible") from None
        objective = float(lp.cost @ found.values + constant)
        # A tree keeps these by the thousand.
        small = Basis(*(part.astype(np.int8) for part in found.basis))
        return Solution(found.values, objective, objective, found.duals, small)

    def _is_proven_above(self, cutoff: float) -> bool:
        if self._highs.getModelStatus() != Status.kObjectiveBound:
            return is_refuted(self._highs, self._lp)
        found = self._highs.getSolution()
        return self._lp.bound(np.array(found.row_dual), np.array(found.col_value)) >= cutoff

    def _update(self) -> Lp:
        """A new column is taken to be in no old row. If it were, the answer would fail its check."""
        highs, old, lp = self._highs, self._lp, self._program.arrays()
        rows, columns = old.row_limits.shape[1], len(old.cost)
        highs.addVars(len(lp.cost) - columns, *np.ascontiguousarray(lp.column_limits[:, columns:]))
        if (new := lp.matrix[rows:]).shape[0]:
            entries = new.indptr[:-1].astype(np.int32), new.indices.astype(np.int32), new.data
            limits = np.ascontiguousarray(lp.row_limits[:, rows:])
            accepted(highs.addRows(new.shape[0], *limits, new.nnz, *entries))
        at = np.flatnonzero((lp.column_limits[:, :columns] != old.column_limits).any(axis=0)).astype(np.int32)
        highs.changeColsBounds(len(at), at, *np.ascontiguousarray(lp.column_limits[:, at]))
        for row in np.flatnonzero((lp.row_limits[:, :rows] != old.row_limits).any(axis=0)).tolist():
            highs.changeRowBounds(row, *lp.row_limits[:, row])
        at = np.flatnonzero(lp.cost != np.pad(old.cost, (0, len(lp.cost) - columns))).astype(np.int32)
        highs.changeColsCost(len(at), at, lp.cost[at])
        self._lp = lp
        return lp
