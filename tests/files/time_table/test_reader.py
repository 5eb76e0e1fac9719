"""The reader of time series: containers, clocks, gaps, and doubts that it must not settle alone."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from battopf.errors import InputError
from battopf.files import rows
from battopf.files.time_table import body
from tests.files.time_table.tables import read_table, values_by_name

FRAME = pd.DataFrame(
    {"north": [1.5, np.nan, 3.25, 4.0], "south": [10.0, 20.0, 30.0, 0.0]},
    index=pd.date_range("2021-03-01 23:40", periods=4, freq="10min", name="time"),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wind.csv"


def check_frame(table):
    assert (table.clock.text(table.first_s)[:16], table.step_s) == ("2021-03-01 23:40", 600)
    pd.testing.assert_frame_equal(pd.DataFrame(values_by_name(table), index=FRAME.index), FRAME)


@pytest.mark.parametrize("frame", [FRAME, FRAME.tz_localize("UTC"), FRAME.reset_index()])
def test_parquet(path, frame):
    frame.to_parquet(path)
    check_frame(read_table(path))


def test_a_workbook_is_read_from_its_sheet_of_numbers(tmp_path):
    path = tmp_path / "wind.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["An export"]}).to_excel(book, sheet_name="Notes", index=False)
        FRAME.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
    check_frame(read_table(path))


def test_two_sheets_of_numbers_need_a_choice(tmp_path):
    path = tmp_path / "wind.xlsx"
    with pd.ExcelWriter(path) as book:
        (2 * FRAME).to_excel(book, sheet_name="Forecast")
        FRAME.to_excel(book, sheet_name="Actual")
    with pytest.raises(InputError, match=r"'Forecast', 'Actual'. Name one in wind.history.sheet"):
        read_table(path)
    check_frame(read_table(path, sheet="actual"))


def test_excel_day_counts(path):
    days = (FRAME.index - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    check_frame(read_table(path, FRAME.set_axis(days.rename("Date")).to_csv()))


@pytest.mark.parametrize("day", ["2021-03-28", "2021-10-31"])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("minutes", [10, 60])
def test_local_time_runs_on_through_a_change_of_clocks(path, day, stamps, minutes):
    starts = pd.date_range(day, periods=30, freq=f"{minutes}min", tz="Europe/Berlin")
    marks = starts + pd.Timedelta(minutes=minutes * (stamps == "end"))
    text = "time,a\n" + "".join(f"{time:%F %R},{number}\n" for number, time in enumerate(marks))
    table = read_table(path, text, timezone="Europe/Berlin", stamps=stamps)
    assert table.first_s == starts[0].timestamp()
    assert_array_equal(values_by_name(table)["a"], range(30))


@pytest.mark.parametrize(
    ("zone", "written"),
    [("Europe/Berlin", "%F %R"), ("America/New_York", "%F %R"), ("Europe/Berlin", "%FT%R%z")],
)
def test_a_year_of_local_time_needs_no_zone(path, zone, written):
    times = pd.date_range("2021-03-01", "2021-11-15", freq="h", tz=zone)
    table = read_table(path, pd.DataFrame({"a": range(len(times))}, times.strftime(written)).to_csv())
    assert_array_equal(values_by_name(table)["a"], range(len(times)))


@pytest.mark.parametrize(
    ("header", "row", "zone"),
    [
        ("MTU", "{0:%d.%m.%Y %R} - {1:%d.%m.%Y %R} (UTC)", "UTC"),
        ("MTU", "{0:%d.%m.%Y %R} - {1:%d.%m.%Y %R} (CET/CEST)", "Europe/Brussels"),
        ("MTU (CET/CEST)", "{0:%d/%m/%Y %T}{2} - {1:%d/%m/%Y %T}", "Europe/Brussels"),
    ],
)
def test_intervals_may_state_their_zone_in_some_or_all_cells(path, header, row, zone):
    times = pd.date_range("2021-10-31", periods=7, freq="h", tz=zone)
    cells = [row.format(start, end, f" ({start:%Z})" * (start.hour == 2)) for start, end in pairwise(times)]
    table = read_table(path, pd.DataFrame({header: cells, "a": range(6)}).to_csv(index=False))
    assert (table.clock.zone, table.first_s) == (zone, times[0].timestamp())
    assert_array_equal(values_by_name(table)["a"], range(6))


def test_an_empty_row_for_the_lost_hour_is_no_gap(path):
    cells = [("01", "02", "1"), ("02", "03", ""), ("03", "04", "2"), ("04", "05", "3")]
    lines = [f'"28.03.2021 {start}:00 - 28.03.2021 {end}:00","{value}"\n' for start, end, value in cells]
    table = read_table(path, '"MTU (CET/CEST)","Wind [MW]"\n' + "".join(lines))
    assert table.first_s == pd.Timestamp("2021-03-28 00:00Z").timestamp()
    assert_array_equal(values_by_name(table)["Wind [MW]"], [1, 2, 3])


@pytest.mark.parametrize("written", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("days", [5, 20])
def test_the_order_of_dates_comes_from_the_whole_column(path, written, days):
    dates = pd.date_range("2021-02-01", periods=days).strftime(written)
    table = read_table(path, "date,a\n" + "".join(f"{date},1\n" for date in dates))
    assert (table.clock.text(table.first_s), table.steps) == ("2021-02-01 00:00", days)


def test_two_digit_years_reach_back_to_1950(path):
    table = read_table(path, "Yr Mo Dy a\n68 12 31 1.5\n69 1 1 2.5\n69 1 2 3.5\n")
    assert (table.clock.text(table.first_s), table.steps) == ("1968-12-31 00:00", 3)


@pytest.mark.parametrize("gap", ["", "NaN", "n/e", "-999", "-9999.0", "#N/A", "#DIV/0!", "inf", "ERR", "-1"])
def test_a_gap_is_never_zero(path, gap):
    text = f"time,a\n2021-03-01 00:00,0\n2021-03-01 01:00,{gap}\n2021-03-01 02:00,2\n2021-03-01 04:00,4\n"
    values = values_by_name(read_table(path, text, missing=("err", "-1")))
    assert_array_equal(values["a"], [0, np.nan, 2, np.nan, 4])


@pytest.mark.parametrize("text", ["a\nNA\n2\n3\n", "a,b\n,1\n2,1\n3,1\n", "Title\na,b\nn/a,1.5\n2,1\n3,1\n"])
def test_a_gap_in_the_first_undated_row_moves_no_other(path, text):
    assert_array_equal(values_by_name(read_table(path, text))["a"], [np.nan, 2, 3])


@pytest.mark.parametrize(
    "text", ["when,a\n2021-03-01,1,\n2021-03-02,2,\n", "a,b\n2021-03-01,1,5\n2021-03-02,2,6\n"]
)
def test_a_header_with_one_cell_fewer_names_the_right_column(path, text):
    assert_array_equal(values_by_name(read_table(path, text))["a"], [1, 2])


def test_a_site_that_starts_late_holds_numbers(path):
    frame = pd.DataFrame({"a": 1.0, "b": ["offline"] * 700 + ["2.5"] * 900})
    text = frame.set_axis(pd.date_range("2021", periods=1600, freq="h", name="time")).to_csv()
    assert np.nansum(values_by_name(read_table(path, text, missing=("offline",)))["b"]) == 2250


def test_a_long_table_may_number_its_sites(path):
    text = "TurbID,time,kW\n1,2021-03-01,5\n2,2021-03-01,6\n1,2021-03-02,7\n2,2021-03-02,8\n"
    assert_array_equal(values_by_name(read_table(path, text))["2"], [6, 8])


def test_a_stated_code_page_is_used(path):
    table = read_table(path, "time,Ветер\n2021-03-01 00:00,1\n".encode("cp1251"), encoding="cp1251")
    assert list(values_by_name(table)) == ["Ветер"]


DAY = "time,a\n2021-03-01 00:00,1\n2021-03-01 01:00,2\n2021-03-01 02:00,3\n"
DOUBTS = {
    "day or month": ("time,a\n01/02/2021 00:00,1\n01/02/2021 01:00,2\n", "line 2.*wind.history.date_order"),
    "decimals or thousands": ("time;a\n2021-03-01;1.234\n2021-03-02;2.500\n", "line 2.*wind.history.decimal"),
    "thousands beside hundreds": ("time\ta\n2021-03-01\t940\n2021-03-02\t2.500\n", "line 3.*history.decimal"),
    "dates in another form": (
        "when,a\n2021年3月1日,1\n2021年3月2日,2\n",
        "line 2.*not a date that can be read",
    ),
    "parts under other names": ("rok,mies,a\n" + "2021,1,5.5\n" * 400, "line 2.*looks like a year"),
    "a word": (DAY + "2021-03-01 03:00,about 4\n", "line 5: column 'a'.*wind.history.missing"),
    "two values": (DAY + "2021-03-01 02:00,4\n", "line 5.*second, different value for 2021-03-01 02:00"),
    "an unquoted comma": (DAY + "2021-03-01 03:00,4,5\n", "line 5: has 3 cells, but the header has 2"),
    "unquoted commas": ("time,a\n2021-03-01,4,5\n2021-03-02,3,5\n", "line 2: has 3 cells"),
    "an empty line, undated": ("a\n1\n2\n\n4\n", "line 4: this line may be a gap"),
    "no such date": (DAY + "2021-02-30 03:00,4\n", "line 5.*not a time that can be read"),
    "off the step": (DAY + "2021-03-01 02:25,4\n", "line 5.*off the table's step of 60 minutes"),
    "a mistyped year": (DAY + "2201-03-01 03:00,4\n", "line 5.*too many"),
    "one zone left out": ("time,a\n2021-03-01 00:00Z,1\n2021-03-01 01:00,2\n", "line 3.*has no time zone"),
    "text amid the data": (DAY + "maintenance,0\n2021-03-01 04:00,4\n", "line 5.*not a time"),
    "only a header": ("time,a\n", "no rows of numbers"),
    "nothing": ("", "no rows of numbers"),
}


@pytest.mark.parametrize(("text", "message"), DOUBTS.values(), ids=DOUBTS)
def test_a_doubt_names_the_file_the_line_and_the_fix(path, text, message):
    with pytest.raises(InputError, match=f"wind.csv.*{message}"):
        values_by_name(read_table(path, text))


def test_keys_settle_the_doubts(path):
    table = read_table(path, DOUBTS["day or month"][0], date_order="month-first")
    assert table.clock.text(table.first_s) == "2021-01-02 00:00"
    for decimal, first in ((".", 1.234), (",", 1234)):
        table = read_table(path, DOUBTS["decimals or thousands"][0], decimal=decimal)
        assert values_by_name(table)["a"][0] == first


@pytest.mark.parametrize(("limit", "message"), [("MAX_ROWS", "rows"), ("MAX_EMPTY_ROWS", "empty rows")])
def test_too_many_rows_are_refused(path, monkeypatch, limit, message):
    monkeypatch.setattr(rows, limit, 1000)
    with pytest.raises(InputError, match=f"over 1,000 {message}"):
        read_table(path, DAY + "\n" * 2000)


def test_too_many_cells_are_refused(path, monkeypatch):
    for module in (rows, body):
        monkeypatch.setattr(module, "MAX_CELLS", 1500)
    with pytest.raises(InputError, match="has over 1,500 cells"):
        read_table(path, "a,b\n" + "1,2\n" * 1000)
