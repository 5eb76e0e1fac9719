"""The six steps from history to a set. The set is judged as it is written, by its box and its rows."""

import json
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import linprog

from battopf.errors import InputError
from battopf.fitting.calibration import conformal_quantile, coverage_error
from battopf.fitting.error_model import read_error_model
from battopf.fitting.fit_summary import calibration_record
from battopf.fitting.fits import fit_errors
from battopf.fitting.forecast_set import make_forecast_set
from battopf.fitting.held_out_days import Backtest
from battopf.fitting.history_summary import history_lines
from battopf.fitting.weather import quantile_curve
from battopf.fitting.weibull import fit_weibull
from battopf.fitting.windows import Windows
from battopf.history.wind.reader import read_history
from battopf.history.wind.split import CALIBRATION, DEALS, FITTING, HELD_OUT, WEEK_S
from battopf.stages.uncertainty import uncertainty
from battopf.study import read_study
from benchmarks import forward_test, wind_sets
from benchmarks.reference.synthetic_wind import SCALE_MS, SHAPE, speeds_ms
from tests.fitting.written import holds_the_farms_errors, inequalities
from tests.history.making import FITTED, ROOT, history_of, hourly, make_study

SPEEDS = speeds_ms(days=126, sites=2)
PART_OF_ROW = np.arange(len(SPEEDS)) // 168 % 3
RTS = {"actual": "rts-gmlc"}


def speed_study(folder, speeds=SPEEDS, farms=2, periods=6, start="2001-04-25 12:00", **sections):
    speeds.to_csv(folder / "speeds.csv")
    history = {"actual": "speeds.csv", "quantity": "speed"}
    return make_study(folder, history, farms, periods, start=start, **{"uncertainty": FITTED} | sections)


@pytest.fixture(scope="module")
def rts_day():
    farms = [{"site": "317_WIND_1"}, {"site": "303_WIND_1"}, {"site": "317_WIND_1", "capacity_mw": 200}]
    series = {"grid": {"case": "matpower:case_RTS_GMLC"}, "load": {"by_area_mw": "rts-gmlc"}}
    return make_study(ROOT, RTS, farms, 6, start="2020-11-26 06:00", uncertainty=FITTED, **series)


@pytest.fixture(scope="module")
def rts_forecast_set(rts_day):
    return make_forecast_set(rts_day)


def test_whole_weeks_are_dealt_in_turn_and_no_window_crosses_one(rts_forecast_set):
    first_s = rts_forecast_set.forecaster.history.actual.first_s
    for part, windows in enumerate(rts_forecast_set.calibration.by_site):
        first, last = ((windows.starts_s + offset_s - first_s) // WEEK_S for offset_s in (0, 6 * 3600 - 1))
        assert (first == last).all()
        assert set(first % 3) == {part}


def test_a_reused_site_is_rotated_by_whole_days_within_its_part(rts_forecast_set):
    for windows in rts_forecast_set.calibration.by_farm:
        start_of = {
            error.tobytes(): start
            for error, start in zip(windows.error[..., 0], windows.starts_s, strict=True)
        }
        shifts_s = [start_of[error.tobytes()] for error in windows.error[..., 2]] - windows.starts_s
        assert np.mean((shifts_s % 86_400 == 0) & (shifts_s != 0)) == 1


@pytest.mark.parametrize("quantity", ["speed", "power", "power with a forecast"])
@pytest.mark.parametrize(("part", "is_same"), [(HELD_OUT, True), (CALIBRATION, False), (FITTING, False)])
def test_held_out_data_alone_cannot_influence_the_set(tmp_path, quantity, part, is_same):
    """Three farms on two sites, with default capacities. The study's forecast reads fitting weeks only."""

    def results(changed):
        rng = np.random.default_rng(1)
        for name, values in (("actual", SPEEDS.copy()), ("forecast", SPEEDS.shift(3).bfill())):
            values[changed] = rng.uniform(0, 20, values[changed].shape)
            values.iloc[np.flatnonzero(changed)[:50]] = np.nan
            values.to_csv(tmp_path / f"{name}.csv")
        history = {"actual": "actual.csv", "quantity": quantity.split()[0]}
        history |= {"forecast": "forecast.csv"} if "forecast" in quantity else {}
        farms = 3 if quantity == "speed" else [{}] * 3
        uncertainty(
            make_study(tmp_path, history, farms, 6, start="2001-04-20 12:00", uncertainty=FITTED), tmp_path
        )
        record = json.loads((tmp_path / "uncertainty.json").read_text())
        model = read_error_model(tmp_path)
        return (
            (tmp_path / "set.json").read_text(),
            [part.tolist() for part in (model.share, model.shape, model.scale_mw)],  # these value the caps
            record["fits"],
            record["speed_fits"],
            record["held_out_coverage"],
        )

    *before, coverage_before = results(PART_OF_ROW < 0)
    *after, coverage_after = results(part == PART_OF_ROW)
    assert (before == after) == is_same
    assert coverage_before != coverage_after


@pytest.mark.parametrize(
    ("hours", "expected"), [(2, [15, 40, np.nan]), (0.5, [10, 10, 20]), (1.5, [40 / 3, 20, 40])]
)
def test_history_is_averaged_over_periods_and_gaps_stay_gaps(tmp_path, hours, expected):
    series = history_of(tmp_path, hourly("a", [10, 20, "", 40, "", "", 100])).actual
    means = series.means(series.first_s + 3600 * hours * np.arange(4)[None], min_present=0.3)
    assert 100 * means.ravel() == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("start", ["2001-04-25 12:00", "2001-04-25 12:30"])
def test_a_made_forecast_reads_only_what_precedes_its_start(tmp_path, start):
    def forecast_mw(changed_from):
        speeds = SPEEDS.copy()
        speeds.loc[changed_from:] = 7.77
        return (
            make_forecast_set(speed_study(tmp_path, speeds, 5, start=start, uncertainty={}))
            .outlooks[0]
            .forecast_mw.tolist()
        )

    assert forecast_mw("2002") == forecast_mw("2001-04-25 12:00") != forecast_mw("2001-04-25 11:00")


def test_the_set_of_a_made_forecast_widens_with_lead_time(tmp_path):
    sizer = make_forecast_set(speed_study(tmp_path)).calibration.sizer
    assert (np.diff(sizer.gamma_mw(np.full((6, 2), 0.4), np.ones((6, 2))), axis=1) > 0).all()


def test_the_weibull_fit_is_the_most_likely_one():
    sizes = 0.2 * np.random.default_rng(0).weibull(1.3, 500)
    shape, _, scale = stats.weibull_min.fit(sizes, floc=0)
    assert fit_weibull(sizes) == pytest.approx((shape, scale), rel=1e-3)


def test_errors_are_fitted_by_sign_and_level_with_a_mass_at_zero():
    rng = np.random.default_rng(0)
    level = rng.choice([0.1, 0.8], (40_000, 1, 1))
    sign = rng.choice([1, -1, 0], level.shape, p=[0.5, 0.3, 0.2])
    error = sign * np.where(sign > 0, 1 - level, level) / 4 * rng.weibull(2, level.shape)
    fit = fit_errors(
        Windows(np.arange(len(level)), level, error, np.ones(level.shape)), overlap=1, has_leads=False
    )
    gamma = fit.size_exceeded(np.array([[[0.1]], [[0.8]]]), np.array([0]), 0.1).reshape(2, 2)
    expected = np.array([[0.9, 0.2], [0.1, 0.8]]) / 4 * np.sqrt(np.log([[5], [3]]))
    assert gamma == pytest.approx(expected, rel=0.03)


def test_the_set_has_budgets_and_fleet_limits_by_period_and_over_the_horizon(rts_forecast_set):
    kinds = [
        (bool(row.excess), bool(row.shortfall), row.periods)
        for row in rts_forecast_set.explicit_study().uncertainty.rows
    ]
    signs = [(True, True), (True, False), (False, True)]
    assert kinds == [(*sign, periods) for periods in ("each", "all") for sign in signs]


def test_the_box_is_clipped_to_physics_but_the_budget_keeps_its_weights(rts_forecast_set):
    matrix, _, box_mw = inequalities(rts_forecast_set.explicit_study())
    room_mw = np.stack(
        [
            rts_forecast_set.outlooks[0].capacity_mw - rts_forecast_set.outlooks[0].forecast_mw,
            rts_forecast_set.outlooks[0].forecast_mw,
        ]
    )
    unclipped_mw = 1 / matrix[:6].sum(axis=0).reshape(box_mw.shape)
    assert box_mw == pytest.approx(np.minimum(unclipped_mw, room_mw))
    assert (unclipped_mw > room_mw + 1).any()


def test_the_conformal_quantile_counts_separate_windows_only():
    scores = np.arange(1.0, 101)
    assert [conformal_quantile(scores, count, 0.9) for count in (100, 20, 9)] == [91, 95, 100]


def test_the_sampling_error_counts_weeks_not_windows():
    by_week = np.array([1.0, 1, 0, 1, 0])
    assert coverage_error(by_week.repeat(50), np.arange(5).repeat(50)) == pytest.approx(stats.sem(by_week))


def test_each_held_out_day_is_judged_by_its_own_written_set(rts_day, rts_forecast_set):
    backtest = Backtest(rts_day)
    assert len(backtest.days) == 17 * 7
    assert {(start.hour, (start.timetuple().tm_yday - 1) // 7 % 3) for start in backtest.days} == {
        (6, HELD_OUT)
    }
    days = [backtest.day(start) for start in backtest.days]
    for day in days:
        assert day.inside == holds_the_farms_errors(day)
    assert 0.8 < np.mean([day.inside for day in days]) < 1
    assert days[0].study.load.by_area_mw != days[1].study.load.by_area_mw


def test_a_backtest_day_adds_up_to_what_the_farm_produced(tmp_path):
    SPEEDS.to_csv(tmp_path / "power.csv")
    backtest = Backtest(
        make_study(tmp_path, {"actual": "power.csv", "capacity_mw": 30}, [{}], 6, uncertainty=FITTED)
    )
    start = backtest.days[3]
    day = backtest.day(start)
    produced_mw = SPEEDS.site1[start : start + timedelta(hours=5)]
    assert day.study.wind.farms[0].forecast_mw + day.errors_mw[:, 0] == pytest.approx(produced_mw.to_numpy())


def test_the_cap_binds_the_worst_error_of_the_fleet(tmp_path):
    study = speed_study(tmp_path, farms=3, uncertainty=FITTED | {"max_total_error": 0.089})
    forecast_set = make_forecast_set(study)
    matrix, limits, box_mw = inequalities(forecast_set.explicit_study())
    worst_mw = np.empty((2, 6))
    for side, period in np.ndindex(worst_mw.shape):
        gain = np.zeros(box_mw.shape)
        gain[side, period] = 1
        bounds = [(0, most) for most in box_mw.ravel()]
        worst_mw[side, period] = -linprog(-gain.ravel(), matrix, limits, bounds=bounds).fun
    assert (worst_mw / forecast_set.outlooks[0].forecast_mw.sum(axis=1)).max() == pytest.approx(0.089)
    uncertainty(study, tmp_path)
    record = json.loads((tmp_path / "uncertainty.json").read_text())
    assert record["held_out_coverage"] < record["cap"]["coverage_before"] - 0.3


def held_out_coverage(study, deal=DEALS[0]):
    return make_forecast_set(study, read_history(study, deal)).error_model().coverage_at(1)


def test_coverage_on_rts_gmlc_however_the_weeks_are_dealt():
    study = make_study(ROOT, RTS, [{}] * 4, 6, uncertainty=FITTED)
    misses = np.array([held_out_coverage(study, deal) for deal in DEALS]) - 0.9
    assert np.abs(misses).max() < 0.07
    assert abs(misses.mean()) < 0.03


def test_a_long_synthetic_series_gives_its_coverage_and_its_weibull(tmp_path):
    uncertainty(speed_study(tmp_path, speeds_ms(days=3653, sites=2)), tmp_path)
    record = json.loads((tmp_path / "uncertainty.json").read_text())
    assert record["held_out_coverage"] == pytest.approx(0.9, abs=0.02)
    assert 0 < record["held_out_coverage_error"] < 0.01
    for fit in record["speed_fits"]:
        assert (fit["shape"], fit["scale_ms"]) == pytest.approx((SHAPE, SCALE_MS), rel=0.05)


def test_the_set_needs_less_storage_than_a_box_of_equal_coverage(rts_forecast_set, monkeypatch):
    monkeypatch.setattr(wind_sets, "FORECASTS_PER_DEAL", 8)
    fitted, history = rts_forecast_set.calibration, rts_forecast_set.forecaster.history
    own, box = (wind_sets.measured(each, history) for each in (fitted, wind_sets.plain_box(fitted, history)))
    assert own["coverage"] == pytest.approx(box["coverage"], abs=0.05)
    assert own["storage MWh/MW"] < 0.75 * box["storage MWh/MW"]
    assert own["shortfall MW/MW"] < box["shortfall MW/MW"]


def test_draws_keep_the_correlation_across_farms_and_time(tmp_path):
    study = speed_study(tmp_path)
    uncertainty(study, tmp_path)
    draws = read_error_model(tmp_path).draw(np.random.default_rng(0), 4000)
    real = make_forecast_set(study).calibration.by_farm[FITTING].error
    drawn, seen = (
        pd.DataFrame(each.reshape(len(each), -1)).corr("spearman").to_numpy() for each in (draws, real)
    )
    assert seen[-1, -2] > 0.2
    assert seen[-1, -3] > 0.7
    assert drawn[-1, -3:] == pytest.approx(seen[-1, -3:], abs=0.12)


@pytest.mark.parametrize(("periods", "coverage", "weeks"), [(6, 0.9, 3), (24, 0.9, 6), (6, 0.99, 12)])
def test_too_little_history_says_how_much_is_enough(tmp_path, periods, coverage, weeks):
    def forecast_set(length):
        fitted = FITTED | {"coverage": coverage}
        return make_forecast_set(
            speed_study(tmp_path, SPEEDS[: 168 * length], 2, periods, None, uncertainty=fitted)
        )

    with pytest.raises(InputError, match=f"wind.history.actual: too little history.*at least {weeks} weeks"):
        forecast_set(2)
    assert forecast_set(weeks).calibration.coverage == coverage


def test_steps_of_a_whole_week_leave_room_for_a_forecast(tmp_path):
    weekly = speeds_ms(days=3000, sites=2).resample("7D").mean()
    assert held_out_coverage(speed_study(tmp_path, weekly, start=None)) == pytest.approx(0.9, abs=0.1)


def test_a_start_outside_the_history_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"wind.start: .*runs from 2001-01-01 00:00 to 2001-05-07 00:00"):
        make_forecast_set(speed_study(tmp_path, start="2002-01-01 00:00"))


def test_what_was_read_is_put_in_words(tmp_path):
    speeds = SPEEDS.copy()
    speeds.iloc[5:8, 0] = np.nan
    text = "\n".join(history_lines(speed_study(tmp_path, speeds, farms=3)))
    assert "speeds.csv: 3,024 rows, every 60 min, from 2001-01-01 00:00 to 2001-05-06 23:00" in text
    for words in ("farm3 reads 'site1'", "taken as m/s", "rotated by whole days", "3 of 6,048 values"):
        assert words in text


def test_the_polish_forecast_averages_the_papers_wind():
    fleet_mw = (
        make_forecast_set(read_study(ROOT / "config/studies/polish.yaml")).outlooks[0].forecast_mw.sum(axis=1)
    )
    assert [fleet_mw[:periods].mean() for periods in (6, 8, 10, 12)] == pytest.approx([4500] * 4, rel=0.01)


def test_calm_and_windy_horizons_are_covered_alike_going_forward():
    horizons = forward_test.judged(make_study(ROOT, RTS, [{}] * 4, 6, uncertainty=FITTED), 12, 8)
    assert horizons.inside.mean() == pytest.approx(0.9, abs=0.04)
    assert forward_test.by_third(horizons) == pytest.approx([0.9] * 3, abs=0.05)


def test_the_weather_curve_follows_a_known_quantile_and_is_flat_on_little_data():
    rng = np.random.default_rng(0)
    weather = rng.random(20_000)
    values = (1 + 4 * weather) * rng.random(len(weather))
    curve = quantile_curve(weather, values, 0.9, independent=len(weather))
    assert curve.at(np.array([0.25, 0.5, 0.75])) == pytest.approx([1.8, 2.7, 3.6], rel=0.03)
    assert len(quantile_curve(weather, values, 0.9, independent=50).knots) == 1


def test_the_record_names_the_third_that_holds_the_studys_forecast(rts_forecast_set):
    record = calibration_record(
        rts_forecast_set, rts_forecast_set.calibration, rts_forecast_set.error_model()
    )
    own = (
        rts_forecast_set.outlooks[0].forecast_mw.sum(axis=1).mean()
        / rts_forecast_set.outlooks[0].capacity_mw.sum()
    )
    assert record["like_this"]["forecast_from"] <= own <= record["like_this"]["forecast_to"]
    covered = sum(third["windows"] * third["coverage"] for third in record["by_weather"])
    assert covered == pytest.approx(record["held_out_windows"] * record["held_out_coverage"])
