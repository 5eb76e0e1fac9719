"""`battopf dispatch`: what it reads, what it refuses, and what it leaves alone."""

import shutil

import pandas as pd
import pytest
import yaml
from pytest import approx

import battopf
from battopf.cli import main
from tests.solver.running import known
from tests.validate.by_hand import two_bus


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    study = known("planner_dispatch", horizon={"periods": 2, "start": "2020-03-01 06:00"})
    study["wind"]["farms"][0]["capacity_mw"] = 50
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    assert main(["solve", str(folder / "study.yaml"), "--out", str(folder / "results"), "--no-report"]) == 0
    return folder / "results"


def run(results, folder, text, *more):
    (folder / "actual.csv").write_text(text)
    return main(
        [
            "dispatch",
            str(results),
            "--actual",
            str(folder / "actual.csv"),
            "--out",
            str(folder / "out"),
            *more,
        ]
    )


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_it_writes_both_tables_and_leaves_the_result_as_it_was(results, tmp_path, capsys):
    before = contents(results)
    assert run(results, tmp_path, "period,w\n1,30\n2,45\n") == 0
    assert (
        "period 2: guarded, cost 550.00 (1,650.00 so far). The errors left the set in period 2."
        in capsys.readouterr().out
    )
    steps, setpoints = (
        pd.read_parquet(tmp_path / "out" / f"{name}.parquet") for name in ("steps", "setpoints")
    )
    assert list(steps)[:5] == ["period", "cost", "unserved_mw", "inside_set", "guarded"]
    assert list(setpoints)[:6] == ["period", "kind", "name", "bus", "p_mw", "charge_mwh"]
    assert contents(results) == before


@pytest.mark.parametrize(
    ("text", "wind_mw"),
    [
        ("period,w\n1,25\n", [25]),
        ("period;W (kW);load:1\n2;20000,0;100\n1;30000,5;100\n", [30.0005, 20]),
        ("period,farm,mw\n1,w,30\n2,w,20\n", [30, 20]),
        ("time,w\n2020-03-01 06:00,25\n", [25]),
        ("time,w\n" + "".join(f"2020-03-01 {hour:02}:00,{4 * hour}\n" for hour in range(12)), [24, 28]),
        ("time,w\n2020-03-01 06:00,20\n2020-03-01 06:30,30\n2020-03-01 07:00,9\n", [25]),
        ("period,w\n1,-0.5\n", [-0.5]),
    ],
)
def test_tables_by_period_and_dated_exports(results, tmp_path, text, wind_mw):
    assert run(results, tmp_path, text) == 0
    assert pd.read_parquet(tmp_path / "out/setpoints.parquet").query(
        "kind == 'farm'"
    ).p_mw.tolist() == approx(wind_mw)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("period,w\n1,30\n2,\n", "has a gap for w in period 2"),
        ("period,w\n2,30\n", "its periods start at 2"),
        ("period,w\n0,30\n1,30\n", "its periods start at 0"),
        ("hour,w\n3,5\n4,6\n", "its hours start at 3"),
        ("time,w\n2020-03-01 05:00,5\n2020-03-01 07:00,9\n", "has a gap for w in period 1"),
        ("period,w\n1,30\n2,30\n3,30\n", "has 3 periods, but the plan has only 2"),
        ("period,w,wx\n1,30,4\n", "'wx' is no farm of the study"),
        ("period,w,load:7\n1,30,4\n", "'load:7' is no farm of the study, and no load:AREA"),
        ("period,load:1\n1,100\n", "has no column for farm 'w'"),
        ("period,w\n1,30\n2,lots\n", "line 3"),
        ("period,w\n1,30\n1,20\n", "second, different value for period 1"),
        ("period,w\n1,30000\n", "holds 30000 for w in period 1. Give MW"),
        ("period,w\n1,-20\n", "holds -20 for w in period 1"),
        ("period,w,load:1\n1,30,-5\n", "holds -5 for load:1"),
        ("time,w\n2020-03-01 07:00,20\n2020-03-01 08:00,30\n", "period 1 starts at 2020-03-01 06:00"),
    ],
)
def test_a_bad_table_is_named_and_earlier_set_points_stay(results, tmp_path, capsys, text, words):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/steps.parquet").write_text("earlier")
    assert run(results, tmp_path, text) == 2
    message = capsys.readouterr().err
    assert words in message and "actual.csv" in message
    assert (tmp_path / "out/steps.parquet").read_text() == "earlier"


def test_a_single_dated_row_stands_for_one_period_and_says_so(tmp_path):
    study = two_bus(control={"generators": True}) | {"horizon": {"periods": 4, "hours": 0.25}}
    (tmp_path / "actual.csv").write_text("time,w,state\n2020-03-01 06:00,35,ok\n")
    _, steps, notes = battopf.dispatch(battopf.solve(battopf.load_study(study)), tmp_path / "actual.csv")
    assert len(steps) == 1
    assert all(
        words in " ".join(notes) for words in ("last 15 minutes", "'state' holds text", "states no start")
    )


def test_format_keys_settle_what_a_file_leaves_open(results, tmp_path, capsys):
    text = "time,w\n01/03/2020 06:00,20\n01/03/2020 07:00,30\n"
    assert run(results, tmp_path, text, "--format", "date_order=day-first") == 0
    assert run(results, tmp_path, text, "--format", "date_ordr=day-first") == 2
    assert "--format date_ordr: unknown key. Did you mean" in capsys.readouterr().err


def test_only_a_result_whose_plan_still_holds_is_dispatched(results, tmp_path, capsys):
    assert main(["dispatch", str(results), "--actual", "a.csv", "--out", str(results)]) == 2
    assert run(tmp_path, tmp_path, "period,w\n1,30\n") == 2
    edited = shutil.copytree(results, results.with_name("edited"))
    (edited / "explicit.yaml").write_text(
        (results / "explicit.yaml").read_text().replace("{2: 10.0}", "{2: 1.0}")
    )
    assert run(edited, tmp_path, "period,w\n1,30\n") == 2
    messages = capsys.readouterr().err
    assert all(words in messages for words in ("stays as it is", "has no summary.json", "no longer holds"))
    infeasible = battopf.solve(battopf.load_study(two_bus(load={"scale": 9}, control={"generators": True})))
    with pytest.raises(
        battopf.InputError, match="no certified plan to fall back on: its status is infeasible"
    ):
        battopf.dispatch(infeasible, pd.DataFrame({"period": [1], "w": [30]}))


def test_from_python_a_folder_and_a_frame_will_do(results):
    with pytest.raises(battopf.InputError, match="its periods start at 2"):
        battopf.dispatch(results, pd.DataFrame({"w": [20]}, index=[2]))
    assert battopf.dispatch(results, pd.DataFrame({"w": [30, 20]})).steps.cost.sum() == approx(1900)
    with pytest.raises(battopf.InputError, match="the DataFrame for actual: has a gap for w in period 2"):
        battopf.dispatch(results, pd.DataFrame({"period": [1, 2], "w": [30, None]}))


@pytest.mark.parametrize("stated", [{"min_up_hours": 2}, {"min_down_hours": 2}, {"start_mw": 20}, {}])
def test_a_fast_unit_with_a_limit_on_its_speed_is_refused(stated):
    study = two_bus(
        grid={"ramp_mw_per_hour": {2: 500 if stated else 20}},
        control={"commitment": True, "generators": True},
    )
    with pytest.raises(
        battopf.InputError, match=f"generator 2 is fast, so it can have no {next(iter(stated), 'ramp')}"
    ):
        battopf.solve(
            battopf.load_study(study | {"generators": {"commitment": {2: {"fast": True} | stated}}})
        )
