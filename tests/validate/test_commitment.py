"""Plans written by hand that keep, and that break, each limit of unit commitment."""

import pytest

from tests.validate.by_hand import Results, battery, two_bus


def results(folder, dear_mw, unit=None, on=None, share=0.0, grid=None, **generators):
    """Four periods with 60 MW of net load, ± 10. Generator 2 has a minimum of 15 MW, and 1 gives the rest."""
    written = {"minimum_mw": {2: 15}, "commitment": {2: unit or {}}} | generators
    control = {"commitment": True, "generators": True}
    study = two_bus(4, batteries=[battery()], generators=written, control=control, grid=grid)
    on = [bool(mw) for mw in dear_mw] if on is None else on
    shares = share if isinstance(share, list) else [share * each for each in on]
    return Results(folder, study).plan(
        dispatch={1: [60 - mw for mw in dear_mw], 2: dear_mw},
        commitment={1: True, 2: on},
        policy={("b", "w"): [1 - each for each in shares]},
        generator_policy={(2, "w"): shares},
    )


RAMP = {"ramp_mw_per_hour": {2: 10}}
CASES = {
    "below the minimum": ([0, 12, 15, 0], {}, {"generator": 3}),
    "below it with its response": ([0, 18, 20, 0], {"share": 0.5}, {"generator": 2}),
    "output while off": ([0, 15, 4, 0], {"on": [False, True, False, False]}, {"generator": 4}),
    "on for long enough": ([0, 15, 15, 0], {"unit": {"min_up_hours": 2}}, {}),
    "on too briefly": ([0, 15, 15, 0], {"unit": {"min_up_hours": 2.1}}, {"min_up": 1}),
    "cut short by the end": ([0, 0, 0, 15], {"unit": {"min_up_hours": 9, "initial_hours": -1}}, {}),
    "stopped too soon": ([15, 0, 0, 0], {"unit": {"min_up_hours": 4, "initial_hours": 1}}, {"min_up": 2}),
    "off too briefly": ([15, 0, 15, 15], {"unit": {"min_down_hours": 2}}, {"min_down": 1}),
    "started too soon": (
        [0, 15, 15, 15],
        {"unit": {"min_down_hours": 3, "initial_hours": -1}},
        {"min_down": 1},
    ),
    "starts too high": ([0, 26, 40, 40], {"unit": {"start_mw": 20}}, {"start_stop": 6}),
    "starts too high in a shortfall": (
        [0, 20, 40, 40],
        {"unit": {"start_mw": 20}, "share": 0.2},
        {"start_stop": 2},
    ),
    "stops from too high": ([40, 27, 0, 0], {"unit": {"stop_mw": 20}}, {"start_stop": 7}),
    "stops from too high at once": (
        [0] * 4,
        {"unit": {"stop_mw": 20}, "initial_mw": {2: 28}},
        {"start_stop": 8},
    ),
    "no ramp across a switch": ([0, 15, 15, 0], {"grid": RAMP}, {}),
    "the default start limit": ([0, 19, 15, 0], {"grid": RAMP}, {"start_stop": 4}),
    "a ramp between periods on": ([0, 15, 28, 28], {"grid": RAMP}, {"ramp": 3}),
    "must run": ([15, 0, 15, 15], {"unit": {"must_run": True}}, {"status": 1}),
    "unavailable": ([0] * 4, {"on": [True] * 4, "available_mw": {2: 0}}, {"status": 1}),
    "spinning reserve": ([15] * 4, {"available_mw": {1: 50, 2: 30}, "spinning_mw": 20}, {}),
    "none from a unit that is off": ([0] * 4, {"available_mw": {1: 65}, "spinning_mw": 20}, {"spinning": 15}),
    "none from what errors need": (
        [20] * 4,
        {"available_mw": {1: 50, 2: 30}, "spinning_mw": 20, "share": 0.4},
        {"spinning": 4},
    ),
    "none beyond the ramp": (
        [15] * 4,
        {"available_mw": {1: 45}, "initial_mw": {2: 15}, "spinning_mw": 12, "grid": RAMP},
        {"spinning": 2},
    ),
}


@pytest.mark.parametrize(("dear_mw", "changes", "broken"), CASES.values(), ids=CASES)
def test_each_limit_is_checked(tmp_path, dear_mw, changes, broken):
    assert results(tmp_path, dear_mw, **changes).broken() == broken


def test_a_unit_that_is_off_takes_no_share(tmp_path):
    checked = results(tmp_path, [0] * 4, share=[0.3] * 4).validate()
    assert not checked.summary["certified"] and "off" in " ".join(checked.robust["faults"])


def test_a_start_costs_more_when_cold_and_a_stop_has_its_price(tmp_path):
    unit = {"start_cost": {1: 100, 4: 300}, "stop_cost": 7, "initial_hours": -4}
    parts = results(tmp_path, [15, 0, 0, 15], unit).validate().robust["cost_parts"]
    assert (parts["starts"], parts["stops"]) == (300 + 100, 7)


def test_a_plan_without_its_commitment_is_not_certified(tmp_path):
    written = results(tmp_path, [15] * 4).edit("commitment", lambda table: table[table.period < 4])
    assert not written.validate().summary["certified"]


def test_without_the_control_no_unit_may_be_off(tmp_path):
    study = two_bus(batteries=[battery()], generators={"minimum_mw": {2: 15}})
    plan = {"dispatch": {1: 60, 2: 0}, "commitment": {1: True, 2: False}, "policy": {("b", "w"): 1}}
    assert not Results(tmp_path, study).plan(**plan).validate().summary["certified"]
