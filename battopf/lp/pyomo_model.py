"""The program as a Pyomo model, for any solver that Pyomo can run."""

import math
from contextlib import suppress
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression

from battopf.lp.arrays import Lp
from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import Infeasible, Program, Solution, Start
from battopf.lp.pyomo_solvers import PyomoSolver

_Ended = pyo.TerminationCondition
# The master is never unbounded, but Pyomo says so of an LP that GLPK finds infeasible.
_INFEASIBLE = (_Ended.infeasible, _Ended.infeasibleOrUnbounded, _Ended.unbounded)
# A bound from a search that was cut short may be read from a log, which has as few as six digits.
_LOG_ROUNDING = 1e-5
_RESIDUAL = 1e-5
_NOTHING = Solution(np.zeros(0), math.inf, -math.inf)


class PyomoBackend:
    """One model that grows with the program, so that persistent solvers (`appsi_highs`) start warm."""

    def __init__(self, program: Program, name: str) -> None:
        self._program, self._solver = program, PyomoSolver(name)
        self._model = pyo.ConcreteModel()
        self._model.x = pyo.VarList()
        self._model.rows = pyo.Constraint(pyo.NonNegativeIntegers)
        self._model.cost = pyo.Objective(expr=0.0)
        self._model.dual = pyo.Suffix()
        # A row may have no columns, which Pyomo refuses to write.
        self._model.zero = pyo.Var(bounds=(0, 0))
        self._variables: list[Any] = []
        self._sent = np.empty((3, 0))
        """Each row's limits and number of entries, as the model has them."""

    def solve_relaxed(self, clock: Clock, afresh: bool) -> Solution:
        if afresh:
            self._solver = PyomoSolver(self._solver.name)
        clock.check()
        results = self._solve(clock, gap=None)
        if results is None or results.solver.termination_condition != _Ended.optimal:
            clock.check()
            raise self._gave_up(results)
        values, objective = self._load(results)
        if self._model.rows and not self._model.dual:
            raise Stopped(f"the solver {self._solver.name} gave no duals, which bounds and prices need")
        duals = np.zeros(self._program.active.size)
        for number, row in self._model.rows.items():
            duals[number] = self._model.dual.get(row, 0.0)
        return Solution(values, objective, objective, duals)

    def solve_interior(self, clock: Clock, gap: float) -> Solution:
        return self.solve_relaxed(clock, afresh=False)

    def solve_integer(
        self, clock: Clock, gap: float, cutoff: float, most_nodes: int, start: Start | None
    ) -> Solution:
        """The bound is the solver's own, since its `optimal` may mean within a gap. Nodes go uncounted."""
        clock.check()
        results = self._solve(clock, gap)
        if results is None:
            return _NOTHING
        reported = results.problem.lower_bound
        bound = reported if isinstance(reported, int | float) and math.isfinite(reported) else -math.inf
        if results.solver.termination_condition == _Ended.optimal:
            values, objective = self._load(results)
            return Solution(values, objective, min(objective, bound))
        if clock.remaining_s:
            raise self._gave_up(results)
        with suppress(Stopped):
            values, objective = self._load(results)
            if self._is_feasible(values):
                return Solution(values, objective, min(objective, bound - _LOG_ROUNDING * abs(bound)))
        return _NOTHING

    def _solve(self, clock: Clock, gap: float | None) -> Any:
        """Binaries are enforced if there is a `gap`. None if the solver was cut short and left nothing."""
        self._update_columns(integer=gap is not None)
        self._update_rows(self._program.arrays())
        self._model.dual.clear()
        self._model.dual.direction = pyo.Suffix.IMPORT if gap is None else pyo.Suffix.LOCAL
        if not (limit_s := clock.remaining_s):
            return None
        try:
            results = self._solver.solve(self._model, limit_s, gap)
        except Stopped:
            if clock.remaining_s:
                raise
            return None  # Ctrl-C kills a solver's process, and so does Pyomo soon after the limit.
        if results.solver.termination_condition not in _INFEASIBLE:
            return results
        if clock.remaining_s:
            raise Infeasible
        return None  # GLPK and CBC also say "infeasible" when they have not reached a feasible point yet.

    def _gave_up(self, results: Any) -> Stopped:
        ended = str(results.solver.termination_condition)
        return Stopped(f"the solver {self._solver.name} ended with status {ended!r}")

    def _load(self, results: Any) -> tuple[np.ndarray, float]:
        program = self._program
        if not len(results.solution):
            raise Stopped(f"the solver {self._solver.name} gave no solution")
        for variable in self._variables:
            variable.value = None  # Some solvers list only what is not 0.
        with self._solver.guarded():
            self._model.solutions.load_from(results)
        found = np.array([variable.value or 0.0 for variable in self._variables])
        values = np.clip(found, program.lower(), program.upper())
        return values, float(program.cost() @ values + program.constant)

    def _is_feasible(self, values: np.ndarray) -> bool:
        """With no integer point yet, a solver may hand over its relaxation's, or zeros."""
        binaries = values[self._program.binary()]
        is_integer = (np.abs(binaries - binaries.round()) <= _RESIDUAL).all()
        return bool(is_integer and self._program.arrays().is_met_by(values, _RESIDUAL))

    def _update_columns(self, integer: bool) -> None:
        program = self._program
        self._variables += [self._model.x.add() for _ in range(program.lower.size - len(self._variables))]
        limits = zip(program.lower().tolist(), program.upper().tolist(), program.binary(), strict=True)
        for variable, (lower, upper, binary) in zip(self._variables, limits, strict=True):
            variable.bounds = (lower, upper)
            variable.domain = pyo.Integers if integer and binary else pyo.Reals
        priced = np.flatnonzero(program.cost())
        self._model.cost.expr = self._sum(priced, program.cost()[priced]) + program.constant

    def _update_rows(self, lp: Lp) -> None:
        matrix, now = lp.matrix, np.vstack([lp.row_limits, np.diff(lp.matrix.indptr)])
        changed = (now[:, : self._sent.shape[1]] != self._sent).any(axis=0)
        for row in np.flatnonzero(
            np.pad(changed, (0, now.shape[1] - len(changed)), constant_values=True)
        ).tolist():
            if row in self._model.rows:
                del self._model.rows[row]
            span = slice(*matrix.indptr[row : row + 2])
            self._write_row(row, self._sum(matrix.indices[span], matrix.data[span]), *now[:2, row].tolist())
        self._sent = now

    def _write_row(self, row: int, body: Any, lower: float, upper: float) -> None:
        if lower == upper:
            self._model.rows[row] = body == upper
        elif math.isfinite(lower) or math.isfinite(upper):
            self._model.rows[row] = (lower, body, upper)

    def _sum(self, columns: np.ndarray, weights: np.ndarray) -> Any:
        pairs = zip(weights.tolist(), columns.tolist(), strict=True)
        terms = [MonomialTermExpression((weight, self._variables[column])) for weight, column in pairs]
        return LinearExpression(terms or [self._model.zero])
