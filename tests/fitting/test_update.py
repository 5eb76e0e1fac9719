"""A forecast that is corrected by its last error, and by nothing later."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from battopf.errors import InputError
from battopf.fitting.forecast_set import make_forecast_set
from battopf.fitting.history_summary import history_lines
from battopf.history.wind.split import CALIBRATION, HELD_OUT
from benchmarks import wind_sets
from benchmarks.reference.synthetic_wind import speeds_ms
from tests.history.making import FITTED, ROOT, make_study

KEPT = 0.8
FORECAST = 30 + 3 * speeds_ms(days=126, sites=2)
ACTUAL = FORECAST + lfilter([3], [1, -KEPT], np.random.default_rng(0).standard_normal(FORECAST.shape), axis=0)
PART_OF_ROW = np.arange(len(ACTUAL)) // 168 % 3
START = "2001-03-30 12:00"


def study(folder, actual=ACTUAL, start=START, farms=3, keys=None, **sections):
    actual.to_csv(folder / "actual.csv")
    FORECAST.to_csv(folder / "forecast.csv")
    history = {"actual": "actual.csv", "forecast": "forecast.csv", "update": True} | (keys or {})
    return make_study(folder, history, farms, 6, start=start, **sections)


def changed(rows):
    return ACTUAL.mask(np.column_stack([rows, rows]), 1.2 * ACTUAL.to_numpy()[::-1])


def test_the_last_error_fades_as_it_does_in_history(tmp_path):
    found = make_forecast_set(study(tmp_path, farms=[{}] * 2, keys={"capacity_mw": 150}))
    kept = KEPT ** np.arange(1, 7)
    assert found.forecaster.fade.weights == pytest.approx(np.outer(kept, [1, 0]), abs=0.08)
    last_mw = (ACTUAL - FORECAST).loc["2001-03-30 11:00"].to_numpy()
    assert found.outlooks[0].forecast_mw - FORECAST[START:][:6].to_numpy() == pytest.approx(
        np.outer(kept, last_mw), abs=0.7
    )
    assert np.abs(last_mw).max() > 3


@pytest.mark.parametrize("start", [START, "2001-03-30 12:30", "2001-01-01 12:00"])
def test_nothing_from_the_start_onwards_reaches_the_forecast(tmp_path, start):
    """Not by the fade, by a reused site's other days, or by a default capacity."""

    def forecast_mw(changed_from):
        return (
            make_forecast_set(study(tmp_path, changed(ACTUAL.index >= changed_from), start))
            .outlooks[0]
            .forecast_mw.tolist()
        )

    step = pd.Timestamp(start).floor("h")
    assert forecast_mw("2002") == forecast_mw(step) != forecast_mw(step - pd.Timedelta(hours=1))


@pytest.mark.parametrize(("part", "is_same_set"), [(HELD_OUT, True), (CALIBRATION, False)])
def test_only_fitting_weeks_set_the_fade_and_held_out_ones_cannot_shape_the_set(tmp_path, part, is_same_set):
    before, after = (
        make_forecast_set(study(tmp_path, actual, keys={"capacity_mw": 150}, uncertainty=FITTED))
        for actual in (ACTUAL, changed(part == PART_OF_ROW))
    )
    assert before.explicit_study().farms == after.explicit_study().farms
    assert (before.explicit_study().uncertainty == after.explicit_study().uncertainty) == is_same_set


def test_a_gap_before_the_start_is_named(tmp_path):
    with pytest.raises(InputError, match=f"wind.start: `update` needs an actual value .* before {START}"):
        make_forecast_set(study(tmp_path, ACTUAL.drop(pd.Timestamp("2001-03-30 11:00"))))


def test_a_default_fade_and_an_update_with_no_effect_are_told(tmp_path):
    assert "a default of 4 hours" in "".join(history_lines(study(tmp_path, start="2001-01-01 12:00")))
    made = make_forecast_set(study(tmp_path, keys={"forecast": None}))
    assert "update has no effect" in "".join(made.forecaster.history.doubts)


def test_it_saves_a_quarter_of_the_storage_on_rts_gmlc(monkeypatch):
    monkeypatch.setattr(wind_sets, "FORECASTS_PER_DEAL", 30)
    plain, updated = (
        wind_sets.measured(found.calibration, found.forecaster.history)
        for update in (False, True)
        for history in [{"actual": "rts-gmlc", "update": update}]
        for found in [make_forecast_set(make_study(ROOT, history, [{}] * 4, 6, uncertainty=FITTED))]
    )
    assert updated["coverage"] == pytest.approx(0.9, abs=0.04)
    assert updated["storage MWh/MW"] < 0.75 * plain["storage MWh/MW"]
