"""Conditions (a), (b) and (c), and the envelope of a schedule, on numbers worked out by hand."""

import numpy as np
import pytest
from pytest import approx

from battopf.validate.replays.trajectories import replay_trajectories
from tests.validate.by_hand import Results, battery, two_bus

CURVED = {
    "levels_mwh": [0, 40, 60, 100],
    "charge_efficiency": [1, 0.8, 0.5],
    "discharge_efficiency": [0.5, 0.8, 1],
}
SCHEDULED = {"battery_schedule": True}


def alone(tmp_path, unit, schedule=0, **study):
    """One battery takes all of the error, and generator 2 makes up for its schedule."""
    results = Results(tmp_path, two_bus(batteries=[unit], **study))
    dispatch = {1: 20, 2: 40 + np.array(schedule)}
    return results.plan(dispatch=dispatch, policy={("b", "w"): 1}, schedule={"b": schedule})


@pytest.mark.parametrize(
    ("excess", "shortfall", "over"),
    # From 50 MWh it takes 10/0.8 + 40/0.5 = 92.5 to fill, and 10·0.8 + 40·0.5 = 28 to empty.
    [(46.25, 14, 0), (47, 14, 1.5), (46.25, 15, 2)],
)
def test_charge_range_follows_the_curves(tmp_path, excess, shortfall, over):
    results = alone(tmp_path, battery(**CURVED), periods=2, excess=excess, shortfall=shortfall)
    assert results.broken() == approx({"battery_energy": over} if over else {})
    assert results.replayed() == results.replayed("inside_set") == results.broken()


def test_a_horizon_budget_spares_energy(tmp_path):
    study = {"periods": 3, "shortfall": 20}
    assert alone(tmp_path, battery(), **study).broken() == approx({"battery_energy": 10})
    assert alone(tmp_path, battery(), rows={"horizon_budget": 2.5}, **study).broken() == {}


def test_a_run_may_not_pass_the_room_above_its_segments_edge(tmp_path):
    results = alone(tmp_path, battery(**CURVED), periods=3)
    errors = np.array([[50, 50, 10], [50, -1, 50]], dtype=float)[:, :, None]
    replayed = replay_trajectories(results.case_dir, results.out, errors)
    # The first run starts in the segment from 40 MWh, which leaves 20/0.8 + 40/0.5 = 105.
    assert replayed["battery_run"].tolist() == approx([5, 0])
    assert replayed["battery_energy"].tolist() == approx([17.5, 5.5])


@pytest.mark.parametrize(
    ("key", "limits"),
    [
        ("charge_mw", [50, 50, 9]),
        ("charge_mw", [9, 50, 50]),
        ("discharge_mw", [50, 50, 9]),
        ("discharge_mw", [9, 50, 50]),
    ],
)
def test_an_ignored_taper_is_caught_for_each_history_and_direction(tmp_path, key, limits):
    tapered = battery(levels_mwh=[0, 35, 65, 100], **{key: limits})
    assert alone(tmp_path, tapered, periods=2).broken() == {}
    results = alone(tmp_path, tapered, periods=3)
    assert (
        results.broken()
        == results.replayed()
        == results.replayed("inside_set")
        == approx({"battery_power": 1})
    )
    assert results.robust["constraints"]["battery_power"]["period"] == 3


@pytest.mark.parametrize(("excess", "broken"), [(10, {}), (10.00005, {}), (10.01, {"battery_power": 0.01})])
def test_touching_a_breakpoint_is_not_entering(tmp_path, excess, broken):
    results = alone(tmp_path, battery(levels_mwh=[0, 60, 100], charge_mw=[50, 2]), periods=2, excess=excess)
    assert results.broken() == approx(broken)
    assert bool(results.replayed("inside_set")) == bool(broken)


def test_a_start_on_a_breakpoint_takes_the_slower_side(tmp_path):
    slow_below = battery(levels_mwh=[0, 50, 100], charge_mw=[4, 50])
    results = alone(tmp_path, slow_below, periods=2, excess=[3, 10], shortfall=0)
    assert results.broken() == results.replayed() == approx({"battery_power": 6})


def test_the_worst_point_stops_inside_a_narrow_slow_segment(tmp_path):
    narrow = battery(levels_mwh=[0, 52, 53, 100], charge_mw=[50, 9, 50])
    results = alone(tmp_path, narrow, periods=2)
    assert results.broken() == results.replayed() == approx({"battery_power": 1})


@pytest.mark.parametrize(("limit", "excess"), [(12, 0), (14, 1)])
def test_history_and_power_share_a_coupled_budget(tmp_path, limit, excess):
    # Entering takes 6 MWh and the limit there is 6 MW: min(A − 6, U − 6) with A + U ≤ limit.
    rows = {"rows": [{"excess": {"w": 1}, "limit": limit, "periods": "all"}]}
    results = alone(tmp_path, battery(levels_mwh=[0, 56, 100], charge_mw=[50, 6]), periods=2, rows=rows)
    assert results.broken() == results.replayed() == approx({"battery_power": excess} if excess else {})


@pytest.mark.parametrize(
    ("schedule", "broken"),
    [([30, -21.6], {}), ([30, -22.4], {"final_charge": 1}), ([46, -30], {"battery_power": 1})],
)
def test_a_schedule_keeps_its_charge_and_its_power(tmp_path, schedule, broken):
    lossy = battery(charge_efficiency=0.9, discharge_efficiency=0.8)
    results = alone(tmp_path, lossy, schedule, periods=2, excess=5, shortfall=5, control=SCHEDULED)
    assert results.broken() == approx(broken)


def test_the_envelope_is_checked_in_every_period(tmp_path):
    results = alone(tmp_path, battery(charge_mw=99), [43, -40], periods=2, control=SCHEDULED)
    assert results.broken() == results.replayed() == approx({"battery_energy": 3})
    assert results.robust["constraints"]["battery_energy"]["period"] == 1


@pytest.mark.parametrize(
    ("first", "broken"), [(9, {}), (10, {"battery_power": 3}), (11, {"battery_power": 3})]
)
def test_a_charge_pinned_on_a_breakpoint_takes_the_slower_side(tmp_path, first, broken):
    tapered = battery(levels_mwh=[0, 60, 100], charge_mw=[50, 2])
    results = alone(tmp_path, tapered, [first, 5], periods=2, excess=0, shortfall=0, control=SCHEDULED)
    assert results.broken() == approx(broken)


def test_a_schedule_on_a_time_coupled_set_is_not_held_to_the_envelope(tmp_path):
    study = {"periods": 3, "shortfall": 20, "rows": {"horizon_budget": 2}, "control": SCHEDULED}
    assert alone(tmp_path, battery(), **study).broken() == {}
    assert alone(tmp_path, battery(), [1, 0, 0], **study).broken() == {}
    assert alone(tmp_path, battery(), [-12, 0, 12], **study).broken() == approx({"battery_energy": 2})


def test_a_schedule_needs_its_control(tmp_path):
    assert alone(tmp_path, battery(), [2, -2], periods=2).broken() == approx({"schedule": 2})
