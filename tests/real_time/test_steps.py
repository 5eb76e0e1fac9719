"""Steps whose set-points and costs are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import battopf
from battopf.grid.case import read_case
from battopf.real_time import sides
from battopf.study import read_study
from battopf.study.actual import Actual
from battopf.validate.model.plan import read_plan
from battopf.validate.model.problem import Problem
from battopf.validate.steps.check import check_steps
from tests.solver.running import known
from tests.validate.by_hand import battery, case_file, two_bus


def solved(study, out=None):
    return battopf.solve(battopf.load_study(study | {"validation": {"samples": 20}}), out)


def came(wind_mw, **more):
    return pd.DataFrame({"period": range(1, len(wind_mw) + 1), "w": wind_mw, **more})


def power_mw(found, kind, name):
    return found.setpoints.query("kind == @kind and name == @name").p_mw.tolist()


@pytest.fixture(scope="module")
def planner():
    return solved(known("planner_dispatch"))


@pytest.mark.parametrize(
    ("wind_mw", "cost", "is_inside"), [(20, 1900, True), (0, 2900, True), (45, 1650, False)]
)
def test_the_costs_in_the_comments_of_planner_dispatch(planner, wind_mw, cost, is_inside):
    steps = battopf.dispatch(planner, came([30, wind_mw])).steps
    assert steps.cost.sum() == approx(cost)
    assert (steps.inside_set.tolist(), steps.unserved_mw.sum()) == ([True, is_inside], 0)


def test_a_plan_that_trusts_the_forecast_leaves_10_mw_unserved_and_the_line_within_its_limit():
    found = battopf.dispatch(solved(known("planner_dispatch", uncertainty={})), came([30, 0]))
    assert found.steps.unserved_mw.tolist() == approx([0, 10], abs=1e-4)
    assert power_mw(found, "generator", "1") == approx([70, 80], abs=1e-4)
    assert power_mw(found, "unserved", "2") == approx([10], abs=1e-4) and set(found.steps.broken_limit) == {
        ""
    }


def test_a_budget_that_is_used_up_loosens_the_guard():
    """Once the wind has failed, it cannot fail again, so the dear unit need not stay ready."""
    study = two_bus(3, 30, 0, 30, rows={"horizon_budget": 1}, grid={"ramp_mw_per_hour": {2: 15}})
    result = solved(study | {"control": {"generators": True}})
    assert power_mw(battopf.dispatch(result, came([30, 30])), "generator", "2") == approx([5, 5], abs=1e-4)
    after_failing = battopf.dispatch(result, came([0, 30, 30]))
    assert power_mw(after_failing, "generator", "2") == approx([20, 5, 0], abs=1e-4)
    assert battopf.dispatch(result, came([0, 29])).steps.inside_set.tolist() == [True, False]


def test_caps_are_lifted_and_an_export_limit_is_not():
    study = two_bus(
        2, 40, 30, 0, batteries=[battery(charge_mw=1, discharge_mw=0)], control={"output_caps": True}
    )
    study["wind"]["farms"][0]["export_limit_mw"] = [100, 60]
    result = solved(study)
    assert result.caps.cap_mw.max() <= 41 + 1e-6
    assert power_mw(battopf.dispatch(result, came([70, 70])), "farm", "w") == approx([70, 60])


def standby_study(**units):
    """The dear unit is needed only if the wind falls by more than 20 MW."""
    peaker = {"start_cost": {1: 100, 8: 500}, "initial_hours": -6, "fast": True} | units
    generators = {"minimum_mw": {2: 15}, "commitment": {2: peaker}}
    return two_bus(3, 40, 0, 30, generators=generators, control={"commitment": True, "generators": True})


def test_a_fast_unit_on_standby_starts_only_when_it_is_needed_and_pays_for_its_hours_off():
    result = solved(standby_study() | {"real_time": {}})
    assert result.commitment.on.all() and result.summary["standby"]
    found = battopf.dispatch(result, came([40, 35, 10]))
    assert found.setpoints.query("name == '2'").on.tolist() == [False, False, True]
    assert found.steps.cost.tolist() == approx([600, 650, 75 * 10 + 15 * 50 + 500])
    assert found.steps.starts.tolist() == [0, 0, 1] and found.steps.guarded.all()


@pytest.mark.parametrize(
    "study", [standby_study(fast=False), standby_study() | {"real_time": {"fast_units": False}}]
)
def test_a_slow_unit_keeps_the_plans_commitment(study):
    assert battopf.dispatch(solved(study), came([40, 40])).steps.cost.tolist() == approx([1300, 1200])


def test_re_dispatch_prefers_a_fast_unit_on_standby_to_a_slow_one_that_is_cheaper_when_on(tmp_path):
    units = [(1, 0, 80, 10), (1, 15, 30, 40), (1, 15, 30, 50)]
    case = case_file(tmp_path, [(1, 3, 100, 0, 1), (2, 1, 0, 0, 1)], units, [(1, 2, 0.1, 0, 0, 360)])
    study = two_bus(2, 40, 0, 30, grid={"case": str(case)}, control={"commitment": True, "generators": True})
    study["generators"] = {"commitment": {3: {"fast": True}}}
    plain, standby = solved(study), solved(study | {"real_time": {}})
    assert plain.commitment.query("on").generator.unique().tolist() == [1, 2]
    assert standby.commitment.query("on").generator.unique().tolist() == [1, 3]
    assert (plain.summary["cost"], standby.summary["cost"]) == approx((2100, 2400))
    assert [battopf.dispatch(each, came([40, 40])).steps.cost.sum() for each in (plain, standby)] == approx(
        [2100, 1200]
    )


def test_a_unit_comes_down_in_time_for_a_stop_beyond_the_window():
    units = {"available_mw": {1: [200, 200, 200, 0]}, "commitment": {1: {"stop_mw": 10}}}
    study = two_bus(4, 0, 0, 0, grid={"ramp_mw_per_hour": {1: 30}}, generators=units)
    result = solved(study | {"control": {"commitment": True}, "real_time": {"look_ahead_hours": 1}})
    assert power_mw(battopf.dispatch(result, came([0] * 4)), "generator", "1") == approx([70, 40, 10, 0])


def test_a_unit_that_is_coming_down_still_counts_its_room_as_spinning_reserve():
    units = {1: {"stop_mw": 10}, 2: {"must_run": True}}
    generators = {"available_mw": {1: [200, 200, 200, 0], 2: [70, 90, 130, 130]}, "commitment": units}
    study = two_bus(4, 0, 0, 0, grid={"ramp_mw_per_hour": {1: 30}}, control={"commitment": True})
    result = solved(study | {"generators": generators | {"spinning_mw": [60, 60, 0]}})
    steps = battopf.dispatch(result, came([0] * 4)).steps
    assert steps.cost.sum() == approx(result.summary["cost"]) and set(steps.broken_limit) == {""}


def test_with_no_guard_a_unit_still_ramps_up_for_a_peak_beyond_the_window(monkeypatch):
    operate = sides.operate
    monkeypatch.setattr(
        sides, "operate", lambda problem, on, outturn, rule: operate(problem, on, outturn, None)
    )
    study = two_bus(5, 0, 0, 0, grid={"ramp_mw_per_hour": {2: 5}}, load={"scale": [0.6] * 4 + [1]})
    found = battopf.dispatch(solved(study | {"real_time": {"look_ahead_hours": 1}}), came([0] * 5))
    assert power_mw(found, "generator", "2") == approx([0, 5, 10, 15, 20], abs=1e-4)


def test_outside_the_set_the_guard_is_given_up_before_any_load():
    """The line and the wind leave 20 MW to the battery, which the rule would keep for later."""
    units = {"available_mw": {2: 0}}
    study = two_bus(3, 30, 0, [0, 10, 10], batteries=[battery(initial_mwh=25)], generators=units)
    step = battopf.dispatch(solved(study), came([0])).steps.iloc[0]
    assert (step.unserved_mw, step.guarded, step.inside_set) == (0, False, False)


def test_a_battery_fills_up_for_a_peak_beyond_the_window():
    empty = battery(initial_mwh=0, charge_mw=10, levels_mwh=[0, 20])
    study = two_bus(4, 0, 0, 0, batteries=[empty], load={"scale": [0.7, 0.7, 0.8, 1]})
    found = battopf.dispatch(solved(study | {"real_time": {"look_ahead_hours": 1}}), came([0] * 4))
    assert power_mw(found, "battery", "b") == approx([-10, -10, 0, 20], abs=1e-4)


@pytest.mark.parametrize(("price", "left_mwh"), [(0, 20), (20, 50)])
def test_the_guard_keeps_the_energy_that_the_rule_may_need(price, left_mwh):
    study = two_bus(2, 40, 0, [0, 20], batteries=[battery()])
    result = solved(study | {"real_time": {"look_ahead_hours": 1, "stored_energy_per_mwh": price}})
    assert battopf.dispatch(result, came([40])).setpoints.charge_mwh.dropna().item() >= left_mwh - 1e-4


def test_load_that_the_set_takes_for_certain_is_outside_it_and_is_served(planner):
    found = battopf.dispatch(planner, came([30, 30], **{"load:1": [100, 90]}))
    assert found.steps.inside_set.tolist() == [True, False]
    assert found.setpoints.groupby("period").p_mw.sum().tolist() == approx([100, 90])


def test_a_surplus_that_nothing_can_take_is_named():
    study = two_bus(1, 40, 10, 10, control={"generators": True})
    study["wind"]["farms"][0]["controllable"] = False
    step = battopf.dispatch(solved(study), came([130])).steps.iloc[0]
    assert (step.broken_limit, step.worst_violation, step.inside_set) == ("balance", approx(30), False)


def test_a_dc_line_has_a_row_at_each_end(tmp_path):
    buses, units = [(1, 3, 0, 0, 1), (2, 3, 100, 0, 1), (3, 1, 0, 0, 1)], [(1, 0, 200, 10), (2, 0, 200, 50)]
    case = case_file(tmp_path, buses, units, [(2, 3, 0.1, 0, 0, 360)], [(1, 2, -50, 50, 1, 0.1)])
    found = battopf.dispatch(
        solved(two_bus(grid={"case": str(case)}, control={"generators": True})), came([45])
    )
    assert power_mw(found, "dcline", "1") == approx([-50, 44]) and found.steps.broken_limit.item() == ""


@pytest.mark.parametrize(
    "name", ["sizing_1", "outage_all_1", "outage_priced_1", "speed_1", "commit_1", "export_1"]
)
def test_on_the_forecast_every_kind_of_plan_is_kept(name):
    result, study = solved(known(name)), battopf.load_study(known(name))
    periods = study.horizon.periods
    forecasts = {each.name: np.resize(each.forecast_mw, periods) for each in study.farms}
    steps = battopf.dispatch(result, pd.DataFrame({"period": range(1, periods + 1), **forecasts})).steps
    assert steps.guarded.all() and steps.inside_set.all() and set(steps.broken_limit) == {""}
    assert (
        steps.unserved_mw.sum() == 0 and steps.overload_mw.sum() <= result.overloads.overload_mw.sum() + 1e-3
    )


@pytest.fixture(scope="module")
def checked(tmp_path_factory):
    """Validation's verdict on the set-points of a two-bus study, once some of them are replaced."""
    folder, wind_mw = tmp_path_factory.mktemp("checked"), [40.0, 40.0]
    study = two_bus(
        2, 40, 0, [0, 20], grid={"ramp_mw_per_hour": {1: 25}}, batteries=[battery(initial_mwh=25)]
    )
    setpoints = battopf.dispatch(solved(study, folder), came(wind_mw)).setpoints
    problem = Problem(read_study(folder / "explicit.yaml"), read_case(folder / "case"))

    def steps(first, second=(60, 0, 40, 0), charge_mwh=None):
        table = setpoints.assign(p_mw=np.array([*first, *second], float))
        table.loc[table.kind == "battery", "charge_mwh"] = charge_mwh or 25 - np.cumsum([first[3], second[3]])
        return check_steps(
            problem, read_plan(folder, problem), Actual(2, {"w": np.array(wind_mw)}, {}), table
        )

    return steps


@pytest.mark.parametrize(
    ("first", "family", "size"),
    [
        ((60, 0, 40, 0), "", 0),
        ((61, 0, 40, 0), "balance", 1),
        ((83, 0, 17, 0), "line", 3),
        ((62, -2, 40, 0), "generator", 2),
        ((56, 0, 44, 0), "curtailment", 4),
        ((40, 0, 30, 30), "battery_energy", 5),
        ((80, 35, 40, -55), "battery_power", 5),
    ],
)
def test_validation_names_the_limit_that_set_points_break(checked, first, family, size):
    step = checked(first).iloc[0]
    assert (step.broken_limit, step.worst_violation) == (family, approx(size))


def test_validation_sees_a_ramp_a_false_charge_and_a_guard_that_is_left(checked):
    assert checked((60, 0, 40, 0), (30, 30, 40, 0)).broken_limit.tolist() == ["", "ramp"]
    assert checked((60, 0, 40, 0), charge_mwh=[25, 26]).broken_limit.tolist() == ["", "battery_energy"]
    verdicts = [
        checked(first).guarded[0]
        for first in [(55, 0, 40, 5), (54, 0, 40, 6), (35, 25, 40, 0), (34, 26, 40, 0)]
    ]
    assert verdicts == [True, False, True, False]
