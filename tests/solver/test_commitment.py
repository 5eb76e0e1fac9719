"""Unit commitment against every commitment tried one by one, and together with each other feature."""

import math

import numpy as np
import pytest

from battopf.grid.case import read_case
from battopf.solver import strategy
from battopf.solver.formulation.batteries.block import Form
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from tests.solver.committed_oracle import best_of_all_commitments, with_units
from tests.solver.running import in_memory, known
from tests.solver.tiny import battery, tiny_study
from tests.validate.by_hand import two_bus


def random_study(seed, periods=3, curved=False, **control):
    rng = np.random.default_rng([23, seed])
    study = tiny_study(rng, periods, "inside", segments=2)
    return with_units(study | {"batteries": study["batteries"][1 - curved :]}, rng, **control)


def states(solved, folder=""):
    table = solved.table(f"{folder}commitment")
    return table.pivot(index="generator", columns="period", values="on").astype(int).to_numpy().tolist()


def assert_is_the_best(run, study):
    optimum, summary = best_of_all_commitments(study)[0], run(study).validated()
    if math.isinf(optimum):
        assert summary["status"] == "infeasible" and summary["limits"]
        return
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert summary["lower_bound"] <= optimum * (1 + 1e-6)
    assert summary["cost"] == pytest.approx(optimum, rel=1e-4)


@pytest.mark.parametrize("seed", range(16))
def test_the_cost_is_that_of_the_best_commitment(run, seed):
    study = random_study(seed, generators=seed % 4 > 0)
    # Small enough that generators must often answer errors too.
    study["batteries"][0] |= {"charge_mw": 8, "discharge_mw": 8} if seed % 2 else {}
    assert_is_the_best(run, study)


@pytest.mark.parametrize("seed", range(16, 20))
def test_with_a_curved_battery(run, seed):
    assert_is_the_best(run, random_study(seed, periods=2, curved=True, generators=True))


@pytest.mark.parametrize("seed", range(20, 23))
def test_with_a_schedule(run, seed):
    assert_is_the_best(run, random_study(seed, periods=2, generators=True, battery_schedule=True))


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_an_integer_solver_agrees_with_the_tree(run, monkeypatch, seed):
    study = random_study(seed, generators=True) | {"uncertainty": {}, "wind": {}}
    by_tree = run(study)["cost"]
    monkeypatch.setattr(strategy, "_NODES_BEFORE_INTEGER_SOLVER", 0)
    assert run(study)["cost"] == pytest.approx(by_tree, rel=2e-6)
    assert run(study | {"solver": {"name": "appsi_highs"}})["cost"] == pytest.approx(by_tree, rel=2e-6)


def peaker(shortfall=30, **sections):
    """The line lets the cheap unit give 80 MW, so a shortfall above 20 MW needs the dear one on."""
    units = {"minimum_mw": {2: 15}, "commitment": {2: {"start_cost": 500, "initial_hours": -5}}}
    control = {"commitment": True, "generators": True} | sections.pop("control", {})
    units |= sections.pop("generators", {})
    return two_bus(1, 40, 0, shortfall, generators=units, control=control, **sections)


ON_COST, OFF_COST = 45 * 10 + 15 * 50 + 500, 60 * 10


@pytest.mark.parametrize("policy", ["aggregate", "general", "local"])
def test_the_plans_to_compare_with_commit_their_own_units(run, policy):
    solved = run(peaker(policy=policy))
    summary = solved.validated()
    costs = [summary[key] for key in ("cost", "reserve_only_cost", "nominal_cost")]
    assert costs == pytest.approx([ON_COST, OFF_COST, OFF_COST]) and summary["cost_parts"]["starts"] == 500
    assert [states(solved, each)[1] for each in ("", "reserve_only/", "nominal/")] == [[1], [0], [0]]


def test_a_load_error_can_start_a_unit(run):
    assert run(peaker(15)).validated()["cost"] == pytest.approx(OFF_COST)
    assert run(peaker(15, load={"error": 0.1})).validated()["cost"] == pytest.approx(ON_COST)


def test_storage_is_built_where_it_saves_a_start(run):
    build = {"cost_per_mw_year": 8760 * 20, "cost_per_mwh_year": 0}
    solved = run(peaker(batteries=[battery("new", 2, [0, 4], 2, charge_mw=1, discharge_mw=1, build=build)]))
    assert solved.validated()["cost"] == pytest.approx(OFF_COST + 10 * 20)
    assert solved.table("sizes").power_mw.tolist() == pytest.approx([10]) and states(solved)[1] == [0]


@pytest.mark.parametrize("is_large", [False, True])
def test_caps_are_chosen_for_a_whole_commitment(run, monkeypatch, is_large):
    """The cheap unit cannot back down below 50 MW, so 10 MW of the surplus is all that a cap can leave."""
    monkeypatch.setattr(strategy, "_LARGE", 0 if is_large else 1000)
    control = {"output_caps": True, "cap_price_per_mwh": 5}
    study = peaker(15, control=control, generators={"minimum_mw": {1: 50, 2: 15}})
    study["uncertainty"]["excess_mw"] = {"w": 30}
    solved = run(study)
    assert solved.validated()["cost"] == pytest.approx(OFF_COST)
    assert solved.table("caps").cap_mw.tolist() == pytest.approx([50], rel=0.01)


def test_outages_are_secured_with_the_units_that_are_on(run):
    study = random_study(1, generators=True) | {"security": {"outages": "all", "rating": 1.3}}
    secured = run(study).validated()
    assert secured["certified"] and secured["outages"]["secured"] == 3
    del study["security"]
    assert secured["cost"] > run(study)["cost"] + 1


def test_with_no_plan_the_largest_scale_and_the_limit_are_found(run):
    unit = {"initial_hours": -1, "min_down_hours": 3}
    summary = run(peaker(generators={"commitment": {2: unit}})).validated()
    assert (summary["status"], summary["max_scale"]) == ("infeasible", pytest.approx(2 / 3, abs=1e-5))
    assert [(each["kind"], each["amount"]) for each in summary["limits"]] == [("line", pytest.approx(10))]


def test_a_minimum_that_only_the_errors_bring_in_is_explained(run):
    units = {"minimum_mw": {1: 15, 2: 15}}
    summary = run(peaker(5, generators=units, load={"scale": 0.4})).validated()
    assert (summary["status"], summary["nominal_cost"], summary["max_scale"]) == ("infeasible", 0, 0)
    assert "must be on, if only to answer errors" in summary["limits"][0]["text"]


@pytest.mark.parametrize("seed", [2, 5])
def test_a_huge_maximum_changes_nothing_and_multiplies_no_binary(run, seed):
    """A solver takes a binary within its tolerance of 0 for off, and 1e9 times that is real power."""
    study, costs = random_study(seed, generators=True), []
    for most_mw in (1e3, 1e9):
        study["generators"]["available_mw"] = {1: most_mw, 2: most_mw}
        costs.append((solved := run(study)).validated()["cost"])
    assert costs[1] == pytest.approx(costs[0], rel=2e-6)
    assert (
        abs(Model(Master(in_memory(solved)[0]), Form.UNSCHEDULED, 1e-6).program.arrays().matrix).max() < 1e4
    )


def test_a_commitment_given_as_availability_costs_the_same(run):
    study = known("commit_2")
    chosen = run(study)
    maxima = read_case(chosen.case_dir).generators.max_mw
    given = {
        n: [most * on for on in own]
        for n, (own, most) in enumerate(zip(states(chosen), maxima, strict=True), 1)
    }
    study["generators"]["available_mw"] = given
    assert run(study).validated()["cost"] == pytest.approx(chosen["cost"], rel=1e-5)


def test_a_must_run_unit_with_no_minimum_may_have_nothing_to_give(run):
    units = {"minimum_mw": {}, "available_mw": {2: 0}, "commitment": {2: {"must_run": True}}}
    solved = run(peaker(10, generators=units))
    assert solved.validated()["cost"] == pytest.approx(OFF_COST) and states(solved)[1] == [1]
