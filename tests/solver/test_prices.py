"""Prices and savings against finite differences of the optimal cost."""

from copy import deepcopy

import numpy as np
import pytest

from tests.solver.running import known
from tests.solver.tiny import battery, near_and_far, tiny_study

STEP = 0.01
EXACT = {"solver": {"gap": 1e-9}}


def with_loads(study, loads_mw):
    """(period, bus)"""
    by_bus = {bus: series.tolist() for bus, series in enumerate(loads_mw.T, 1)}
    return study | EXACT | {"load": {"by_bus_mw": by_bus}}


STUDIES = {
    "aggregate": tiny_study(np.random.default_rng(1), 2, "inside", segments=1) | {"policy": "aggregate"},
    "general": tiny_study(np.random.default_rng(2), 2, "inside", segments=1) | {"policy": "general"},
    "binaries": near_and_far(slow_mw=5),
    "schedule": tiny_study(np.random.default_rng(3), 2, "inside") | {"control": {"battery_schedule": True}},
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_price_is_the_cost_of_one_more_mwh(run, name):
    study = STUDIES[name]
    loads_mw = np.outer(np.linspace(110, 170, study["horizon"]["periods"]), [0, 0, 1])
    solved = run(with_loads(study, loads_mw))
    prices = solved.table("prices").pivot(index="period", columns="bus", values="price").to_numpy()
    assert np.ptp(prices[-1]) > 1, "the lines should be congested"
    for place in np.ndindex(prices.shape):
        more_mw = loads_mw.copy()
        more_mw[place] += STEP
        rise = (run(with_loads(study, more_mw))["cost"] - solved["cost"]) / STEP / study["horizon"]["hours"]
        assert prices[place] == pytest.approx(rise, abs=1e-2), place


def test_prices_under_quadratic_costs(run):
    study = known("case9_paper")
    solved = run(study)
    prices = solved.table("prices").set_index("bus").price
    for bus, load_mw in ((5, 90), (7, 100), (9, 125)):
        low, high = (
            run(study | {"load": {"by_bus_mw": {bus: load_mw + way}}})["cost"] for way in (-0.1, 0.1)
        )
        assert prices[bus] == pytest.approx((high - low) / 0.2, rel=2e-3)


@pytest.mark.parametrize("policy", ["aggregate", "general"])
def test_savings_are_what_one_more_unit_saves(run, policy):
    study = near_and_far(slow_mw=5, policy=policy)
    study["wind"]["farms"].append({"name": "v", "bus": 1, "forecast_mw": 5})
    study["uncertainty"] = {"model": "explicit", "excess_mw": {"w": 10, "v": 6}}
    study["batteries"] = [
        battery("short", 1, [0, 60], 50, charge_efficiency=0.8),
        battery("slow", 1, [0, 400], 50, charge_mw=3),
        battery("far", 3, [0, 400], 200),
    ]
    solved = run(study)
    savings = solved.table("savings").set_index(["kind", "element"]).saving

    def saved(change):
        changed = deepcopy(study)
        change(changed)
        return pytest.approx((solved["cost"] - run(changed)["cost"]) / STEP, abs=1e-3)

    wider = saved(lambda changed: changed["grid"].update(line_limits_mw={"1-3": 60 + STEP}))
    larger = saved(lambda changed: changed["batteries"][0].update(levels_mwh=[0, 60 + STEP]))
    faster = saved(lambda changed: changed["batteries"][1].update(charge_mw=3 + STEP))
    assert 0 < savings["line_mw", "1-3 (branch 2)"] == wider
    assert 0 < savings["battery_mwh", "short"] == larger
    assert 0 < savings["battery_mw", "slow"] == faster
    assert savings["battery_mw", "far"] == savings["battery_mwh", "far"] == 0
