"""What is read unasked where a file has several columns, labels or times, and what is said about it."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from battopf.cli import main
from battopf.errors import InputError
from battopf.stages.uncertainty import uncertainty
from tests.history.making import history_of, hourly, make_study, steps_of

TIMES = pd.date_range("2021-06-01", periods=72, freq="h")
WIND = np.round(np.random.default_rng(0).uniform(10, 300, len(TIMES)), 1)
OTHER = 310 - WIND
DAY = pd.Timedelta(days=1)


def table(columns, time="Time"):
    return pd.DataFrame(({time: TIMES} if time else {}) | columns).to_csv(index=False)


def long_table(header, series):
    rows = (
        f"{time},{labels},{values[at]}" for at, time in enumerate(TIMES) for labels, values in series.items()
    )
    return "\n".join([f"Time,{header}", *rows])


def read_mw(history, series="actual"):
    return steps_of(getattr(history, series)) * history.site_capacity_mw


@pytest.mark.parametrize(
    "columns",
    [
        {"Total wind generation (MW)": WIND, "Total load (MW)": OTHER, "Net exports (MW)": OTHER},
        {"Net interchange (MW)": OTHER, "Sum of wind (MW)": WIND},
        {"Total Load": OTHER, "TOTAL WIND": WIND, "Total Hydro": OTHER, "Basin (MW)": "x"},
        {"Wind curtailment (MW)": OTHER, "Wind generation (MW)": WIND, "Wind share (%)": OTHER / 9},
        {"Wind forecast (MW)": OTHER, "Total wind (MW)": WIND},
        {"Total generation (MW)": OTHER, "Total wind (MW)": WIND, "Rest (MW)": OTHER},
        {"Consommation": OTHER, "Éolien": WIND},
        {"wind_profile": WIND / 400, "wind_generation_actual": WIND},
    ],
)
def test_the_one_column_of_wind_is_read_without_a_doubt(tmp_path, columns):
    history = history_of(tmp_path, table(columns))
    assert_allclose(read_mw(history)[:, 0], WIND)
    assert history.doubts == []


def test_a_profile_is_no_site_and_a_capacity_belongs_to_its_own(tmp_path):
    columns = {"AA_wind_capacity": 400, "AA_wind_generation_actual": WIND, "AA_wind_profile": WIND / 400}
    history = history_of(tmp_path, table(columns | {"BB_wind_generation_actual": OTHER}), farms=2)
    assert history.sites == ["AA_wind_generation_actual", "BB_wind_generation_actual"]
    assert history.site_capacity_mw == [400, OTHER.max()]


DOUBTS = {
    "farm1 reads north.*Give each farm its `site`": {"north": WIND, "south": OTHER},
    "farm1 reads Wind Onshore.*order decides among 2": {"Wind Onshore": WIND, "Wind Offshore": OTHER},
    r"'Tuuli \(MW\)' is read only because 'Load \(MW\)'": {"Load (MW)": OTHER, "Tuuli (MW)": WIND},
    "'Net exports' .* named like something else": {"Net exports": WIND},
    "actual values, though it is named like a forecast": {"Wind forecast": WIND},
    "'Time' is read as the time column, but 'Czas'": {"Czas": TIMES + DAY, "Wind": WIND},
    "'Power' is read only because 'Wind'": {"Wind": OTHER / 20, "Power": WIND},
    "'Balance' .* named like something else": {"Wind (mean of min values)": OTHER, "Balance": WIND},
    "'Time', but 'Date' gives other dates": {"Date": (TIMES + DAY).date, "Hour": TIMES.hour, "Wind": WIND},
    "capacity of 9000 MW does not fit": {"Wind (MW)": WIND, "Load (MW)": OTHER, "Installed (MW)": 9000},
    "runs from 310 to 400": {"Wind (MW)": WIND, "Capacity (MW)": np.linspace(310, 400, len(WIND))},
    "a capacity, but not plainly that of 'north'": {"north": WIND, "south": OTHER, "Capacity": 800},
}


@pytest.mark.parametrize(("doubt", "columns"), DOUBTS.items(), ids=DOUBTS)
def test_a_choice_by_position_or_elimination_runs_and_is_a_doubt(tmp_path, doubt, columns):
    history = history_of(tmp_path, table(columns))
    assert_allclose(read_mw(history)[:, 0], WIND)
    assert pd.Series(history.doubts).str.contains(doubt).any()


def test_a_site_that_is_passed_over_is_named(tmp_path):
    history = history_of(tmp_path, table({"Hill Wind": WIND, "Moor": OTHER}), farms=2)
    assert "It passes over Moor" in history.doubts[0]


@pytest.mark.parametrize("name", ["Horizon", "TZ"])
def test_a_site_may_be_named_like_a_lead_or_a_zone(tmp_path, name):
    history = history_of(tmp_path, table({"a": OTHER, name: WIND}), farms=[{"site": name}])
    assert_allclose(read_mw(history)[:, 0], WIND)


def test_daily_sites_may_be_named_like_periods(tmp_path):
    text = table(
        {f"P{number}": WIND * number for number in range(1, 25)} | {"Time": TIMES[0] + np.arange(72) * DAY}
    )
    assert_allclose(read_mw(history_of(tmp_path, text, farms=[{"site": "P2"}]))[:, 0], 2 * WIND)


def test_keys_settle_those_doubts(tmp_path):
    text = table({"Czas": TIMES + DAY, "Load (MW)": OTHER, "Tuuli (MW)": WIND})
    assert history_of(tmp_path, text, time_column="Czas", column="Tuuli").doubts == []


def test_doubts_are_stored_and_printed(tmp_path, capsys):
    (tmp_path / "actual.csv").write_text(hourly("north,south", WIND, OTHER))
    uncertainty(make_study(tmp_path, {"actual": "actual.csv"}), tmp_path)
    (doubt,) = json.loads((tmp_path / "uncertainty.json").read_text())["doubts"]
    wind = "{history: {actual: actual.csv}, farms: [{name: farm1, bus: 4}]}"
    (tmp_path / "study.yaml").write_text(f"grid: {{case: 'matpower:case9'}}\nwind: {wind}")
    assert main(["check", str(tmp_path / "study.yaml")]) == 0
    assert f"  Note: {doubt}\n" in capsys.readouterr().out
    uncertainty(make_study(tmp_path), tmp_path)
    assert json.loads((tmp_path / "uncertainty.json").read_text())["doubts"] == []


BOTH = {"Day-ahead forecast [MW]": OTHER, "Measured [MW]": WIND}


@pytest.mark.parametrize(
    "text",
    [
        table(BOTH | {"Monitored capacity [MW]": 500}),
        table(BOTH | {"InstalledCapacity_kW": 500_000, "Solar capacity (MW)": 900}),
        "Installed capacity: 500 MW\n\n" + table(BOTH),
    ],
)
def test_a_capacity_beside_one_sites_forecast_and_measurement_is_used(tmp_path, text):
    history = history_of(tmp_path, text, forecast="actual.csv")
    assert (history.site_capacity_mw, history.doubts) == ([500], [])
    assert_allclose(read_mw(history, "forecast")[:, 0], OTHER)


def test_a_capacity_in_the_forecast_file_is_used(tmp_path):
    forecast = table({"Forecast (MW)": OTHER, "Capacity (MW)": 500})
    assert history_of(tmp_path, table({"Wind (MW)": WIND}), forecast_text=forecast).site_capacity_mw == [500]


@pytest.mark.parametrize(("column", "factor"), [("Day-ahead forecast [MW]", 1), ("Week-ahead forecast", 0.9)])
def test_the_forecasts_column_may_be_named(tmp_path, column, factor):
    text = table({"Week-ahead forecast [MW]": OTHER * 0.9} | BOTH)
    history = history_of(tmp_path, text, forecast="actual.csv", forecast_format={"column": column})
    assert_allclose(read_mw(history, "forecast")[:, 0], OTHER * factor)
    assert history.doubts == []
    assert (
        "'Week-ahead forecast [MW]' could be" in history_of(tmp_path, text, forecast="actual.csv").doubts[0]
    )


def test_a_forecast_file_that_repeats_the_actual_values_gives_its_forecast(tmp_path):
    forecast = table({"Hill": WIND, "Hill forecast": OTHER})
    history = history_of(tmp_path, table({"Hill": WIND}), forecast_text=forecast)
    assert_allclose(read_mw(history, "forecast")[:, 0], OTHER)


@pytest.mark.parametrize(
    "times",
    [
        {"Publish Time": TIMES - DAY, "Interval Start": TIMES},
        {"RUN_DATETIME": TIMES - DAY, "INTERVAL_DATETIME": TIMES, "LASTCHANGED": TIMES - DAY},
        {"Forecast time": TIMES - DAY, "Valid time": TIMES},
        {"createdAt": TIMES - DAY, "Year": 2021, "Month": 6, "Day": TIMES.day, "Hour": TIMES.hour},
        {"created_at": TIMES, "Date": TIMES.date},
        {"Issued": TIMES - DAY, "Lead (h)": 24},
        {"Year": 2021, "m": 6, "d": TIMES.day, "Time": TIMES.strftime("%R")},
    ],
)
def test_a_rows_own_time_is_found(tmp_path, times):
    forecast = table(times | {"Wind forecast (MW)": OTHER}, time=None)
    history = history_of(tmp_path, table({"Wind (MW)": WIND}), forecast_text=forecast)
    assert (history.forecast.first_s, history.doubts) == (history.actual.first_s, [])
    assert_allclose(read_mw(history, "forecast")[:, 0], OTHER)


def test_a_file_without_a_zone_takes_the_one_that_the_other_names(tmp_path):
    actual = "Time zone: Europe/Berlin\n" + table({"Wind (MW)": WIND})
    history = history_of(tmp_path, actual, forecast_text=table({"Wind (MW)": OTHER}))
    assert history.forecast.first_s == history.actual.first_s == TIMES[0].timestamp() - 7200
    assert "forecast.csv: It states no time zone, so it is read in Europe/Berlin" in history.doubts[0]


TWO_LABELS = long_table("Region,Connection,MW", {"Sea,Main": OTHER, "North,Main": OTHER, "North,Local": WIND})


@pytest.mark.parametrize("keys", [{}, {"site_column": "Region"}, {"site_column": ["Region", "Connection"]}])
def test_two_columns_may_name_a_series(tmp_path, keys):
    history = history_of(tmp_path, TWO_LABELS, farms=[{"site": "North / Local"}, {"site": "Sea"}], **keys)
    assert_allclose(read_mw(history).T, [WIND, OTHER])
    with pytest.raises(InputError, match=r"3 series, named by 'Region' and 'Connection'.*'North Local'"):
        history_of(tmp_path, TWO_LABELS, farms=[{"site": "North"}], **keys)


@pytest.mark.parametrize(
    ("header", "series", "farm"),
    [
        ("Type,MW", {"Forecast": OTHER, "Actual": WIND}, {}),
        (
            "Farm,Type,MW",
            {"a,Forecast": WIND, "a,Actual": OTHER, "b,Forecast": OTHER, "b,Actual": WIND},
            {"site": "b"},
        ),
    ],
)
def test_labels_may_tell_forecasts_from_actual_values(tmp_path, header, series, farm):
    history = history_of(tmp_path, long_table(header, series), farms=[farm], forecast="actual.csv")
    assert_allclose([read_mw(history)[:, 0], read_mw(history, "forecast")[:, 0]], [WIND, OTHER])
    assert history.doubts == []


def test_labels_may_give_an_area_and_a_fuel(tmp_path):
    series = {"DK1,Wind": OTHER, "DK1,Solar": OTHER, "DK2,Solar": OTHER, "DK2,Wind": WIND}
    history = history_of(tmp_path, long_table("Area,Fuel,MW", series), farms=[{"site": "DK2"}])
    assert_allclose(read_mw(history)[:, 0], WIND)


REFUSALS = {
    "line 3.*after line 2. They differ in 'Version'. Keep one.$": (
        long_table("Region,Version,MW", {"a,1": WIND, "a,2": OTHER}),
        {"site_column": "Region", "timezone": "UTC", "column": "MW"},
    ),
    "line 3.*They differ in 'Stand'.*issue_column": (
        long_table("Stand,MW", {"2021-05-01": WIND, "2021-05-02": OTHER}),
        {},
    ),
    "line 2.*no column of numbers is named month or day": ("Year,mies,dz,Time,a\n2021,6,1,00:00,5\n", {}),
    "line 3.*is not month-first, as wind.history.date_order says": (
        "Time,a\n12/06/2021,5\n13/06/2021,6\n",
        {"date_order": "month-first"},
    ),
    "line 5: column 'a': 25% of its values lie outside": (hourly("a", [5, 6, 7, 50]), {"capacity_mw": 10}),
    "no site 'north' in the column 'south', to which wind.history.column limits it": (
        hourly("north,south", WIND, OTHER),
        {"column": "south", "farms": [{"site": "north"}]},
    ),
}


@pytest.mark.parametrize(("message", "case"), REFUSALS.items(), ids=REFUSALS)
def test_a_refusal_names_its_cause_and_first_line(tmp_path, message, case):
    with pytest.raises(InputError, match=message):
        history_of(tmp_path, case[0], **case[1])


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("minutes", [(60, 15), (15, 60), (10, 15), (30, 5)])
def test_energy_is_that_of_each_rows_own_step(tmp_path, minutes, stamps):
    lengths = np.repeat(minutes, [36 * 60 // each for each in minutes])
    starts = np.cumsum(lengths) - lengths
    times = TIMES[0] + pd.to_timedelta(starts + lengths * (stamps == "end"), "min")
    text = pd.DataFrame({"Time": times, "Wind (MWh)": WIND[starts // 60] * lengths / 60}).to_csv(index=False)
    history = history_of(tmp_path, text, stamps=stamps)
    edges_s = TIMES[0].timestamp() + 3600 * np.arange(len(TIMES) + 1)
    assert_allclose(history.actual.means(edges_s[None])[0, :, 0] * history.site_capacity_mw[0], WIND)
    assert f"the step changes from {minutes[0]} to {minutes[1]} minutes" in history.doubts[0]
    assert history.data[0]["dropped"] == 0
