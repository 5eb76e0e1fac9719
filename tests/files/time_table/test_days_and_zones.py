"""Days in rows, numbered hours across a change of clocks, zones in words, and the old Excel format."""

from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
import xlwt
from numpy.testing import assert_array_equal

from battopf.errors import InputError
from tests.files.time_table.tables import read_table, values_by_name


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wind.csv"


def check_counts_up(table, first, count):
    (values,) = values_by_name(table).values()
    assert_array_equal(values, np.arange(count) + 0.5)
    assert (table.first_s, table.body.doubts) == (first.timestamp(), [])


def clocks(minutes, first, form="%R"):
    return list(
        pd.date_range(f"2021-01-01 {first}", periods=1440 // minutes, freq=f"{minutes}min").strftime(form)
    )


HEADERS = {
    "H1": [f"H{hour}" for hour in range(1, 25)],
    "from 0": list(map(str, range(24))),
    "with a unit": [f"Hour {hour:02} (MW)" for hour in range(1, 25)],
    "quarters": [f"Q{number}" for number in range(1, 97)],
    "half hours": list(map(str, range(1, 49))),
    "starts": clocks(15, "00:00"),
    "ends": clocks(15, "00:15"),
    "ends to 24": [f"{hour}:00" for hour in range(1, 25)],
    "without a colon": clocks(30, "00:30", "%H%M"),
    "intervals": list(map("-".join, zip(clocks(15, "00:00"), clocks(15, "00:15"), strict=True))),
    "whole hours apart": [f"{hour:02}-{hour + 1:02}" for hour in range(24)],
    "twelve hours": clocks(60, "00:00", "%I %p"),
}


@pytest.mark.parametrize("dates", [{"Date": "%d.%m.%Y"}, {"Year": "%Y", "Month": "%m", "Day": "%d"}])
@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_a_column_for_each_time_of_day(path, header, dates):
    days = pd.date_range("2021-01-13", periods=4)
    frame = pd.DataFrame(np.arange(4 * len(header)).reshape(4, -1) + 0.5, columns=header)
    dated = pd.DataFrame({name: days.strftime(form) for name, form in dates.items()})
    text = "Wind output\n\n" + dated.join(frame).assign(Total=frame.sum(axis=1)).to_csv(index=False)
    table = read_table(path, text)
    check_counts_up(table, days[0], frame.size)
    assert table.step_s * len(header) == 86400


def test_days_in_rows_may_have_sites_and_a_bad_cell_keeps_its_place(path):
    rows = [f"2021-01-{day},{site}" + f",{mw}" * 24 for day in (13, 14) for site, mw in (("a", 1), ("b", 2))]
    text = "\n".join(["Date,Farm," + ",".join(HEADERS["H1"]), *rows])
    assert_array_equal(values_by_name(read_table(path, text))["b"], [2] * 48)
    with pytest.raises(InputError, match="line 5: column 'H24': '2x' is not a number"):
        read_table(path, text + "x")


def around(day):
    return pd.date_range(
        pd.Timestamp(day) - pd.Timedelta(days=2), periods=120, freq="h", tz="America/Chicago"
    )


@pytest.mark.parametrize("shape", ["rows", "columns"])
@pytest.mark.parametrize("numbering", ["by the wall", "elapsed"])
@pytest.mark.parametrize("day", ["2023-03-12", "2023-11-05"])
def test_numbered_hours_run_on_through_a_change_of_clocks(path, day, numbering, shape):
    times = around(day)
    hours = (
        times.hour + 1
        if numbering == "by the wall"
        else (times - times.normalize()) // pd.Timedelta("1h") + 1
    )
    frame = pd.DataFrame({"Date": times.strftime("%F"), "Hour Ending": hours, "MW": np.arange(120) + 0.5})
    if shape == "columns":
        frame["Hour Ending"] = [f"HE{hour:02}" for hour in hours] + frame.duplicated(
            ["Date", "Hour Ending"]
        ).map({True: "B", False: ""})
        frame = frame.pivot(index="Date", columns="Hour Ending", values="MW").reset_index()
    check_counts_up(read_table(path, frame.to_csv(index=False), timezone="America/Chicago"), times[0], 120)
    if day == "2023-11-05":
        check_counts_up(read_table(path), times[0], 120)


def test_a_days_periods_may_become_shorter(path):
    rows = [
        f"2025-09-{day},{period + 1},{day}"
        for day in range(21, 29)
        for period in range(24 if day < 25 else 96)
    ]
    table = read_table(path, "\n".join(["Date,Period,MW", *rows]))
    assert_array_equal(values_by_name(table)["MW"], np.arange(21, 29).repeat(96))


def test_intervals_may_be_numbered_within_the_hour(path):
    rows = [f"01/13/2021,{at // 4 + 1},{at % 4 + 1},{at}.5" for at in range(96)]
    table = read_table(path, "\n".join(["Delivery Date,Delivery Hour,Delivery Interval,MW", *rows]))
    check_counts_up(table, pd.Timestamp("2021-01-13"), 96)


YEAR = pd.date_range("2021-03-20", "2021-11-10", freq="h", tz="UTC")


@pytest.mark.parametrize(
    ("title", "header", "zone"),
    [
        ("", "HourUTC", "UTC"),
        ("", "Time (UTC+01:00)", "Etc/GMT-1"),
        ("", "Time (GMT+5:30)", "Asia/Kolkata"),
        ("", "Time (CET)", "Europe/Berlin"),
        ("", "Time (CET)", "Etc/GMT-1"),
        ("", "Time [Europe/London]", "Europe/London"),
        ("All times are in UTC", "Time", "UTC"),
        ("Exported 2021-12-01 10:00 CET\nTime zone: UTC-6", "Time", "Etc/GMT+6"),
        ("# Units: time in UTC, local_time in Europe/Berlin", "time", "UTC"),
        ("latitude,utc_offset_seconds,timezone\n52.5,7200,Europe/Berlin", "time", "Etc/GMT-2"),
    ],
)
@pytest.mark.parametrize("timezone", [None, "Europe/Copenhagen"])
def test_a_zone_in_words_is_used(path, title, header, zone, timezone):
    frame = pd.DataFrame({header: YEAR.tz_convert(zone).tz_localize(None), "a": np.arange(len(YEAR))})
    table = read_table(path, f"{title}\n\n{frame.to_csv(index=False)}", timezone=timezone)
    assert table.first_s == YEAR[0].timestamp()
    assert_array_equal(values_by_name(table)["a"], frame["a"])
    assert bool(table.body.doubts) == bool(title and timezone)


def test_a_column_may_name_the_zone(path):
    times = around("2023-11-05")
    frame = pd.DataFrame(
        {"Time": times.tz_localize(None), "TZ": times.strftime("%Z"), "a": np.arange(120) + 0.5}
    )
    table = read_table(path, frame.to_csv(index=False))
    check_counts_up(table, times[0], 120)
    assert table.clock.is_stated


def test_rows_that_change_clocks_count_before_a_title_that_says_otherwise(path):
    frame = pd.DataFrame(
        {"Time": YEAR.tz_convert("Europe/Berlin").tz_localize(None), "a": np.arange(len(YEAR))}
    )
    table = read_table(path, "Time zone: UTC+1\n" + frame.to_csv(index=False))
    assert_array_equal(values_by_name(table)["a"], frame["a"])
    assert "its rows change clocks" in table.body.doubts[0]


def write_xls(path, rows):
    book = xlwt.Workbook()
    book.add_sheet("About").write(0, 0, "An export")
    sheet = book.add_sheet("Data")
    styles = {datetime: xlwt.easyxf(num_format_str="D.M.YY h:mm"), time: xlwt.easyxf(num_format_str="h:mm")}
    for row, cells in enumerate(rows):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, styles.get(type(cell), xlwt.Style.default_style))
    book.save(path)


def test_the_old_excel_format(path):
    times = pd.date_range("2021-01-13", periods=48, freq="10min").to_pydatetime()
    write_xls(path, [["Time", "Site", "MW"], *([each, 7, at + 0.5] for at, each in enumerate(times))])
    check_counts_up(read_table(path), pd.Timestamp(times[0]), 48)
    assert read_table(path).columns[0].site == "7"
    days = ([datetime(2021, 1, 13 + day), *(np.arange(24) + 24 * day + 0.5).tolist()] for day in range(3))
    write_xls(path, [["Date", *map(time, range(24))], *days])
    check_counts_up(read_table(path), pd.Timestamp(times[0]), 72)
    with pytest.raises(InputError, match=r"has no sheet 'Wind' \(wind.history.sheet\). Use one of: 'About'"):
        read_table(path, sheet="Wind")
    with pytest.raises(InputError, match="cannot be read as an Excel workbook"):
        read_table(path, path.read_bytes()[:700])
    with pytest.raises(InputError, match="holds HTML or XML"):
        read_table(path, "<html><table><tr><td>1</td></tr></table></html>")
