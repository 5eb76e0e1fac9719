"""Other solvers through Pyomo, and the checks on what any solver claims."""

from dataclasses import replace

import numpy as np
import pytest

from battopf.errors import InputError
from battopf.lp.checked import CheckedSolver
from battopf.lp.clock import Clock, Stopped
from battopf.lp.highs import HighsBackend
from battopf.lp.program import Program
from battopf.lp.pyomo_model import is_available
from tests.solver.running import known
from tests.solver.tiny import near_and_far

STUDIES = {
    "convex": known("aggregate_1"),
    "quadratic": known("case9_paper"),
    "binaries": near_and_far(slow_mw=5),
    "infeasible": known("planner_max_scale"),
}


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("solver", ["appsi_highs", "cbc", "glpk"])
def test_other_solvers_give_the_same_answer(run, solver, name):
    if not is_available(solver):
        pytest.skip(f"{solver} is not installed")
    expected, summary = run(STUDIES[name]), run(STUDIES[name] | {"solver": {"name": solver}}).validated()
    assert summary["status"] == expected["status"]
    figure = "max_scale" if name == "infeasible" else "cost"
    assert summary[figure] == pytest.approx(expected[figure], rel=2e-6)


def test_an_unknown_solver_is_an_input_error(run):
    with pytest.raises(InputError, match=r"solver\.name.*nosuch"):
        run(known("aggregate_1", solver={"name": "nosuch"}))


def small_program():
    """min x + 2y with x + y ≥ 3 and 2x ≤ 2: x = 1, y = 2."""
    program = Program()
    columns = program.add_columns(2, cost=np.array([1.0, 2.0]))
    program.add_row(columns, [1.0, 1.0], lower=3.0)
    program.add_row(columns[:1], [2.0], upper=2.0)
    return program


def test_a_row_with_one_entry_keeps_its_dual():
    solution = CheckedSolver(small_program(), "highs").solve_relaxed(Clock(60))
    assert solution.values == pytest.approx([1, 2]) and solution.duals == pytest.approx([2, -0.5])


@pytest.mark.parametrize(
    ("lie", "caught"),
    [
        ({"values": np.array([1.0, 1.0]), "objective": 3.0}, "does not meet the rows"),
        ({"values": np.array([0.0, 3.0]), "objective": 6.0}, "do not prove"),
    ],
)
def test_a_false_optimum_is_caught(monkeypatch, lie, caught):
    honest = HighsBackend.solve_relaxed
    monkeypatch.setattr(
        HighsBackend, "solve_relaxed", lambda *args, **keys: replace(honest(*args, **keys), **lie)
    )
    with pytest.raises(Stopped, match=caught):
        CheckedSolver(small_program(), "highs").solve_relaxed(Clock(60))


@pytest.mark.parametrize("weight", [1e16, np.nan])
def test_a_coefficient_that_highs_would_drop_is_refused(weight):
    program = small_program()
    program.add_row([0], [weight], upper=1.0)
    with pytest.raises(Stopped, match="orders of magnitude"):
        CheckedSolver(program, "highs").solve_relaxed(Clock(60))
