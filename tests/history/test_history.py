"""From a file's columns to each farm's site, as fractions of capacity."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from battopf.errors import InputError
from tests.history.making import history_of, hourly, steps_of

RAMP = np.arange(0, 800.5, 4)
TWO_SITES = hourly("north,south", RAMP, RAMP[::-1] / 2)


@pytest.mark.parametrize(
    ("header", "factor", "keys", "capacity_mw"),
    [
        ("a", 1, {}, 800),
        ("a (kW)", 1000, {}, 800),
        ("a", 1000, {"unit": "kW"}, 800),
        ("MS", 1, {"unit": "MW", "farms": [{"site": "MS"}]}, 800),
        ("a", 1 / 800, {}, None),
        ("a [%]", 1 / 8, {}, None),
        ("a", 1.25, {"capacity_mw": 1000}, 1000),
    ],
)
def test_units_and_capacities(tmp_path, header, factor, keys, capacity_mw):
    history = history_of(tmp_path, hourly(header, RAMP * factor), **keys)
    assert_allclose(steps_of(history.actual)[:, 0], RAMP / 800, atol=1e-9)
    assert history.site_capacity_mw == [capacity_mw]


def test_a_capacity_row_counts_before_the_highest_value(tmp_path):
    text = TWO_SITES.replace("south\n", "south\nCapacity (MW),1000,500\n")
    assert history_of(tmp_path, text, farms=2).site_capacity_mw == [1000, 500]


def test_each_default_is_stated(tmp_path):
    defaults = " ".join(history_of(tmp_path, TWO_SITES).defaults)
    for words in ("taken as MW (wind.history.unit)", "capacity is its highest value"):
        assert words in defaults


@pytest.mark.parametrize("code", [-99, 999, 9999, -999, 50_000])
def test_codes_and_spikes_are_dropped_and_idle_draw_is_zero(tmp_path, code):
    values = np.tile(RAMP, 2) * 1.125
    values[[1, 2]] = code, -3
    history = history_of(
        tmp_path, hourly("a (kW)", values * 2 if code == -99 else values).replace("-198", "-99")
    )
    assert_allclose(steps_of(history.actual)[:4, 0], [0, np.nan, 0, 0.015], atol=1e-9)
    assert (history.data[0]["dropped"], history.data[0]["clipped"]) == (1, 1)


def test_speeds_rise_to_the_hub_and_go_through_the_default_curve(tmp_path):
    at_hub = np.array([2.9, 7.5, 12, 24.9, 25.1, 3])
    history = history_of(tmp_path, hourly("a", at_hub / 10 ** (1 / 7)), quantity="speed")
    expected = [0, (7.5**3 - 27) / (12**3 - 27), 1, 1, 0, 0]
    assert_allclose(steps_of(history.actual)[:, 0], expected, atol=1e-5)


@pytest.mark.parametrize(
    "curve",
    [
        "speed,power\n4,0\n10,1500\n14,2000\n20,2000",
        "Turbine X\nPower (kW);Cp;Wind speed (km/h)\n0;0;14,4\n1500;0,4;36\n2000;0,3;50,4\n2000;0,1;72",
    ],
)
def test_a_power_curve_from_a_table(tmp_path, curve):
    (tmp_path / "curve.csv").write_text(curve)
    keys = {"quantity": "speed", "power_curve": "curve.csv", "hub_height_m": 80, "shear": 0.5}
    history = history_of(tmp_path, hourly("speed at 20 m", [1, 3.5, 6, 9, 10.5]), **keys)
    assert_allclose(steps_of(history.actual)[:, 0], [0, 0.375, 0.875, 1, 0], atol=1e-9)


@pytest.mark.parametrize("first_row", ["n/a,0", "inf,0", "about 3,0", "3,-1"])
def test_no_point_of_a_power_curve_is_skipped(tmp_path, first_row):
    (tmp_path / "curve.csv").write_text(f"speed,power\n{first_row}\n10,1500\n14,2000\n20,2000")
    with pytest.raises(InputError, match=r"curve.csv, line 2"):
        history_of(tmp_path, hourly("a", [5, 6]), quantity="speed", power_curve="curve.csv")


def test_a_farm_finds_its_site_by_key_or_by_name(tmp_path):
    history = history_of(tmp_path, TWO_SITES, farms=[{"name": "South"}, {"site": "NORTH"}, {"site": "south"}])
    assert [history.sites[site] for site in history.site_of_farm] == ["south", "north", "south"]


@pytest.mark.parametrize(
    "header",
    [
        "time,se_power,se_speed,no_power,no_speed",
        ",se,se,no,no\n,power,speed,power,speed\ntime,,,,",
        ",se,,no,\ntime,power,speed,power,speed",
        "time,HR,MN,NO,T",
    ],
)
def test_a_site_is_found_among_several_variables(tmp_path, header):
    text = hourly("", RAMP, RAMP / 80, RAMP / 2, RAMP / 90).replace("time,", header)
    assert history_of(tmp_path, text, farms=[{"site": "NO"}]).site_capacity_mw == [400]


def test_a_stated_height_overrides_the_header_and_says_so(tmp_path):
    history = history_of(tmp_path, hourly("speed 10m", [7.5, 7.5]), quantity="speed", height_m=100)
    assert_allclose(steps_of(history.actual), (7.5**3 - 27) / (12**3 - 27), atol=1e-5)
    assert any("overrides the 10 m" in default for default in history.defaults)


def test_a_forecast_is_matched_by_name_whatever_its_order_unit_and_zone(tmp_path):
    actual = TWO_SITES.replace(":00,", ":00+01:00,").replace("th", "th_mw")
    forecast = hourly("south forecast (kW),north forecast (kW)", RAMP[::-1] * 500, RAMP * 1000)
    history = history_of(tmp_path, actual, farms=2, forecast_text=forecast.replace(":00,", ":00Z,"))
    assert_allclose(steps_of(history.forecast), steps_of(history.actual), atol=1e-9)
    assert history.forecast.first_s - history.actual.first_s == 3600


def test_one_file_may_hold_both(tmp_path):
    history = history_of(tmp_path, hourly("Forecast (MW),Actual (MW)", RAMP / 2, RAMP), forecast="actual.csv")
    assert_allclose(2 * steps_of(history.forecast), steps_of(history.actual), atol=1e-9)


SPEED = {"quantity": "speed"}
DOUBTS = {
    "Did you mean 'north'": (TWO_SITES, {"farms": [{"site": "nort"}]}),
    "no site 'suoth'. Did you mean 'south'": (TWO_SITES, {"farms": [{"name": "north"}, {"name": "suoth"}]}),
    "lie outside 0 to 100.*wind.history.capacity_mw": (TWO_SITES, {"capacity_mw": 100}),
    "never reach 2% of its capacity": (TWO_SITES, {"capacity_mw": 800, "unit": "kW"}),
    "as a meter's readings do": (hourly("Energy (kWh)", RAMP.cumsum()), {}),
    "its unit is none of": (hourly("speed (ft/s)", RAMP / 40), SPEED),
    "never produces": (hourly("a (MW)", RAMP * 0), {}),
    "too high for m/s. Set wind.history.unit": (hourly("a", RAMP / 5), SPEED),
    "many negative values": (hourly("a", RAMP / 40 - 5), SPEED),
    "not power. Check wind.history.quantity": (hourly("a (m/s)", RAMP), {"farms": [{"site": "a"}]}),
    "any of: FH, FF. Set wind.history.column": (hourly("STN,FH,FF", [260] * 3, [1, 2, 3], [2, 3, 4]), SPEED),
    "1e.03 times that of the actual": (TWO_SITES, {"forecast_text": hourly("north", RAMP * 1000)}),
    "would be its actual values": (TWO_SITES, {"forecast": "actual.csv"}),
    "keep different clocks": (TWO_SITES, {"forecast_text": TWO_SITES.replace(":00,", ":00+01:00,")}),
    "has no dates. Set wind.history.first_time": ("a\n1\n2\n", {"start": "2021-03-01 01:00"}),
}


@pytest.mark.parametrize(("message", "case"), DOUBTS.items(), ids=DOUBTS)
def test_what_would_be_a_misread_is_refused(tmp_path, message, case):
    with pytest.raises(InputError, match=message):
        history_of(tmp_path, case[0], **case[1])
