"""One file for each site, and forecasts that were issued several times."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from battopf.errors import InputError
from battopf.fitting.forecast_set import make_forecast_set
from battopf.history.input_files import input_files
from battopf.history.series.inline import with_series
from battopf.history.wind.reader import read_history
from tests.history.making import FITTED, history_of, hourly, make_study, steps_of

HILL, MOOR = np.arange(1, 49.0), np.arange(96, 0, -2.0)
FARMS = [{"name": "moor"}, {"name": "hill"}]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "sites").mkdir()
    for site, mw in (("hill", HILL), ("moor", MOOR)):
        (tmp_path / f"sites/{site}_2021.csv").write_text(hourly("Speed (m/s),Power (kW)", mw / 9, 1000 * mw))
        (tmp_path / f"forecast_{site}.csv").write_text(hourly("MW", mw / 2))
    (tmp_path / "forecasts.csv").write_text(hourly("hill (MW),moor (MW)", HILL / 2, MOOR / 2))
    return tmp_path


@pytest.mark.parametrize("forecast", ["forecast_*.csv", "forecasts.csv"])
@pytest.mark.parametrize(
    "actual",
    [
        "sites/*.csv",
        ["sites/hill_2021.csv", "sites/moor_2021.csv"],
        {"hill": "sites/hill_2021.csv", "moor": "sites/moor_2021.csv"},
    ],
)
def test_each_site_may_have_its_own_file(folder, actual, forecast):
    study = make_study(folder, {"actual": actual, "forecast": forecast}, FARMS)
    history = read_history(study)
    assert (history.sites, history.site_capacity_mw, history.doubts) == (["moor", "hill"], [96, 48], [])
    assert_allclose(steps_of(history.actual).T, [MOOR / 96, HILL / 48])
    assert_allclose(steps_of(history.forecast).T, [MOOR / 192, HILL / 96])
    assert input_files(study)["wind.history.actual.moor"] == folder / "sites/moor_2021.csv"
    assert input_files(study).keys() == history.inputs.keys()


def test_sites_files_may_differ_in_step_span_and_layout(folder):
    times = pd.date_range("2021-03-01 02:00", periods=4 * 46, freq="15min")
    frame = pd.DataFrame({"Zeit": times.strftime("%d.%m.%Y %R"), "Energie (MWh)": MOOR[2:].repeat(4) / 4})
    frame.to_csv(folder / "sites/moor_2021.csv", sep=";", decimal=",", index=False)
    history = read_history(make_study(folder, {"actual": "sites/*.csv"}, FARMS))
    assert_allclose(
        (steps_of(history.actual) * history.site_capacity_mw).T, [[np.nan] * 2 + [*MOOR[2:]], HILL]
    )


@pytest.mark.parametrize(
    ("actual", "message"),
    [
        ("sites/*.txt", r"no file matches sites/\*.txt"),
        ("sites", "is a folder. For one file per site"),
        ({"moor": "forecasts.csv", "hill": "nowhere.csv"}, "nowhere.csv: there is no such file"),
        (
            {"moor": "later.csv", "hill": "forecast_hill.csv"},
            "forecast_hill.csv ends before later.csv starts",
        ),
        ([], "wind.history.actual: .*at least 1"),
    ],
)
def test_files_that_make_no_sites_are_refused(folder, actual, message):
    (folder / "later.csv").write_text(hourly("MW", MOOR).replace("2021", "2022"))
    with pytest.raises(InputError, match=message):
        read_history(make_study(folder, {"actual": actual}, FARMS))


FIRST = pd.Timestamp("2021-03-01")
HOUR = pd.Timedelta(hours=1)


def revised(days, name="MW"):
    """An issue every six hours for the next 24. Its value is 20 MW plus its lead in hours."""
    issues, leads = np.meshgrid(np.arange(-6, 24 * days, 6), np.arange(1, 25))
    times = {"Issued": FIRST + issues.ravel() * HOUR, "Time": FIRST + (issues + leads).ravel() * HOUR}
    return pd.DataFrame(times | {name: 20.0 + leads.ravel()})


def test_each_window_reads_the_last_issue_before_its_own_start(tmp_path):
    (tmp_path / "actual.csv").write_text(hourly("MW", np.random.default_rng(0).uniform(0, 70, 24 * 21)))
    revised(21).to_csv(tmp_path / "forecast.csv", index=False)
    keys = {"actual": "actual.csv", "forecast": "forecast.csv", "capacity_mw": 100}
    fitted = make_forecast_set(
        make_study(tmp_path, keys, periods=8, start="2021-03-10 08:00", uncertainty=FITTED)
    )
    assert_allclose(fitted.outlooks[0].forecast_mw[:, 0], 22 + np.arange(8))
    for windows in fitted.calibration.by_site:
        # An issue at the very start is not before it.
        age_hours = (windows.starts_s // 3600 - 1) % 6 + 1
        assert_allclose(100 * windows.level[..., 0], 20 + age_hours[:, None] + np.arange(8))
        assert windows.dropped == 0


def known_mw(folder, frame, start, **keys):
    history = history_of(
        folder, hourly("MW", HILL), forecast_text=frame.to_csv(index=False), capacity_mw=100, **keys
    )
    return 100 * history.forecast.means(history.clock.instant(start) + np.array([[0, 3600, 10800]]))[0, :, 0]


def test_issues_keep_their_own_zone_and_may_be_named(tmp_path):
    frame = revised(2)
    frame["Issued"] -= HOUR
    frame = frame.rename(columns={"Issued": "Stand (UTC)"})
    keys = {"timezone": "Europe/Berlin", "forecast_format": {"issue_column": "Stand (UTC)"}}
    assert_allclose(known_mw(tmp_path, frame, FIRST + 6 * HOUR, **keys), [26, 27.5])


@pytest.mark.parametrize("dropped", ["Issued", "Time"])
def test_a_lead_may_stand_in_for_either_time(tmp_path, dropped):
    frame = revised(4).assign(**{"Lead (min)": lambda rows: 60 * (rows["MW"] - 20)}).drop(columns=dropped)
    assert_allclose(known_mw(tmp_path, frame, FIRST + 8 * HOUR), [22, 23.5])


def test_an_issue_without_a_time_of_day_counts_from_the_next_day(tmp_path):
    times = FIRST + np.arange(48) * HOUR
    issues = [
        pd.DataFrame({"Issue date": day, "Time": times, "MW": mw})
        for day, mw in (("2021-02-28", 20), ("2021-03-01", 30))
    ]
    assert_allclose(known_mw(tmp_path, pd.concat(issues), FIRST + 12 * HOUR), 20)
    assert_allclose(known_mw(tmp_path, pd.concat(issues), FIRST + 24 * HOUR), 30)


def test_a_horizon_that_no_earlier_issue_covers_is_refused(tmp_path):
    known_mw(tmp_path, revised(2), FIRST)
    study = make_study(
        tmp_path, {"actual": "actual.csv", "forecast": "forecast.csv"}, periods=24, start="2021-03-01 08:00"
    )
    with pytest.raises(InputError, match="issued before 2021-03-01 08:00 has no value at 2021-03-02 07:00"):
        make_forecast_set(study)


def test_a_single_issue_after_the_start_is_used_with_a_doubt(tmp_path):
    known_mw(tmp_path, revised(2).query("MW < 27"), FIRST)
    history = read_history(
        make_study(tmp_path, {"actual": "actual.csv", "forecast": "forecast.csv"}, periods=4)
    )
    assert "issued after the start of a horizon" in history.doubts[0]


def test_revised_loads_are_those_known_at_the_start(tmp_path):
    revised(2, "bus 5").to_csv(tmp_path / "load.csv", index=False)
    study = make_study(
        tmp_path, horizon={"periods": 3, "start": "2021-03-01 11:00"}, load={"by_bus_mw": "load.csv"}
    )
    assert with_series(study).load.by_bus_mw == {5: (25, 26, 27)}
