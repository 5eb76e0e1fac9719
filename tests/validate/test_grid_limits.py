"""Each limit of the grid passes a plan that just meets it, and catches one that just misses."""

import numpy as np
import pytest
import yaml
from pytest import approx

from benchmarks.reference import STUDIES
from tests.validate.by_hand import TWO_BUS, Results, battery, case_file, two_bus

HALVES = {(1, "w"): 0.5, (2, "w"): 0.5}
BY_GENERATORS = {"generators": True}


def test_a_line_must_hold_under_the_worst_error(tmp_path):
    results = Results(tmp_path, two_bus(forecast=20, batteries=[battery(bus=1)]))
    assert results.plan(dispatch={1: 70, 2: 10}, policy={("b", "w"): 1}).broken() == {}
    assert results.summary["cost"] == approx(70 * 10 + 10 * 50)
    assert results.replayed("inside_set") == {}

    assert results.plan(dispatch={1: 70.001, 2: 9.999}, policy={("b", "w"): 1}).broken() == approx(
        {"line": 1e-3}
    )
    assert results.replayed() == results.replayed("inside_set") == approx({"line": 1e-3})
    assert "line 1-2 (branch 1)" in results.summary["reason"]


def test_the_papers_example_and_its_nominal_plan(tmp_path):
    results = Results(tmp_path, yaml.safe_load((STUDIES / "case9_paper.yaml").read_text()))

    def broken(share):
        policy = {(b, w): s for b, s in [("b4", share), ("b9", 1 - share)] for w in ("w4", "w8")}
        return results.plan(dispatch={1: 36.5, 2: 69.6, 3: 58.9}, policy=policy).broken()

    # Each battery can deliver 0.8·80 = 64 MWh, and the worst shortfall is 100.
    assert set(broken(0.36)) == {"line"}
    assert broken(0.35)["battery_energy"] == approx(1)


def test_supply_must_meet_demand(tmp_path):
    results = Results(tmp_path, {"grid": {"case": TWO_BUS}})
    assert results.plan(dispatch={1: 80, 2: 20}).broken() == {}
    assert results.plan(dispatch={1: 79.5, 2: 20}).broken() == approx({"balance": 0.5})


def test_shares_that_do_not_sum_to_one_are_an_imbalance(tmp_path):
    results = Results(tmp_path, two_bus(shortfall=30, batteries=[battery()]))
    assert results.plan(dispatch={1: 60, 2: 0}, policy={("b", "w"): 0.99}).broken() == approx(
        {"balance": 0.3}
    )


def test_a_farm_needs_no_shares_where_it_cannot_deviate(tmp_path):
    results = Results(tmp_path, two_bus(2, rows={"budget": [1, 0]}, batteries=[battery()]))
    assert results.plan(dispatch={1: 60, 2: 0}, policy={("b", "w"): [1, 0]}).broken() == {}


def test_generators_shares_must_fit_their_limits(tmp_path):
    results = Results(tmp_path, two_bus(forecast=20, control=BY_GENERATORS))
    assert results.plan(dispatch={1: 75, 2: 5}, generator_policy=HALVES).broken() == {}
    lopsided = {(1, "w"): 0.4, (2, "w"): 0.6}
    assert results.plan(dispatch={1: 75, 2: 5}, generator_policy=lopsided).broken() == approx(
        {"generator": 1}
    )
    assert results.replayed() == approx({"generator": 1})


@pytest.mark.parametrize(("rows", "swing"), [({}, 20), ({"horizon_budget": 1.5}, 15)])
def test_ramps_feel_the_errors_of_both_periods(tmp_path, rows, swing):
    study = two_bus(2, rows=rows, grid={"ramp_mw_per_hour": {1: 28}}, control=BY_GENERATORS)
    study["horizon"]["hours"] = 0.5
    results = Results(tmp_path, study).plan(
        dispatch={1: [50, 53], 2: [10, 7]}, generator_policy={(1, "w"): 1}
    )
    assert results.broken() == results.replayed() == approx({"ramp": 3 + swing - 14})


def test_load_error_is_a_source_of_its_own(tmp_path):
    study = {"grid": {"case": TWO_BUS}, "load": {"scale": 0.8, "error": 0.05}, "control": BY_GENERATORS}
    results = Results(tmp_path, study)
    halves = {(1, "load:1"): 0.5, (2, "load:1"): 0.5}
    assert results.plan(dispatch={1: 78, 2: 2}, generator_policy=halves).broken() == {}
    assert results.plan(dispatch={1: 79, 2: 1}, generator_policy=halves).broken() == approx(
        {"line": 1, "generator": 1}
    )
    assert results.plan(dispatch={1: 78, 2: 2}).broken()["balance"] == approx(4)


@pytest.mark.parametrize(
    ("on", "withheld", "excess"), [(True, 30, 0), (True, 32, 2), (True, -1, 1), (False, 5, 5)]
)
def test_curtailment_leaves_room_for_the_shortfall(tmp_path, on, withheld, excess):
    results = Results(tmp_path, two_bus(batteries=[battery()], control={"curtailment": on}))
    results.plan(dispatch={1: 60, 2: 0} if withheld == 0 else {1: 50, 2: 10 + withheld},
                 policy={("b", "w"): 1}, curtailment={"w": withheld})  # fmt: skip
    assert results.broken() == approx({"curtailment": excess} if excess else {})


def test_data_by_period(tmp_path):
    buses = [(1, 3, 10, 0, 1), (2, 1, 30, 5, 1), (3, 1, 20, 0, 2)]
    case = case_file(
        tmp_path, buses, [(1, 40, 200, 10), (3, 0, 200, 50)], [(1, 2, 0.1, 0, 0, 0), (2, 3, 0.1, 0, 0, 0)]
    )
    study = {
        "grid": {"case": case},
        "horizon": {"periods": 2, "hours": 0.5},
        "load": {"by_area_mw": {1: [80, 40]}, "by_bus_mw": {1: 4}, "scale": [1, 2]},
        "generators": {"available_mw": {1: [200, 30]}, "cost_per_mwh": {2: [7, 8]}, "cost_scale": {2: 3}},
    }
    # Demand is 4 + 60 + 20 + 5, then 2·(4 + 30 + 20) + 5: the shunt is not scaled.
    results = Results(tmp_path, study)
    assert results.plan(dispatch={1: [80, 30], 2: [9, 83]}).broken() == {}
    assert results.summary["cost"] == approx(0.5 * (110 * 10 + 3 * (9 * 7 + 83 * 8)))
    assert results.plan(dispatch={1: [80, 31], 2: [9, 82]}).broken() == approx({"generator": 1})
    assert results.plan(dispatch={1: [38, 30], 2: [51, 83]}).broken() == approx({"generator": 2})


@pytest.mark.parametrize(
    ("branches", "excess"),
    [
        ([(1, 2, 0.1, 70, 0, 0), (1, 2, 0.3, 0, 0, 0)], 75 - 70),
        ([(1, 2, 0.1, 0, 3, 0), (1, 2, 0.1, 70, 0, 0)], 50 + 500 * np.radians(3) - 70),
        ([(1, 2, 0.1, 140, 0, 0), (1, 2, -0.3, 0, 0, 0)], 150 - 140),
        ([(2, 1, 0, 90, 0, 0), (1, 2, 0.1, 1, 0, 0)], 100 - 90),
        ([(1, 2, 0, 0, 3, 0), (1, 2, 0.1, 50, 0, 0)], 1000 * np.radians(3) - 50),
        ([(1, 2, 0.1, 0, 1, 5)], 100 - 1000 * np.radians(5 - 1)),
        ([(1, 2, -0.1, 0, 1, 4)], 100 - 1000 * np.radians(4 + 1)),
    ],
    ids=["parallel", "shifter", "negative x", "tie", "tie with shift", "angle", "angle with negative x"],
)
def test_flows_follow_the_dc_equations(tmp_path, branches, excess):
    case = case_file(tmp_path, [(1, 3, 0, 0, 1), (2, 1, 100, 0, 1)], [(1, 0, 200, 10)], branches)
    assert Results(tmp_path, {"grid": {"case": case}}).plan(dispatch={1: 100}).broken() == approx(
        {"line": excess}
    )


@pytest.fixture
def two_islands(tmp_path):
    buses = [(1, 3, 0, 0, 1), (2, 1, 50, 0, 1), (7, 3, 0, 0, 1), (8, 1, 60, 0, 1)]
    branches = [(1, 2, 0.1, 0, 0, 0), (7, 8, 0.1, 0, 0, 0)]
    case = case_file(tmp_path, buses, [(1, 0, 200, 10), (7, 0, 200, 50)], branches, [(2, 8, 0, 40, 1, 0.05)])
    return Results(tmp_path, {"grid": {"case": case}, "load": {"error": 0.1}, "control": BY_GENERATORS})


def test_islands_balance_apart_and_trade_by_dc_line(two_islands):
    own = {(1, "load:1@1"): 1, (2, "load:1@7"): 1}

    def broken(dispatch, sent, shares=own):
        return two_islands.plan(dispatch=dispatch, dclines={1: sent}, generator_policy=shares).broken()

    assert broken({1: 90, 2: 23}, 40) == {}
    assert broken({1: 92, 2: 21}, 40) == approx({"balance": 2})
    assert broken({1: 110, 2: 6}, 60) == approx({"dcline": 20, "balance": 2})
    across = broken({1: 90, 2: 23}, 40, {(1, "load:1@1"): 1, (1, "load:1@7"): 1})
    assert across == approx({"balance": 6, "generator_shares": 6})


def test_a_dc_line_delivers_what_its_losses_leave(two_islands):
    shares = {(1, "load:1@1"): 1, (2, "load:1@7"): 1}
    two_islands.plan(dispatch={1: 90, 2: 23}, dclines={1: 40}, generator_policy=shares)
    assert two_islands.edit("dclines", lambda t: t.assign(received_mw=40.0)).broken() == approx({"dcline": 3})
