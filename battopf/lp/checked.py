"""Solving a program without taking the solver's word for it."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from battopf.lp.arrays import RESIDUAL, Basis
from battopf.lp.clock import Clock, Stopped
from battopf.lp.highs import HighsBackend
from battopf.lp.nodes import NodeSolver
from battopf.lp.program import Backend, Infeasible, Program, ProvenInfeasible, Solution, Start


class CheckedSolver:
    """An LP's optimum must meet the rows and match its duals. Infeasibility is proven or found twice.

    A search over binaries has no such proof, so its bound is the solver's word.
    """

    def __init__(
        self,
        program: Program,
        name: str,
        sifts: bool = False,
        start: Basis | None = None,
        branches_plainly: bool = False,
    ) -> None:
        """The last three are for HiGHS alone. Plain branching is many times faster over a few binaries."""
        self._program, self._afresh = program, False
        self.insists = True
        """False for a mere trial, whose failure needs no second opinion."""
        self._nodes: NodeSolver | None = None
        self._backend = (
            HighsBackend(program, sifts, start, branches_plainly)
            if name == "highs"
            else _pyomo(program, name)
        )

    def forget_basis(self) -> None:
        """After a change so wide that a start from nothing is quicker."""
        self._afresh = True

    def solve_relaxed(self, clock: Clock) -> Solution:
        afresh, self._afresh = self._afresh, False
        if not self.insists:
            return self._checked(self._backend.solve_relaxed(clock, afresh))
        try:
            found = self._backend.solve_relaxed(clock, afresh)
            with suppress(Stopped):
                return self._checked(found)
            # Rounding builds up over many pivots, and goes when the same basis is factored anew.
            return self._checked(self._backend.solve_relaxed(clock, afresh=False))
        except ProvenInfeasible:
            raise
        except Infeasible:
            return self._checked(self._backend.solve_relaxed(clock, not afresh))
        except Stopped:
            with suppress(Infeasible):
                return self._checked(self._backend.solve_relaxed(clock, not afresh))
            raise Stopped(
                "the solver failed on the master, and could not confirm that it is infeasible"
            ) from None

    def solve_node(self, clock: Clock, cutoff: float, basis: Basis | None) -> Solution:
        """As `solve_relaxed`, from this basis or the last node's. Above `cutoff`, it may be infeasible."""
        if isinstance(self._backend, HighsBackend):
            self._nodes = self._nodes or NodeSolver(self._program)
            with suppress(Stopped):
                return self._checked(self._nodes.solve(clock, cutoff, basis))
        return self.solve_relaxed(clock)

    def solve_interior(self, clock: Clock, gap: float) -> Solution:
        """A near-optimal point with a proven bound. Rows with more slack than dual are given no dual."""
        found = self._checked(self._backend.solve_interior(clock, min(gap, RESIDUAL)), is_interior=True)
        lp = self._program.arrays()
        assert found.duals is not None
        slack = np.abs(lp.row_limits - lp.matrix @ found.values).min(axis=0)
        return replace(found, duals=np.where(np.abs(found.duals) > slack, found.duals, 0.0))

    def solve_integer(
        self, clock: Clock, gap: float, cutoff: float, most_nodes: int, start: Start | None = None
    ) -> Solution:
        return self._backend.solve_integer(clock, gap, cutoff, most_nodes, start)

    def _checked(self, solution: Solution, is_interior: bool = False) -> Solution:
        assert solution.duals is not None
        lp = self._program.arrays()
        if not lp.is_met_by(solution.values):
            raise Stopped("the solver's answer does not meet the rows that it was given")
        bound = self._program.constant + lp.bound(solution.duals, solution.values, is_interior)
        if not solution.objective - bound <= 10 * RESIDUAL * max(1.0, abs(solution.objective)):
            raise Stopped("the solver's duals do not prove its answer optimal")
        return replace(solution, bound=min(bound, solution.objective))


def _pyomo(program: Program, name: str) -> Backend:
    # Pyomo takes a second to import, which is longer than most solves.
    from battopf.lp.pyomo_model import PyomoBackend

    return PyomoBackend(program, name)
