"""The backtest with re-dispatch: its runs of days, the state that they carry, its figures and its page."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import battopf
from battopf.files.store import read_json
from battopf.real_time import sides
from battopf.stages.backtest import backtest
from battopf.stages.backtest_batch import backtest_batch
from battopf.stages.backtest_costs import mean_interval
from battopf.stages.backtest_runs import runs_of
from battopf.stages.ingest import ingest
from battopf.stages.ptdf import ptdf
from tests.report.pages import Page
from tests.report.tabs import LAPTOP, PHONE, Tab
from tests.validate.by_hand import TWO_BUS, battery, two_bus

DAYS = 3


def study_with_history(folder):
    """Four periods a day. Where the wind fails, the slow dear unit is needed."""
    rng, times = np.random.default_rng(5), pd.date_range("2021-01-04", periods=4 * 7 * 30, freq="6h")
    forecast_mw = rng.uniform(20, 50, len(times)).round(1)
    for name, values_mw in {
        "forecast": forecast_mw,
        "actual": (forecast_mw + rng.normal(0, 14, len(times))).clip(0, 60),
    }.items():
        pd.DataFrame({"time": times, "w": values_mw.round(1)}).to_csv(folder / f"{name}.csv", index=False)
    history = {name: str(folder / f"{name}.csv") for name in ("actual", "forecast")}
    return battopf.load_study(
        {
            "grid": {"case": TWO_BUS},
            "horizon": {"periods": 4, "hours": 6},
            "wind": {
                "history": history,
                "start": "2021-02-01 00:00",
                "farms": [{"name": "w", "bus": 2, "capacity_mw": 60}],
            },
            "uncertainty": {"model": "weibull", "coverage": 0.9},
            "batteries": [battery(levels_mwh=[0, 20], initial_mwh=10, charge_mw=2, discharge_mw=2)],
            "generators": {
                "minimum_mw": {2: 10},
                "commitment": {2: {"min_down_hours": 12, "start_cost": 300}},
            },
            "control": {"commitment": True, "generators": True, "output_caps": True},
            "real_time": {"look_ahead_hours": 12, "stored_energy_per_mwh": 30},
        }
    )


@pytest.fixture(scope="module")
def tested(tmp_path_factory):
    """The record, its folder, and the study that each side was given on each day."""
    folder, given, start = tmp_path_factory.mktemp("backtest"), [], sides.Operator.__init__
    study = study_with_history(folder)
    ingest(study, folder / "case")
    ptdf(folder / "case")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            sides.Operator,
            "__init__",
            lambda self, own, *more: (given.append(own), start(self, own, *more))[1],
        )
        for number in (1, 2):
            backtest_batch(study, folder / "case", folder / str(number), number, 2, DAYS)
    backtest([folder / "1", folder / "2"], folder)
    return read_json(folder / "backtest.json"), folder, given


def test_the_robust_side_loses_nothing_inside_the_set_where_the_bare_forecast_does(tested):
    figures = tested[0]["sides"]
    assert list(figures) == ["robust", "reserve_only", "reserve_0", "reserve_10", "reserve_20", "foresight"]
    assert figures["robust"]["lost_inside_set_mwh"] == figures["foresight"]["lost_mwh"] == 0
    assert figures["reserve_0"]["lost_inside_set_mwh"] > 1
    assert figures["reserve_0"]["mean_lost_load_cost"] == approx(
        5000 * figures["reserve_0"]["lost_mwh"] / DAYS
    )
    assert min(figures, key=lambda side: figures[side]["mean_cost"]) == "foresight"
    assert not any(each["days_with_broken_limit"] for each in figures.values())


def test_each_side_starts_a_day_where_it_ended_the_last_and_pays_for_what_it_lacks_at_the_end(tested):
    record, _, given = tested
    for position, side in enumerate(record["sides"]):
        days, studies = [day["sides"][side] for day in record["days"]], given[position::6]
        charges_mwh = [day["hourly"]["charge_mwh"][-1] for day in days]
        assert [each.batteries[0].initial_mwh for each in studies] == approx(
            [10, *charges_mwh[:-1]], abs=0.006
        )
        assert [sum(each.generators.initial_mw.values()) for each in studies[1:]] == approx(
            [day["hourly"]["generator_mw"][-1] for day in days[:-1]], abs=0.006
        )
        assert [day["lack_cost"] for day in days] == approx(
            [0, 0, 30 * max(10 - charges_mwh[-1], 0)], abs=0.2
        )
        assert all(
            day["cost"] == approx(day["operating_cost"] + day["lost_load_cost"] + day["lack_cost"])
            for day in days
        )
    hours = {each.generators.commitment[2].initial_hours for each in given[6:]}
    assert min(hours) < 0 < max(hours) and all(each % 6 == 0 or abs(each) > 1e5 for each in hours)


def test_the_page_compares_the_sides_and_opens_each_day(tested):
    record, folder, _ = tested
    page = Page((folder / "backtest.html").read_text())
    assert "than the best rule" in page.first_screen and f"Only {DAYS} of the" in page.first_screen
    shown = [page.traces("Stored energy", view)["Robust"]["y"] for view in range(DAYS)]
    assert sorted(shown) == sorted(day["sides"]["robust"]["hourly"]["charge_mwh"] for day in record["days"])


def test_a_reader_opens_another_day_in_a_browser(browser, tested):
    record, folder, _ = tested
    tab = Tab(browser, folder / "backtest.html", LAPTOP)
    tab.settle()
    for day in record["days"]:
        tab.card("Lost load").locator("select").select_option(label=day["start"])
        tab.settle()
        drawn = tab.card("Stored energy").locator(".plot").evaluate("(plot) => plot.data[0].y")
        assert drawn == day["sides"]["robust"]["hourly"]["charge_mwh"]
    tab.page.set_viewport_size(PHONE)
    tab.settle()


@pytest.mark.parametrize(("horizon", "lengths"), [({"periods": 24}, [7, 7, 3]), ({"periods": 12}, [1] * 17)])
def test_days_form_runs_only_if_the_horizon_reaches_the_next(horizon, lengths):
    study = battopf.load_study(two_bus() | {"horizon": horizon})
    days = [datetime(2021, 1, 4) + timedelta(days=day) for day in (*range(7), *range(21, 28), 42, 43, 44)]
    assert list(map(len, runs_of(study, days, None))) == lengths
    assert [sum(map(len, runs_of(study, days, most))) for most in range(1, 19)] == [*range(1, 18), 17]


def test_the_interval_is_students_on_the_weeks_means():
    values = np.random.default_rng(0).normal(size=(5, 7))
    expected = stats.ttest_1samp(values.mean(axis=1), 0).confidence_interval()
    assert mean_interval(values.ravel(), np.arange(5).repeat(7)) == approx(list(expected))
    assert mean_interval(values[0], np.zeros(7)) is None
