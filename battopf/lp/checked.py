"""Solving a program without taking the solver's word for it."""

from dataclasses import replace

import numpy as np

from battopf.lp.clock import Clock, Stopped
from battopf.lp.highs import HighsBackend
from battopf.lp.program import Backend, Infeasible, Program, Solution

# Relative to the size of the terms. Some solvers write only eight digits.
_RESIDUAL = 1e-6


class CheckedSolver:
    """An optimum must meet the rows and be matched by its duals; infeasibility must be found twice."""

    def __init__(self, program: Program, name: str) -> None:
        self._program = program
        self._backend = _backend(program, name)

    def solve_relaxed(self, clock: Clock) -> Solution:
        self._program.seal()
        try:
            return self._checked(self._backend.solve_relaxed(clock, afresh=False))
        except (Infeasible, Stopped):
            clock.check()
            return self._checked(self._backend.solve_relaxed(clock, afresh=True))

    def solve_integer(self, clock: Clock, gap: float, cutoff: float) -> Solution:
        self._program.seal()
        return self._backend.solve_integer(clock, gap, cutoff)

    def _checked(self, solution: Solution) -> Solution:
        assert solution.values is not None and solution.duals is not None
        program = self._program
        activity, size = np.zeros(program.active.size), np.ones(program.active.size)
        reduced, reduced_size = program.cost().copy(), 1 + np.abs(program.cost())
        for block in program.blocks:
            terms, priced = block.data * solution.values[block.col], block.data * solution.duals[block.row]
            activity += np.bincount(block.row, terms, len(activity))
            size += np.bincount(block.row, np.abs(terms), len(activity))
            reduced -= np.bincount(block.col, priced, len(reduced))
            reduced_size += np.bincount(block.col, np.abs(priced), len(reduced))
        lower, upper = program.limits()
        if not (np.maximum(lower - activity, activity - upper) <= _RESIDUAL * size).all():
            raise Stopped("the solver's answer does not meet the rows that it was given")
        dual_size = 1 + np.abs(solution.duals).max(initial=0)
        bound = (
            program.constant
            + _least(solution.duals, dual_size, lower, upper, activity)
            + _least(reduced, reduced_size, program.lower(), program.upper(), solution.values)
        )
        if not solution.objective - bound <= 10 * _RESIDUAL * max(1.0, abs(solution.objective)):
            raise Stopped("the solver's duals do not prove its answer optimal")
        return replace(solution, bound=min(bound, solution.objective))


def _least(
    slopes: np.ndarray, size: np.ndarray | float, lower: np.ndarray, upper: np.ndarray, found: np.ndarray
) -> float:
    """The least `slopes · x` within the limits. A slope that is only rounding is taken at the point found."""
    at = np.where(slopes > 0, lower, upper)
    return float(slopes @ np.where(np.abs(slopes) <= _RESIDUAL * size, found, at))


def _backend(program: Program, name: str) -> Backend:
    if name == "highs":
        return HighsBackend(program)
    # Pyomo takes a second to import, which is longer than most solves.
    from battopf.lp.pyomo_model import PyomoBackend

    return PyomoBackend(program, name)
