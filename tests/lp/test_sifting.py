"""A growing program, solved over few columns, has the optimum of the whole."""

import numpy as np
import pytest
from scipy.optimize import linprog

from battopf.lp import highs
from battopf.lp.checked import CheckedSolver
from battopf.lp.clock import Clock
from battopf.lp.program import Program, ProvenInfeasible


def merit_orders(rng):
    """Two blocks of 400 units. Each unit holds reserve within its limit, and each block meets two totals."""
    program = Program()
    output = program.add_columns((2, 400), upper=1.0, cost=rng.uniform(1, 9, (2, 400)), may_rest=True)
    reserve = program.add_columns((2, 400), cost=rng.uniform(0, 1, (2, 400)))
    pairs = np.column_stack([output.ravel(), reserve.ravel()])
    program.add_rows(pairs, 1.0, upper=1.0)
    program.add_rows(pairs, [-1.0, 1.0], upper=0.0)
    program.add_rows(output, 1.0, 200.5, 200.5)
    program.add_rows(reserve, 1.0, 3.0, 3.0)
    return program, output


def whole_optimum(program):
    matrix, cost, columns, (lower, upper) = program.arrays()
    rows, limits = np.vstack([matrix.toarray(), -matrix.toarray()]), np.append(upper, -lower)
    return linprog(cost, rows[limits < np.inf], limits[limits < np.inf], bounds=columns.T).fun


@pytest.mark.parametrize("seed", range(3))
def test_each_round_has_the_optimum_of_the_whole(seed, monkeypatch):
    rng, widths, loaded = np.random.default_rng(seed), [], highs.loaded
    program, output = merit_orders(rng)
    solver = CheckedSolver(program, "highs", sifts=True)
    found = solver.solve_relaxed(Clock(60))
    monkeypatch.setattr(
        highs, "loaded", lambda lp, *also, **more: widths.append(len(lp.cost)) or loaded(lp, *also, **more)
    )
    for _ in range(3):
        weights = rng.normal(size=output.shape)
        program.add_rows(output, weights, upper=(weights * found.values[output]).sum(axis=1) - 8)
        program.cost()[output[:, :5]] *= 0.5
        found = solver.solve_relaxed(Clock(60))
        assert (found.objective, found.bound) == pytest.approx((whole_optimum(program),) * 2, rel=1e-9)
    assert max(widths) < program.size[1] / 2


def test_infeasibility_is_proven_for_the_columns_at_rest_too():
    program, output = merit_orders(np.random.default_rng(0))
    solver = CheckedSolver(program, "highs", sifts=True)
    solver.solve_relaxed(Clock(60))
    dearest = output[0, np.argsort(program.cost()[output[0]])[-150:]]
    row = program.add_row(dearest, np.ones(150), lower=150.0)
    assert solver.solve_relaxed(Clock(60)).values[dearest] == pytest.approx(1)
    program.row_lower()[row] = 150.01
    with pytest.raises(ProvenInfeasible):
        solver.solve_relaxed(Clock(60))


@pytest.mark.parametrize("how", ["the simplex stalls", "roughly"])
def test_the_interior_gives_the_same_optimum(how, monkeypatch):
    program, _ = merit_orders(np.random.default_rng(4))
    solver = CheckedSolver(program, "highs")
    monkeypatch.setattr(highs, "_for_simplex", lambda lp, **_: highs.loaded(lp, simplex_iteration_limit=0))
    found = solver.solve_interior(Clock(60), 1e-8) if how == "roughly" else solver.solve_relaxed(Clock(60))
    assert found.bound <= whole_optimum(program) * (1 + 1e-12)
    assert (found.objective, found.bound) == pytest.approx((whole_optimum(program),) * 2, rel=1e-7)
