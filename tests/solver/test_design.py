"""What the solver's parts promise each other."""

import pickle
from dataclasses import dataclass, replace

import numpy as np
import pytest

from battopf.lp import highs
from battopf.lp.program import NO_COLUMN, Changes, Program
from battopf.solver.methods.approximations import optimise
from battopf.solver.plan import Outcome
from battopf.solver.problem.scaling import Money, PerMw, Unscaled, magnified
from battopf.solver.strategy import Method
from tests.solver.running import in_memory, known


def test_the_record_says_which_methods_ran_and_why(run):
    methods = run(known("planner_caps"))["strategy"]["methods"]
    assert list(methods)[:2] == [Method.SUCCESSIVE_LP, Method.CUTTING_PLANES] and all(methods.values())
    assert Method.SUCCESSIVE_LP not in run(known("aggregate_1"))["strategy"]["methods"]


def test_a_new_field_is_scaled_by_its_unit_or_refused():
    @dataclass
    class Stated:
        start_cost: Money[float]
        curve: PerMw[float]
        hours: Unscaled[float]

    @dataclass
    class Forgotten:
        start_cost: float

    assert magnified(Stated(3.0, 8.0, 5.0), 4.0) == Stated(12.0, 2.0, 5.0)
    with pytest.raises(TypeError, match="start_cost states no unit"):
        magnified(Forgotten(3.0), 1.0)


def test_changes_are_undone_however_their_block_ends_and_cuts_stay():
    program = Program()
    columns = program.add_columns(3, upper=5.0, cost=1.0)
    row = program.add_row(columns, 1.0, lower=2.0)
    before = program.arrays()
    with pytest.raises(ArithmeticError), Changes(program) as changes:
        changes.fix([columns[0], NO_COLUMN], [1.0, 9.0])
        changes.fix(columns[0], 2.0)
        changes.set(program.cost, columns, 7.0)
        changes.switch_off([row])
        program.add_columns(100)  # enough to move the arrays
        program.add_row(columns[:1], 1.0, upper=4.0)
        assert program.upper()[:3].tolist() == [2, 5, 5]
        raise ArithmeticError
    after = program.arrays()
    assert np.array_equal(after.column_limits[:, :3], before.column_limits)
    assert np.array_equal(after.cost[:3], before.cost)
    assert after.row_limits.T.tolist() == [[2, np.inf], [-np.inf, 4]]


def test_a_plan_is_plain_data(run):
    solved = run(known("outage_priced_1"))
    stored = pickle.dumps(optimise(*in_memory(solved)).plan)
    assert pickle.loads(stored).cost == pytest.approx(solved["cost"])
    assert b"formulation" not in stored and b"battopf.lp" not in stored


def test_a_solve_in_memory_from_another_state_and_an_earlier_basis(run, monkeypatch):
    study = known("aggregate_1", control={"generators": True})
    study["grid"]["ramp_mw_per_hour"] = {1: 20}
    study["generators"] = {"initial_mw": {1: 40}}
    problem, context = in_memory(run(study))
    first = optimise(problem, context)
    output_mw = np.append(10.0, np.full(len(problem.generators.bus) - 1, np.nan))
    charge_mwh = np.array([0.9 * each["initial_mwh"] for each in study["batteries"]])
    moved, pivots, solve = problem.starting_from(output_mw, charge_mwh), [], highs.run

    def counting(solver, *more):
        status = solve(solver, *more)
        pivots.append(solver.getInfo().simplex_iteration_count)
        return status

    with monkeypatch.context() as patch:
        patch.setattr(highs, "run", counting)
        cold, warm_from = optimise(moved, replace(context, binding={})), len(pivots)
        warm = optimise(moved, context, Outcome(moved, basis=first.basis))
    study["generators"] = {"initial_mw": {1: float(output_mw[0])}}
    for battery, charge in zip(study["batteries"], charge_mwh.tolist(), strict=True):
        battery["initial_mwh"] = charge
    assert [cold.plan.cost, warm.plan.cost] == pytest.approx([run(study)["cost"]] * 2, rel=2e-6)
    assert warm.plan.cost > first.plan.cost and pivots[warm_from] < pivots[0]
