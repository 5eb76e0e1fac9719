"""A schedule on a time-coupled set may pass by the drift from its planned charge."""

import pytest

from tests.validate.by_hand import Results, battery, two_bus


def judged(folder, store, schedule_mw, shortfall):
    errors = {"forecast": 30, "excess": 0, "shortfall": shortfall, "rows": {"horizon_budget": 1}}
    study = two_bus(len(schedule_mw), **errors, batteries=[store], control={"battery_schedule": True})
    output_mw = [70 + power_mw for power_mw in schedule_mw]
    plan = {"dispatch": {1: 0, 2: output_mw}, "policy": {("b", "w"): 1}, "schedule": {"b": schedule_mw}}
    return Results(folder, study).plan(**plan).broken()


@pytest.mark.parametrize(("shortfall", "broken"), [(10, {}), (11, {"battery_energy": 1})])
def test_one_periods_error_is_counted_once(tmp_path, shortfall, broken):
    assert judged(tmp_path, battery(initial_mwh=30), [-10, -10, 10, 10], shortfall) == broken


def test_curves_can_stretch_a_drift_beyond_their_steepest_slope(tmp_path):
    """The plan goes 30, 30, 80, 6, 30. A shortfall of 4 MWh at the start takes 8 MWh to make up.

    So the charge is 8 short from then on, and falls 2 below empty, though no slope is over 1.
    """
    store = battery(
        initial_mwh=30, levels_mwh=[0, 40, 100], charge_efficiency=[0.5, 1], discharge_mw=90, charge_mw=90
    )
    assert "battery_energy" in judged(tmp_path, store, [0, 60, -74, 48], shortfall=[4, 0.001, 0.001, 0.001])
