"""The replays that leave the set, their intervals, and the tables of extremes."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from battopf.files.store import read_json
from battopf.fitting.error_model import ErrorModel, write_error_model
from battopf.stages.validate import validate
from battopf.study.records import Validation
from battopf.validate.replays.rates import independent_interval, overlapping_interval
from battopf.validate.replays.trajectories import replay_trajectories
from tests.validate.by_hand import Results, battery, case_file, two_bus

SHORTFALLS_MW = np.array([0, 5, 10, 12, 20, 30, 3, 4.0])


@pytest.fixture
def results(tmp_path):
    """The robust plan leaves 10 MW of the line free, and the non-robust one none. Errors are exponential."""
    results = Results(tmp_path, two_bus(forecast=20, batteries=[battery(bus=1)]))
    shares = {("b", "w"): 1}
    results.plan(dispatch={1: 70, 2: 10}, policy=shares).plan(
        "nominal", dispatch={1: 80, 2: 0}, policy=shares
    )
    both = np.ones((2, 1, 1))
    history = (-SHORTFALLS_MW[:, None, None], SHORTFALLS_MW / 10, np.arange(8))
    write_error_model(
        results.out, ErrorModel(both / 2, both, 8 * both, 40 * both, np.eye(1), np.eye(1), *history)
    )
    return results.claim(cost=1200, nominal_cost=800)


def test_held_out_windows_are_counted_and_sized(results):
    plans = results.validate().validation["plans"]
    robust, nominal = (plans[name]["held_out"] for name in ("robust", "nominal"))
    assert (robust["samples"], robust["broken"], nominal["broken"]) == (8, 3, 7)
    line = robust["families"]["line"]
    assert (line["median"], line["worst"]) == approx((10, 20))
    assert line["elements"] == [{"element": "line 1-2 (branch 1)", "rate": 3 / 8, "worst": approx(20)}]
    assert results.summary["certified"], "breaches outside the set are a risk, not a fault"


def test_fitted_errors_break_limits_as_often_as_their_distribution_says(results):
    plans = results.validate(samples=20_000).validation["plans"]
    for name, chance in {"robust": np.exp(-10 / 8) / 2, "nominal": 1 / 2}.items():
        low, high = plans[name]["fitted"]["interval"]
        assert low < chance < high < low + 0.015


def test_results_depend_on_the_seed_and_not_on_the_threads(results):
    def written(threads, seed):
        validate(results.case_dir, results.out, Validation(samples=4500, seed=seed), threads)
        return {path.name: path.read_bytes() for path in results.out.glob("*.*")}

    alone = written(threads=1, seed=0)
    rates = read_json(results.out / "validation.json")["plans"]["nominal"]
    assert written(threads=4, seed=0) == alone
    written(threads=4, seed=1)
    reseeded = read_json(results.out / "validation.json")["plans"]["nominal"]
    assert all(reseeded[name]["rate"] != rates[name]["rate"] for name in ("inside_set", "fitted"))


def test_coverage_is_that_of_the_smaller_set(results):
    results.plan("at_max_scale", dispatch={1: 75, 2: 5}, policy={("b", "w"): 1})
    results.claim(status="infeasible", max_scale=0.5, cost_at_max_scale=1000)
    assert results.validate().summary["coverage_at_max_scale"] == 4 / 8


def test_errors_of_ones_own_are_replayed(results):
    rows = replay_trajectories(results.case_dir, results.out, np.reshape([5, -10, -14], (3, 1, 1)))
    assert rows["scale"].tolist() == approx([0.5, 1, 1.4])
    assert rows["inside_set"].tolist() == [True, True, False]
    assert rows["broken"].tolist() == [False, False, True]
    assert rows["line"].tolist() == approx([0, 0, 4])
    with pytest.raises(ValueError, match="finite"):
        replay_trajectories(results.case_dir, results.out, np.full((1, 1, 1), np.nan))


def test_the_interval_for_independent_draws_is_wilsons():
    assert independent_interval(np.arange(100) < 10) == approx([0.0552, 0.1744], abs=1e-4)
    assert independent_interval(np.zeros(100, dtype=bool)) == approx([0, 0.0370], abs=1e-4)


def test_the_interval_for_overlapping_windows_holds_the_true_rate():
    """Each week has its own weather, so its 168 windows are far from 168 trials."""
    rng, weeks = np.random.default_rng(0), np.arange(17).repeat(168)
    held = {"by week": 0, "as if independent": 0}
    for _ in range(200):
        broken = rng.random(len(weeks)) < rng.beta(2, 8, 17)[weeks]
        intervals = overlapping_interval(broken, weeks, 6), independent_interval(broken)
        for name, (low, high) in zip(held, intervals, strict=True):
            held[name] += low <= 0.2 <= high
    assert held["by week"] >= 180
    assert held["as if independent"] < 120


def test_extremes_of_lines_batteries_and_totals(results):
    results.validate()
    line, unit, totals = (
        pd.read_parquet(results.out / f"{name}.parquet").iloc[0]
        for name in ("line_loading", "battery_range", "totals")
    )
    assert line[["lowest_mw", "nominal_mw", "highest_mw", "worst_loading"]].tolist() == approx(
        [60, 70, 80, 1]
    )
    assert unit[["lowest_mwh", "nominal_mwh", "highest_mwh"]].tolist() == approx([40, 50, 60])
    assert totals[["demand_mw", "generation_mw", "batteries_up_mw", "cost"]].tolist() == approx(
        [100, 80, 10, 1200]
    )


def test_a_large_grid_lists_its_most_loaded_lines(tmp_path):
    """A chain of 250 lines with one flow, whose ratings rise along it."""
    buses = [(bus, 3 if bus == 1 else 1, 50 * (bus == 251), 0, 1) for bus in range(1, 252)]
    branches = [(bus, bus + 1, 0.01, 100 + bus, 0, 0) for bus in range(1, 251)]
    grid = {"case": case_file(tmp_path, buses, [(1, 0, 100, 10)], branches)}
    results = Results(tmp_path, two_bus(forecast=20, bus=251, grid=grid, batteries=[battery(bus=1)]))
    results.plan(dispatch={1: 30}, policy={("b", "w"): 1}).validate()
    lines = pd.read_parquet(results.out / "line_loading.parquet")
    assert lines["branch"].tolist() == list(range(1, 41))
    assert lines["worst_loading"].tolist() == approx(40 / (100 + np.arange(1, 41)))
