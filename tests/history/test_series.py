"""Loads and generators' data by period, from files."""

import pandas as pd
import pytest

from battopf.errors import InputError
from battopf.grid.locate import locate_case
from battopf.grid.reader import parse_case
from battopf.history.input_files import rts_gmlc_folder
from battopf.history.series.inline import with_series
from tests.history.making import hourly, make_study

DATED = hourly("5,7", [10, 20, 30, 40], [1, 2, 3, 4])
RTS = {"case": "matpower:case_RTS_GMLC"}


def series_of(folder, text, key="load.by_bus_mw", file_format=None, **horizon):
    (folder / "series.csv").write_text(text, encoding="utf-8")
    section, name = key.split(".")
    keys = {section: {name: "series.csv", "format": file_format}}
    study = make_study(folder, horizon={"periods": 2, **horizon}, **keys)
    return getattr(getattr(with_series(study), section), name)


@pytest.mark.parametrize(
    ("start", "hours", "expected"),
    [("01:00", 1, (20, 30)), ("00:00", 2, (15, 35)), ("01:00", 0.5, (20, 20)), ("00:30", 1, (15, 25))],
)
def test_dated_rows_are_averaged_over_each_period(tmp_path, start, hours, expected):
    assert series_of(tmp_path, DATED, start=f"2021-03-01 {start}", hours=hours)[5] == expected


@pytest.mark.parametrize(
    "text",
    [
        "period,5,7\n1,10,1.5\n2,20,2",
        "Bus 5;Bus_7 (kW)\n10;1500,0\n20;2000,0",
        "period,bus,load_mw\n2,7,2\n1,5,10\n1,7,1.5\n2,5,20",
    ],
    ids=["wide", "words and units", "long"],
)
def test_undated_rows_are_periods_and_the_last_repeats(tmp_path, text):
    assert series_of(tmp_path, text, periods=3) == {5: (10, 20, 20), 7: (1.5, 2, 2)}


@pytest.mark.parametrize(
    ("key", "header", "expected"),
    [
        ("load.by_area_mw", "area 1 (GW)", 2000),
        ("generators.available_mw", "gen 1", 2),
        ("generators.cost_per_mwh", "1 ($/kWh)", 2000),
        ("generators.cost_per_mwh", "generator 1 [EUR/MWh]", 2),
        ("generators.cost_scale", "1 (%)", 0.02),
    ],
)
def test_each_key_takes_its_own_units(tmp_path, key, header, expected):
    assert series_of(tmp_path, f"period,{header}\n1,2\n2,2", key) == {1: (expected, expected)}


def test_a_start_in_another_zone_finds_its_rows(tmp_path):
    found = series_of(tmp_path, DATED, file_format={"timezone": "Europe/Berlin"}, start="2021-03-01 00:00Z")
    assert found[5] == (20, 30)


@pytest.mark.parametrize(
    ("text", "start", "message"),
    [
        (DATED, None, "load.by_area_mw: its rows are dated.*Set horizon.start"),
        (DATED, "2021-03-01 03:00", "runs from 2021-03-01 00:00 to 2021-03-01 04:00, but the horizon"),
        ("period,1\n1,5\n3,5", None, "has a gap for area 1 in period 2"),
        ("period,1\n1,5\n2,-5", None, "holds -5 for area 1 in period 2"),
        ("period,1\n0,5\n1,5", None, "Number them from 1"),
        ("1,2\n5,5\n5,5", None, "found no header"),
        ("period,north\n1,5\n2,5", None, "'north' names no area"),
        ("period,1,area 1\n1,5,5\n2,5,5", None, "two columns of values for area 1"),
        ("period,,2\n1,5,5\n2,5,5", None, "column 2 has no name"),
        ("period,1,2\n1,5,low\n2,5,high", None, "line 2: column '2': 'low' is not a number"),
        ("period,1 (m/s)\n1,5\n2,5", None, "is in m/s"),
    ],
)
def test_a_faulty_file_is_refused(tmp_path, text, start, message):
    with pytest.raises(InputError, match=message):
        series_of(tmp_path, text, "load.by_area_mw", start=start)


def test_rts_gmlc_gives_its_load_and_its_hydro_units(tmp_path):
    study = make_study(
        tmp_path,
        grid=RTS,
        horizon={"periods": 24, "start": "2020-07-15 00:00"},
        load={"by_area_mw": "rts-gmlc"},
        generators={"available_mw": "rts-gmlc"},
    )
    inline, folder = with_series(study), rts_gmlc_folder() / "timeseries_data_files"
    load, hydro = (
        pd.read_csv(folder / name).query("Month == 7 and Day == 15").iloc[:, 4:]
        for name in ("Load/DAY_AHEAD_regional_Load.csv", "Hydro/DAY_AHEAD_hydro.csv")
    )
    assert inline.load.by_area_mw == {int(area): pytest.approx(tuple(load[area])) for area in load}
    bus_of = parse_case(locate_case(study)).generators.set_index("generator").bus
    found = sorted((bus_of[number], series) for number, series in inline.generators.available_mw.items())
    assert found == sorted((int(name[:3]), tuple(hydro[name])) for name in hydro)


def test_rts_gmlc_generators_need_its_case(tmp_path):
    with pytest.raises(InputError, match="matpower:case_RTS_GMLC"):
        with_series(make_study(tmp_path, generators={"available_mw": "rts-gmlc"}))
