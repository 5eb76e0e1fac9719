"""What responses cost, operating data, and the plan that holds reserve alone."""

import numpy as np
import pytest

from battopf.errors import InputError
from battopf.validate.replays.trajectories import replay_trajectories
from tests.solver.running import known
from tests.validate.by_hand import TWO_BUS, Results, battery, case_file, two_bus


def test_the_parts_add_up_to_the_cost(run):
    summary = run(known("planner_reserve")).validated()
    parts = {name: cost for name, cost in summary["cost_parts"].items() if cost}
    assert parts == pytest.approx({"generation": 1000, "generator_reserve": 40})
    assert summary["nominal_cost"] == pytest.approx(800)


def test_the_reserve_only_plan_keeps_its_units_limits_but_not_its_lines(run):
    """It leaves all the response to the cheap unit behind the full line: 800 + 20 MW · 3."""
    solved = run(known("planner_reserve"))
    assert solved.validated()["reserve_only_cost"] == pytest.approx(860)
    found = solved.record("validation")["plans"]["reserve_only"]["constraints"]
    assert {name: each["worst"] for name, each in found.items() if each["broken"]} == pytest.approx(
        {"line": 10}
    )


def test_a_reserve_only_plan_that_holds_no_reserve_is_left_out(run):
    solved = run(known("planner_reserve"))
    solved.table("reserve_only/generator_policy").assign(generator=2).to_parquet(
        solved.folder / "reserve_only/generator_policy.parquet"
    )
    summary = solved.validated()
    assert (
        summary["certified"] and summary["reserve_only_cost"] is None and "reserve-only" in summary["reason"]
    )


@pytest.mark.parametrize("policy", ["aggregate", "general"])
def test_open_shares_go_to_the_cheap_responder(run, tmp_path, policy):
    units = [(1, 0, 60, 5), (1, 0, 100, 10), (1, 0, 500, 10_000)]
    grid = {
        "case": case_file(tmp_path, [(1, 3, 0, 0, 1), (2, 1, 100, 0, 1)], units, [(1, 2, 0.1, 0, 0, 360)])
    }
    solved = run(two_bus(excess=0, grid=grid, control={"generators": True}, policy=policy))
    assert solved.validated()["status"] == "optimal"
    assert solved.table("generator_policy")[["generator", "share"]].to_numpy().tolist() == [
        [2, pytest.approx(1)]
    ]


def test_a_replay_prices_the_response_as_it_falls(run):
    solved = run(known("planner_reserve"))
    replayed = replay_trajectories(solved.case_dir, solved.folder, np.full((1, 1, 1), -8.0))
    assert replayed.mean_extra_cost[0] == pytest.approx(4 * 10 + 4 * 50)


@pytest.mark.parametrize(
    ("grid", "generators", "scale", "cost"),
    [
        ({"ramp_down_mw_per_hour": {2: 10}}, {"initial_mw": {2: 70}}, 1, 60 * 50 + 400 + 50 * 50 + 500),
        ({"ramp_mw_per_hour": {1: 30}}, {"initial_mw": "case"}, 1, 300 + 70 * 50 + 600 + 40 * 50),
        ({"ramp_mw_per_hour": {1: 10}, "ramp_down_mw_per_hour": {1: 60}}, {}, [1, 0.2], 1800 + 200),
        ({}, {"available_mw": {2: [30, 45]}, "minimum_mw": "available"}, 1, 75 * 50 + 125 * 10),
    ],
)
def test_operating_data(run, grid, generators, scale, cost):
    study = {"grid": {"case": TWO_BUS} | grid, "horizon": {"periods": 2}, "load": {"scale": scale}}
    summary = run(study | {"generators": generators}).validated()
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(cost))


def test_a_minimum_above_the_maximum_is_refused(run):
    with pytest.raises(InputError, match=r"minimum_mw\.2: 300 MW in period 2 is above its maximum"):
        run(known("planner_initial", generators={"minimum_mw": {2: [0, 300]}}))


def test_a_final_charge_out_of_reach_is_named(run):
    store = battery(charge_mw=10, final_mwh=75)
    solved = run(two_bus(2, excess=0, shortfall=0, batteries=[store], control={"battery_schedule": True}))
    assert [(limit["kind"], limit["amount"]) for limit in solved["limits"]] == [
        ("battery_final", pytest.approx(5))
    ]


@pytest.mark.parametrize(
    ("sections", "broken"),
    [
        ({"generators": {"initial_mw": {1: 45}}, "grid": {"ramp_mw_per_hour": {1: 10}}}, {"ramp": 5}),
        ({"generators": {"initial_mw": {1: 80}}, "grid": {"ramp_down_mw_per_hour": {1: 17}}}, {"ramp": 3}),
        ({"generators": {"minimum_mw": {2: 4}}}, {"generator": 4}),
        ({"batteries": [battery(final_mwh=52)], "control": {"battery_schedule": True}}, {"final_charge": 2}),
    ],
)
def test_validation_holds_a_plan_to_the_operating_data(tmp_path, sections, broken):
    results = Results(tmp_path, two_bus(excess=0, shortfall=0, **sections))
    assert results.plan(dispatch={1: 60, 2: 0}).broken() == broken


def test_an_infeasible_study_keeps_its_reserve_only_plan_and_that_plans_cost(run):
    study = known("planner_caps", control={"generators": True}, generators={"reserve_cost_per_mwh": 5})
    study["uncertainty"]["excess_mw"] = dict.fromkeys(study["uncertainty"]["excess_mw"], 300)
    study["batteries"] = [study["batteries"][0] | {"charge_mw": 290, "levels_mwh": [0, 900]}]
    solved = run(study)
    summary = solved.validated()
    assert (summary["status"], summary["reason"]) == ("infeasible", "")
    assert summary["reserve_only_cost"] == pytest.approx(solved["reserve_only_cost"])
    assert solved.record("validation")["plans"]["reserve_only"]["cost_parts"]["generator_reserve"] > 0
