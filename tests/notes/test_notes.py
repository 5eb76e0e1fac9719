"""A key that does nothing, or misleads, gets a note wherever the study's result is shown."""

import html
from pathlib import Path

import pytest

from battopf.cli import main
from battopf.files.store import read_json, write_json
from battopf.notes import study_notes
from battopf.stages.check import check_all_inputs
from battopf.stages.solve import checked_explicit
from battopf.stages.uncertainty import uncertainty
from battopf.study import read_study, study_from_mapping
from battopf.study.origin import Origin
from tests.grid.cases import bus, case_text, generator, parsed
from tests.solver.tiny import battery

ROOT = Path(__file__).parents[2]
PLAIN = case_text()
DISPATCHABLE = case_text(gen=[generator(1), generator(2, high=0, low=-400)])
RAMPS = {"grid": {"case": "grid.m", "ramp_mw_per_hour": "case"}, "horizon": {"periods": 2}}
SCHEDULE = {"control": {"battery_schedule": True}}


def with_ramps(per_minute, in_10, in_30):
    return case_text(gen=[[*generator(at), *[0] * 6, per_minute, in_10, in_30, 0, 0] for at in (1, 2)])


def wind(excess=20, shortfall=20, forecast=50, capacity=100, **limits):
    return {
        "wind": {"farms": [{"name": "w", "bus": 2, "forecast_mw": forecast, "capacity_mw": capacity}]},
        "uncertainty": {"excess_mw": {"w": excess}, "shortfall_mw": {"w": shortfall}, **limits},
    }


def store(initial=50, bus=2, levels=(0, 100), **curves):
    return {"batteries": [battery("b", bus, levels, initial, **curves)]}


def tapered(hours, periods=1, initial=9):
    curves = store(initial, levels=(0, 10, 100), charge_efficiency=1, charge_mw=[20, 1])
    return curves | {"horizon": {"hours": hours, "periods": periods}}


def notes(folder, study, text=PLAIN):
    loaded = study_from_mapping({"grid": {"case": "grid.m"}} | study, Origin(folder / "study.yaml"))
    return study_notes(loaded, parsed(folder, text))


@pytest.mark.parametrize(
    ("study", "text", "words"),
    [
        (store(), PLAIN, "set control.battery_schedule"),
        (store() | wind(0, 0), PLAIN, "no forecast error to answer"),
        (store(bus=1) | wind() | {"policy": "local"}, PLAIN, "no forecast error to answer"),
        (store(bus=3) | wind(), case_text(bus=[bus(1), bus(2), bus(3)]), "no forecast error to answer"),
        (store(100) | wind(), PLAIN, "to take in a surplus"),
        (store(0) | {"load": {"error": 0.1}}, PLAIN, "to cover a shortfall"),
        (store(charge_mw=0, discharge_mw=0) | SCHEDULE, PLAIN, "no power to move"),
        (store() | SCHEDULE, PLAIN, "nothing except charge"),
        (SCHEDULE, PLAIN, "there are no batteries"),
        ({"control": {"curtailment": True}}, PLAIN, "there are no farms"),
        ({"control": {"generators": True}}, PLAIN, "no errors to answer"),
        ({"load": {"scale": 0.5}}, DISPATCHABLE, "dispatchable load of generator 2, up to 400 MW"),
        ({"load": {"scale": 0.5}}, case_text(bus=[bus(1), bus(2, shunt=5)]), "no bus of grid has a load"),
        (RAMPS, PLAIN, "no generator of grid has a RAMP_30"),
        (RAMPS, with_ramps(20, 20, 20), "repeats RAMP_AGC or RAMP_10"),
        (RAMPS, with_ramps(0, 0, 4), "would take 25 h"),
        (RAMPS | {"horizon": {"periods": 1}}, with_ramps(2, 20, 60), "Add periods"),
        (wind(20, 5, 5, 10), PLAIN, "above capacity_mw. In period 1, 'w' may be off by 20 MW, where 5 MW"),
        (wind(forecast=[50, 5]) | {"horizon": {"periods": 2}}, PLAIN, "below zero. In period 2"),
        (tapered(4) | wind(), PLAIN, "charge at 20 MW from 9 to 89 MWh, though its limit between 10 and 100"),
        (tapered(2.5, periods=2, initial=1) | SCHEDULE, PLAIN, "charge at 20 MW from 10 to 60 MWh"),
        (
            store(levels=(0, 45, 50, 100), initial=55, discharge_mw=[60, 2, 60]) | wind(),
            PLAIN,
            "discharge at 20",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_doubt_gets_one_note(tmp_path, study, text, words):
    (note,) = notes(tmp_path, study, text)
    assert words in note


@pytest.mark.parametrize(
    ("study", "text"),
    [
        (store() | SCHEDULE | {"horizon": {"periods": 2}}, PLAIN),
        (store() | {"load": {"error": 0.1}}, PLAIN),
        (store(100) | wind(excess=0), PLAIN),
        ({"load": {"scale": [1, 0.5]}}, DISPATCHABLE),
        ({"load": {"scale": 0.5}}, case_text(gen=[generator(1), generator(2, low=-50)])),
        (RAMPS, with_ramps(2, 20, 60)),
        (RAMPS, with_ramps(0, 250, 250)),
        (wind(50, 50), PLAIN),
        (wind(0.140158, forecast=149.86, capacity=150), PLAIN),
        (wind(80, 80, budget=0.5), PLAIN),
        (tapered(1) | wind(), PLAIN),
        (tapered(4) | wind(excess=2), PLAIN),
        (tapered(4, initial=10) | wind(), PLAIN),
    ],
    ids=lambda value: "",
)
def test_a_sound_study_gets_none(tmp_path, study, text):
    assert notes(tmp_path, study, text) == []


def test_the_examples_get_none():
    studies = [read_study(path) for path in sorted(ROOT.glob("docs/examples/*.yaml"))]
    assert studies and check_all_inputs(studies)[1] == [[]] * len(studies)


def test_many_batteries_share_a_note(tmp_path):
    (note,) = notes(tmp_path, {"batteries": [battery(name, 2, [0, 9], 5) for name in "abcde"]})
    assert "batteries 'a', 'b', 'c' and 2 more can do nothing" in note


def test_doubts_about_the_wind_history_come_first(tmp_path):
    study = study_from_mapping({"grid": {"case": "grid.m"}} | SCHEDULE, Origin(tmp_path / "study.yaml"))
    uncertainty(study, tmp_path)
    write_json(tmp_path / "uncertainty.json", {"doubts": ["A column was chosen."]})
    first, second = checked_explicit(study, parsed(tmp_path, PLAIN), tmp_path)[1]
    assert first == "A column was chosen." and second.startswith("control.battery_schedule")


def test_check_solve_and_the_report_show_a_note_and_the_result_stands(tmp_path, capsys):
    (tmp_path / "grid.m").write_text(DISPATCHABLE)
    study, out = tmp_path / "study.yaml", tmp_path / "out"
    study.write_text("grid: {case: grid.m}\nload: {scale: 0.5}\nvalidation: {samples: 5}")
    assert main(["solve", str(study), "--out", str(out)]) == 0
    summary = read_json(out / "summary.json")
    (note,) = summary["notes"]
    assert summary["cost"] == pytest.approx(80 * 10 - 30 * 50)
    assert read_json(out / "solve.json")["notes"] == [note]
    assert f"Note: {note}" in capsys.readouterr().out
    assert note in html.unescape((out / "report.html").read_text().partition("</header>")[0])
    assert main(["check", str(study)]) == 0
    printed = capsys.readouterr().out
    assert f"Note: {note}" in printed and "no problems" not in printed
