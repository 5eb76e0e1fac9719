"""Data by period, and the merging of periods whose data are equal."""

import pytest

from tests.solver.running import known
from tests.solver.tiny import TRIANGLE


def test_availability_and_cost_by_period(run):
    """80 MW at 10; then 30 at 10 and 50 at 50; then 80 at 4; then 80 at 15."""
    generators = {
        "available_mw": {1: [80, 30, 80]},
        "cost_per_mwh": {2: [50, 50, 4, 50]},
        "cost_scale": {1: [1, 1, 1, 1.5]},
    }
    study = known("planner_ramps", horizon={"periods": 4}, load={"scale": 0.8}, generators=generators)
    del study["grid"]["ramp_mw_per_hour"]
    summary = run(study).validated()
    assert summary["certified"] and summary["cost"] == pytest.approx(800 + 2800 + 320 + 1200)


@pytest.mark.parametrize("policy", ["aggregate", "general"])
def test_equal_periods_cost_the_same_merged_as_apart(run, policy):
    battery = {"charge_efficiency": 0.9, "discharge_efficiency": 0.9, "charge_mw": 20, "discharge_mw": 20}
    study = {
        "grid": {"case": TRIANGLE},
        "horizon": {"periods": 5, "hours": 0.5},
        "wind": {"farms": [{"name": f"w{bus}", "bus": bus, "forecast_mw": 20} for bus in (1, 2)]},
        "uncertainty": {"model": "explicit", "excess_mw": {"w1": 10, "w2": 5}},
        "batteries": [
            {"name": "near", "bus": 1, "levels_mwh": [0, 20], "initial_mwh": 10} | battery,
            {"name": "far", "bus": 3, "levels_mwh": [0, 200], "initial_mwh": 10} | battery,
        ],
        "policy": policy,
    }
    merged = run(study | {"load": {"scale": [0.8, 1]}})
    apart = run(study | {"load": {"scale": [0.8, *(1 + step * 1e-10 for step in range(4))]}})
    assert merged["variables"] < apart["variables"] and merged.validated()["certified"]
    assert merged["cost"] == pytest.approx(apart["cost"], rel=1e-8)
    assert merged.table("prices").price.to_list() == pytest.approx(apart.table("prices").price.to_list())
