"""A study may name only what its grid has."""

import pytest

from battopf import InputError
from battopf.grid.check import check_study
from battopf.study import read_study
from tests.grid.cases import bus, case_text, generator, parsed, price, solved

# Bus 3 is isolated, area 2 has no load, and the loads of area 3 cancel. Buses 4 to 7 are islands.
GRID = case_text(
    bus=[
        *(bus(1, kind=3), bus(2, load=100), bus(3, kind=4), bus(4, area=2)),
        *(bus(5, load=0.1, area=3), bus(6, load=0.2, area=3), bus(7, load=-0.3, area=3)),
    ],
    gen=[generator(1), generator(2), generator(2, status=0)],
    gencost=[price(10)] * 3,
)
FARM = "wind: {farms: [{name: w, bus: %d, forecast_mw: 9}]}\nuncertainty: {shortfall_mw: {w: 5}}\n"
BATTERY = (
    "batteries: [{name: b, bus: %d, initial_mwh: 5, levels_mwh: [0, 9], charge_efficiency: 1, "
    "discharge_efficiency: 1, charge_mw: 9, discharge_mw: 9}]\n"
)


def check(folder, study):
    grid = "" if study.startswith("grid") else "grid: {case: grid.m}\n"
    (folder / "study.yaml").write_text(grid + study)
    check_study(read_study(folder / "study.yaml"), parsed(folder, GRID))


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (FARM % 3, r"wind\.farms\[1\]\.bus: grid has no bus 3 in service"),
        (BATTERY % 99, r"batteries\[1\]\.bus: grid has no bus 99"),
        ("load: {by_bus_mw: {8: 5}}", "has no bus 8"),
        ("load: {by_area_mw: {9: 5}}", "has no area 9"),
        ("load: {by_area_mw: {2: 5}}", "area 2 has no load"),
        ("load: {by_area_mw: {3: 5}}", "area 3 has no load"),
        ("grid: {case: grid.m, line_limits_mw: {1-4: 5}}", "no branch in service between buses 1 and 4"),
        ("generators: {available_mw: {4: 5}}", "has no generator 4"),
        (FARM % 2, "nothing responds to it"),
        (FARM % 2 + BATTERY % 4, "Add a battery in its island"),
        (FARM % 2 + BATTERY % 1 + "policy: local", "Add a battery at bus 2"),
        ("load: {error: 0.1}\ncontrol: {generators: true}", "load error in the island of bus 5"),
    ],
)
def test_mismatches_are_refused(tmp_path, study, words):
    with pytest.raises(InputError, match=rf"study\.yaml, line \d+: .*{words}"):
        check(tmp_path, study)


def test_tables_may_name_what_is_out_of_service(tmp_path):
    text = case_text(
        bus=[bus(1, kind=3), bus(2, load=100), bus(3, kind=4, area=2)],
        gen=[generator(1, status=0), generator(2), generator(2), generator(3)],
        gencost=[price(1), price(50), price(10), price(1)],
    )
    (tmp_path / "available.csv").write_text("period,1,2,3,4\n1,0,100,100,9\n2,0,100,30,\n")
    study = (
        "horizon: {periods: 2}\ngenerators: {available_mw: available.csv, cost_per_mwh: {1: -5}}\n"
        "load: {by_bus_mw: {3: 0}, by_area_mw: {2: 7}}"
    )
    summary = solved(tmp_path, text, study).summary
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(100 * 10 + 30 * 10 + 70 * 50))
    assert [note.partition(". If")[0] for note in summary["notes"]] == [
        "load.by_area_mw: grid has area 2 out of service, so that load is not served",
        "load.by_bus_mw: grid has bus 3 out of service, so those values are not used",
        "generators.available_mw: grid has generators 1 and 4 out of service, so those values are not used",
        "generators.cost_per_mwh: grid has generator 1 out of service, so those values are not used",
    ]
