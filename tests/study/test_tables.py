"""Farm and battery tables, as spreadsheets save them."""

import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from battopf.errors import InputError
from battopf.study import Farm, study_from_mapping
from battopf.study.origin import Origin

HEADER = "name,bus,initial_mwh,levels_mwh,charge_efficiency,discharge_efficiency,charge_mw,discharge_mw"


def study_with(folder, content, key="batteries"):
    (folder / "table").write_bytes(content if isinstance(content, bytes) else content.encode())
    section = {"batteries": "table"} if key == "batteries" else {"wind": {"farms": "table"}}
    return study_from_mapping({"grid": {"case": "x"}, **section}, Origin(folder / "study.yaml"))


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\nb,4,80.5,10 70 100,0.96 0.88,0.9,50 15,50",
        f'{HEADER}\nb,4,80.5,"[10, 70, 100]","[0.96,0.88]",0.9,"50,15",50',
        f"{HEADER}\nb,4,80.5,10;70;100,0.96;0.88,0.9,50|15,50",
        f"Our batteries\n\n{HEADER.upper().replace(',', '; ')};Notes\n"
        "b;4;80,5;10 70 100;0,96 0,88;0,9;50 15;50;new",
        f",{HEADER}\n,,,MWh,MWh,,,MW,MW\n0,b,4,80.5,10 70 100,0.96 0.88,0.9,50 15,50\n,,,,,,,,\n# the end",
    ],
    ids=["spaces", "brackets", "semicolons in lists", "title and decimal commas", "index and units"],
)
def test_a_battery_table(tmp_path, text):
    (battery,) = study_with(tmp_path, text).batteries
    expected = ("b", 4, 80.5, (10, 70, 100), (0.96, 0.88), (0.9,), (50, 15), (50,), None, 0, 0, None, None)
    assert tuple(battery.model_dump().values()) == expected


def test_a_workbook_of_farms(tmp_path):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["Name", "Bus", "Forecast (MW)"], ["north", 4, 12.5]):
        book.active.append(row)
    book.save(content)
    farms = study_with(tmp_path, content.getvalue(), "farms").wind.farms
    assert farms == (Farm(name="north", bus=4, forecast_mw=12.5),)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name,bus,forcast_mw\na,4,5", "line 1: unknown column 'forcast_mw'. Did you mean 'forecast_mw'"),
        ("name,bus,forecast_mw\na,4,5\n\nb,4,-5", r"line 4: wind.farms\[2\].forecast_mw"),
        ("name,bus,forecast_mw\na,4,5,6", "line 2: '6' stands under no column name"),
        ('name,bus,forecast_mw\na,4,"50,15"', "line 2.*may be one number or a list"),
        ("name;bus;forecast_mw;capacity_mw\na;4;5;1.200", "line 2.*a decimal mark or a thousands mark"),
        ("name,bus,forecast_mw\nСевер,4,5".encode("cp1251"), "line 2.*Save the file as UTF-8"),
        ("name,bus,forecast_mw,capacity_mw\na,4,5,#REF!", "line 2.*capacity_mw: found '#REF!'"),
        ("name,bus,forecast_mw\n", "has no rows"),
    ],
)
def test_a_faulty_table_is_named_with_its_line(tmp_path, content, message):
    with pytest.raises(InputError, match=f"table.*{message}"):
        study_with(tmp_path, content, "farms")


@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(
    st.lists(st.lists(st.integers(0, 300_000), min_size=1, max_size=3), min_size=1, max_size=4),
    st.sampled_from([",.", ";,", ";.", "\t.", "\t,"]),
    st.sampled_from(["utf-8-sig", "utf-16", "cp1252"]),
    st.sampled_from(["Sæby", "=SUM(A1)", 'a "b"; c', "<b>, no"]),
)
def test_farms_read_back_as_they_were_written(tmp_path_factory, hundredths, marks, encoding, name):
    farms = tuple(
        Farm(name=f"{name} {bus}", bus=bus, forecast_mw=[each / 100 for each in series], capacity_mw=3000.5)
        for bus, series in enumerate(hundredths, 1)
    )
    text = io.StringIO()
    writer = csv.writer(text, delimiter=marks[0])
    writer.writerow(["name", "bus", "forecast_mw", "capacity_mw"])
    for farm in farms:
        numbers = [" ".join(f"{mw:.2f}" for mw in farm.forecast_mw), "3000.5"]
        writer.writerow([farm.name, farm.bus, *(cell.replace(".", marks[1]) for cell in numbers)])
    study = study_with(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding), "farms")
    assert study.wind.farms == farms


@pytest.mark.parametrize(
    "totals",
    ["Total,,80,,,,30,30", "Total,13,80,,1.9,1.9,30,30", "Sum of both,-,80,,,,30,30", ",TOTAL,80,,,,30,30"],
)
def test_a_row_of_totals_is_no_battery(tmp_path, totals):
    rows = f"{HEADER}\nb4,4,50,0 100,0.95,0.95,20,20\nTotal,9,30,0 60,0.95,0.95,10,10\n"
    assert [battery.bus for battery in study_with(tmp_path, rows + totals).batteries] == [4, 9]
    with pytest.raises(InputError, match=r"line 4: has no bus, and sums the rows above.*row of totals"):
        study_with(tmp_path, rows + ",,80,,,,30,30")
