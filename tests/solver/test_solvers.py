"""Other solvers through Pyomo, and the checks on what any solver claims."""

import math
import os
from dataclasses import replace

import numpy as np
import pytest

from battopf.errors import InputError
from battopf.lp.checked import CheckedSolver
from battopf.lp.clock import Clock, Stopped
from battopf.lp.highs import HighsBackend
from battopf.lp.program import Program
from battopf.lp.pyomo_model import PyomoBackend
from battopf.lp.pyomo_solvers import PyomoSolver
from battopf.solver.availability import why_unusable
from tests.solver.running import known
from tests.solver.tiny import near_and_far

STUDIES = {
    "convex": known("aggregate_1"),
    "quadratic": known("case9_paper"),
    "binaries": near_and_far(slow_mw=5),
    "infeasible": known("planner_max_scale"),
}


def need(solver):
    if not PyomoSolver(solver).is_installed():
        pytest.skip(f"{solver} is not installed")


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize("solver", ["appsi_highs", "cbc", "glpk", "gurobi_persistent", "cplex_persistent"])
def test_other_solvers_give_the_same_answer(run, solver, name):
    need(solver)
    expected, summary = run(STUDIES[name]), run(STUDIES[name] | {"solver": {"name": solver}}).validated()
    assert summary["status"] == expected["status"]
    figure = "max_scale" if name == "infeasible" else "cost"
    assert summary[figure] == pytest.approx(expected[figure], rel=2e-6)


@pytest.mark.parametrize("name", ["nosuch", "scip_direct", "gdpopt", "scipy.root", "_mock_glpk"])
def test_a_solver_that_cannot_serve_is_refused_with_those_that_can(run, name):
    with pytest.raises(InputError, match=rf"solver\.name.*{name}.*These work here: highs, appsi_highs"):
        run(known("aggregate_1", solver={"name": name}))


def test_a_solver_that_gives_no_duals_is_refused(monkeypatch):
    def without_duals(*arguments, solve=PyomoSolver.solve):
        results = solve(*arguments)
        results.solution(0).constraint.clear()
        return results

    monkeypatch.setattr(PyomoSolver, "solve", without_duals)
    assert "gave no duals" in why_unusable.__wrapped__("appsi_highs")


def test_a_licence_error_in_the_search_is_the_reason_for_unsolved(run, monkeypatch):
    def refuse(*_, **__):
        raise RuntimeError("Model too large for the licence")

    assert why_unusable("appsi_highs") is None
    monkeypatch.setattr("pyomo.contrib.appsi.base.LegacySolverInterface.solve", refuse)
    summary = run(known("aggregate_1", solver={"name": "appsi_highs"})).validated()
    assert (summary["status"], summary["lower_bound"]) == ("unsolved", None)
    assert "too large for the licence" in summary["reason"]


def market_split():
    """Points are easy to find and the optimum is very hard to prove. The relaxation costs 1000."""
    program = Program()
    program.constant = 1000.0
    chosen = [program.add_column(0, 1, binary=True) for _ in range(50)]
    for weights in np.random.default_rng(0).integers(0, 100, (6, 50)):
        half = weights.sum() // 2
        program.add_row([*chosen, *program.add_columns(2, cost=1.0)], [*weights, 1.0, -1.0], half, half)
    return program


@pytest.mark.parametrize("solver", ["appsi_highs", "cbc", "glpk", "gurobi", "gurobi_direct", "cplex_direct"])
def test_the_time_limit_leaves_the_best_point_and_no_false_bound(solver):
    need(solver)
    solving, clock = CheckedSolver(market_split(), solver), Clock(1)
    solution = solving.solve_integer(clock, 1e-9, math.inf, 10**9)
    assert clock.elapsed_s < 10
    assert solution.values[:50] == pytest.approx(solution.values[:50].round(), abs=1e-5)
    assert solution.bound <= 1000 + 1e-6 and solution.objective == pytest.approx(
        1000 + solution.values[50:].sum()
    )


def test_ctrl_c_that_kills_the_solvers_process_is_an_interruption(tmp_path, monkeypatch):
    need("glpk")
    backend, clock = PyomoBackend(small_program(), "glpk"), Clock(60)
    backend.solve_relaxed(clock, afresh=False)
    (tmp_path / "glpsol").write_text(f"#!/bin/sh\nkill -INT {os.getpid()} $$\n")
    (tmp_path / "glpsol").chmod(0o755)
    backend._solver._solver.set_executable(str(tmp_path / "glpsol"))
    with clock.catching_interrupt(), pytest.raises(Stopped, match=r"^interrupted$"):
        backend.solve_relaxed(clock, afresh=False)


@pytest.mark.parametrize("solver", ["appsi_highs", "glpk", "gurobi_persistent", "appsi_cplex"])
def test_costs_and_bounds_may_change_between_solves(solver):
    need(solver)
    solving = CheckedSolver(program := small_program(), solver)
    assert solving.solve_relaxed(Clock(60)).objective == pytest.approx(5)
    program.cost()[:] = 4.0, 2.0
    assert solving.solve_relaxed(Clock(60)).values == pytest.approx([0, 3])
    program.upper()[1] = 2.5
    assert solving.solve_relaxed(Clock(60)).values == pytest.approx([0.5, 2.5])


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
