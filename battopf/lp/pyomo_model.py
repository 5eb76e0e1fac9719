"""The program as a Pyomo model, for any solver that Pyomo can run."""

import logging
import math
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from scipy import sparse

from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import Infeasible, Program, Solution

_Ended = pyo.TerminationCondition
# The master is never unbounded, but Pyomo says so of an LP that GLPK finds infeasible.
_INFEASIBLE = (_Ended.infeasible, _Ended.infeasibleOrUnbounded, _Ended.unbounded)
# With its presolver on, GLPK reports an infeasible LP as "other".
_OPTIONS: dict[str, dict[str, Any]] = {"glpk": {"nopresol": None}}


def is_available(name: str) -> bool:
    logging.disable(logging.WARNING)  # Pyomo logs a traceback for a name that it does not know.
    try:
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    finally:
        logging.disable(logging.NOTSET)


class PyomoBackend:
    """One model that grows with the program, so that persistent solvers (`appsi_highs`) start warm."""

    def __init__(self, program: Program, name: str) -> None:
        self._program, self._name = program, name
        self._solver = pyo.SolverFactory(name)
        self._model = pyo.ConcreteModel()
        self._model.x = pyo.VarList()
        self._model.rows = pyo.Constraint(pyo.NonNegativeIntegers)
        self._model.cost = pyo.Objective(expr=0.0)
        self._model.dual = pyo.Suffix()
        # A row may have no columns, which Pyomo refuses to write.
        self._model.zero = pyo.Var(bounds=(0, 0))
        self._variables: list[Any] = []
        self._blocks_sent = 0
        self._row_limits = np.empty((2, 0))

    def solve_relaxed(self, clock: Clock, afresh: bool) -> Solution:
        if afresh:
            self._solver = pyo.SolverFactory(self._name)
        self._solve(clock, integer=False)
        duals = np.zeros(self._program.active.size)
        for number, row in self._model.rows.items():
            duals[number] = self._model.dual.get(row, 0.0)
        values, objective = self._values()
        return Solution(values, objective, objective, duals)

    def solve_integer(self, clock: Clock, gap: float, cutoff: float) -> Solution:
        """The solver's own gap applies, since Pyomo has no name for it that all solvers share."""
        reported = self._solve(clock, integer=True).problem.lower_bound
        values, objective = self._values()
        proven = reported is not None and math.isfinite(reported)
        return Solution(values, objective, min(objective, reported) if proven else objective)

    def _solve(self, clock: Clock, integer: bool) -> Any:
        clock.check()
        self._update_columns(integer)
        self._update_rows()
        self._model.dual.clear()
        self._model.dual.direction = pyo.Suffix.LOCAL if integer else pyo.Suffix.IMPORT
        results = self._solver.solve(
            self._model,
            load_solutions=False,
            timelimit=math.ceil(clock.remaining_s),
            options=_OPTIONS.get(self._name, {}),
        )
        ended = results.solver.termination_condition
        if ended in _INFEASIBLE:
            raise Infeasible
        if ended != _Ended.optimal:
            clock.check()
            raise Stopped(f"{self._name} ended with status {str(ended)!r}")
        self._model.solutions.load_from(results)
        return results

    def _values(self) -> tuple[np.ndarray, float]:
        program = self._program
        found = np.array([variable.value or 0.0 for variable in self._variables])
        values = np.clip(found, program.lower(), program.upper())
        return values, float(program.cost() @ values + program.constant)

    def _update_columns(self, integer: bool) -> None:
        program = self._program
        self._variables += [self._model.x.add() for _ in range(program.lower.size - len(self._variables))]
        limits = zip(program.lower().tolist(), program.upper().tolist(), program.binary(), strict=True)
        for variable, (lower, upper, binary) in zip(self._variables, limits, strict=True):
            variable.bounds = (lower, upper)
            variable.domain = pyo.Integers if integer and binary else pyo.Reals
        priced = np.flatnonzero(program.cost())
        self._model.cost.expr = self._sum(priced, program.cost()[priced]) + program.constant

    def _update_rows(self) -> None:
        program, limits = self._program, np.array(self._program.limits())
        moved = (limits[:, : self._row_limits.shape[1]] != self._row_limits).any(axis=0)
        stale = np.pad(moved, (0, limits.shape[1] - len(moved)), constant_values=True)
        stale[program.entries(self._blocks_sent).rows] = True
        rows, columns, values = program.entries()
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(stale), program.lower.size))
        for row in np.flatnonzero(stale).tolist():
            if row in self._model.rows:
                del self._model.rows[row]
            span = slice(*matrix.indptr[row : row + 2])
            self._write_row(row, self._sum(matrix.indices[span], matrix.data[span]), *limits[:, row].tolist())
        self._row_limits, self._blocks_sent = limits, len(program.blocks)

    def _write_row(self, row: int, body: Any, lower: float, upper: float) -> None:
        if lower == upper:
            self._model.rows[row] = body == upper
        elif math.isfinite(lower) or math.isfinite(upper):
            self._model.rows[row] = (lower, body, upper)

    def _sum(self, columns: np.ndarray, weights: np.ndarray) -> Any:
        pairs = zip(weights.tolist(), columns.tolist(), strict=True)
        terms = [MonomialTermExpression((weight, self._variables[column])) for weight, column in pairs]
        return LinearExpression(terms or [self._model.zero])
