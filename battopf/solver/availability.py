"""Can the solver that a study names be used here?"""

from functools import cache

import numpy as np

from battopf.lp.checked import CheckedSolver
from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import Infeasible, Program
from battopf.study import Study

_TRIAL_LIMIT_S = 60


def check_solver(study: Study) -> None:
    if problem := why_unusable(study.solver.name):
        from battopf.lp.pyomo_solvers import SUGGESTED_NAMES

        working = ", ".join(name for name in ("highs", *SUGGESTED_NAMES) if not why_unusable(name))
        raise study.error(("solver", "name"), f"{problem}. These work here: {working}.")


@cache
def why_unusable(name: str) -> str | None:
    """Only a trial shows that a solver has a licence, takes linear programs and gives their duals."""
    if name == "highs":
        return None
    from battopf.lp.pyomo_solvers import PyomoSolver

    program = Program()
    columns = program.add_columns(2, cost=np.array([1.0, 2.0]))
    program.add_row(columns, [1.0, 1.0], lower=3.0)
    program.add_row(columns, [1.0, -1.0], upper=1.0)
    try:
        if not PyomoSolver(name).is_installed():
            return f"Pyomo cannot run {name!r} here: it is not installed, or has no licence"
        CheckedSolver(program, name).solve_relaxed(Clock(_TRIAL_LIMIT_S))
    except (Stopped, Infeasible) as error:
        return f"{name!r} failed a small trial: {str(error) or 'it found no solution'}"
    return None
