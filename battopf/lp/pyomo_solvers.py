"""Running a solver through Pyomo, whose interfaces each spell limits and failures in their own way."""

import logging
import math
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pyomo.environ as pyo
from pyomo.solvers.plugins.solvers.persistent_solver import PersistentSolver

from battopf.lp.clock import Stopped


class _Spelling(NamedTuple):
    time_limit: str | None = None
    """Only where Pyomo's own `timelimit` does not reach the solver."""
    gap: str | None = None
    """Only where the default is not 0."""
    fixed: tuple[tuple[str, Any], ...] = ()


_GUROBI = _Spelling("TimeLimit", "MIPGap")
_SPELLINGS = {
    "appsi_highs": _Spelling(gap="mip_rel_gap"),
    # With its presolver on, GLPK reports an infeasible LP as "other".
    "glpk": _Spelling(fixed=(("nopresol", None),)),
    "gurobi": _GUROBI,
    "gurobi_direct": _GUROBI,
    "gurobi_direct_v2": _GUROBI,
    "gurobi_persistent_v2": _GUROBI,
    "appsi_gurobi": _GUROBI,
    "cplex": _Spelling(gap="mip_tolerances_mipgap"),
    "cplex_direct": _Spelling("timelimit", "mip_tolerances_mipgap"),
    "appsi_cplex": _Spelling(gap="mip_tolerances_mipgap"),
}
SUGGESTED_NAMES = (
    "appsi_highs",
    "cbc",
    "glpk",
    "gurobi",
    "gurobi_direct",
    "cplex",
    "cplex_direct",
    "xpress",
    "mosek",
)
# This interface drops its best point at the time limit.
_TWINS = {"appsi_cbc": "cbc"}
_CPLEX_ABORTED = (13, 113, 114)  # CPX_STAT_ABORT_USER, CPXMIP_ABORT_FEAS and CPXMIP_ABORT_INFEAS
_MOST_SECONDS = 1_000_000  # GLPK counts milliseconds in 32 bits.


class PyomoSolver:
    """Whatever goes wrong in it, from a licence to a killed process, is raised as `Stopped`."""

    def __init__(self, name: str) -> None:
        self.name, name = name, _TWINS.get(name, name)
        if name.startswith("_"):  # Among them are mock solvers, and a client of a remote service.
            raise Stopped(f"the name {name} is internal to Pyomo")
        with self.guarded():
            self._solver = pyo.SolverFactory(name)
            if isinstance(self._solver, PersistentSolver):
                # These must be told of every change. Each has a twin that reads the model anew.
                name = name.replace("_persistent", "_direct")
                self._solver = pyo.SolverFactory(name)
        self._spelling = _SPELLINGS.get(name, _Spelling())

    def is_installed(self) -> bool:
        with self.guarded():
            return bool(self._solver.available(exception_flag=False))

    def version(self) -> str:
        with self.guarded():
            return str(self._solver.version()) if self.is_installed() else "not installed"

    def solve(self, model: Any, limit_s: float, gap: float | None) -> Any:
        """The limit is rounded up, so a solver that reaches it has outlasted the caller's clock."""
        seconds, spelling = math.ceil(min(limit_s, _MOST_SECONDS)), self._spelling
        limits = {spelling.time_limit: seconds, spelling.gap: gap}
        options = {key: value for key, value in limits.items() if key and value is not None}
        with self.guarded():
            results = self._solver.solve(
                model, load_solutions=False, timelimit=seconds, options=options | dict(spelling.fixed)
            )
            if self._swallowed_interrupt(results):
                results.solver.status = pyo.SolverStatus.aborted  # Pyomo loads no point after an "error".
                signal.raise_signal(signal.SIGINT)
        return results

    def _swallowed_interrupt(self, results: Any) -> bool:
        """Gurobi and CPLEX take Ctrl-C for themselves when they run in this process."""
        native = getattr(self._solver, "_solver_model", None) or getattr(self._solver, "_cplex_model", None)
        if native is not None and "cplex" in self.name:
            return native.solution.get_status() in _CPLEX_ABORTED
        return "gurobi" in self.name and (
            results.solver.termination_condition == pyo.TerminationCondition.resourceInterrupt
            or "terminated by the user" in str(results.solver.termination_message)
        )

    @contextmanager
    def guarded(self) -> Iterator[None]:
        """Pyomo logs tracebacks, and lets each solver's own exceptions through."""
        silenced = logging.root.manager.disable
        logging.disable(logging.CRITICAL)
        try:
            with warnings.catch_warnings(action="ignore"):
                yield
        except Stopped:
            raise
        except Exception as error:
            words = " ".join(str(error).split()).rstrip(".") or type(error).__name__
            raise Stopped(f"the solver {self.name} failed: {words}") from error
        finally:
            logging.disable(silenced)
