"""The `battopf` command: what it prints, what it writes, and how it exits."""

import json
import ntpath
import shutil
import subprocess
import sys
from functools import reduce
from pathlib import PureWindowsPath
from types import SimpleNamespace

import jsonschema
import pandas as pd
import pytest
import yaml

import battopf
from battopf.cli import main
from battopf.files.store import path_from
from battopf.stages.folder.outputs import STUDY_OUTPUTS
from battopf.stages.report import report
from benchmarks.reference import STUDIES
from tests.workflow.project import ROOT, STUDY, write_small_study

CASE9 = ROOT / "config/studies/case9.yaml"
SCHEMA = ROOT / "config/study.schema.json"


def command(*arguments):
    return main(list(map(str, arguments)))


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    out = tmp_path_factory.mktemp("solved")
    assert command("solve", CASE9, "--out", out) == 0
    return out


@pytest.fixture
def copy(solved, tmp_path):
    return shutil.copytree(solved, tmp_path / "out")


@pytest.mark.parametrize(("flag", "words"), [("--help", "solve"), ("--version", battopf.__version__)])
def test_help_and_version_load_no_library(flag, words):
    done = subprocess.run(
        [sys.executable, "-Ximporttime", "-m", "battopf", flag], capture_output=True, text=True
    )
    assert done.returncode == 0 and words in done.stdout
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "argparse" in loaded and not loaded & {"numpy", "pandas", "pydantic", "snakemake", "yaml"}


def test_solve_writes_the_documented_files(solved):
    assert {"format_version", "lower_bound", "nominal_cost", "iterations"} <= {*summary(solved)}
    assert (summary(solved)["status"], summary(solved)["cost"]) == ("optimal", pytest.approx(2724.8713))
    for table, columns in {
        "dispatch": ["period", "generator", "bus", "p_mw"],
        "policy": ["period", "battery", "farm", "share"],
        "prices": ["period", "bus", "price"],
    }.items():
        assert list(pd.read_parquet(solved / f"{table}.parquet")) == columns
    for name in ("timings.json", "uncertainty.json", "validation.json", "report.html"):
        assert (solved / name).is_file()


def test_a_fitted_study_and_its_explicit_form_cost_the_same(tmp_path):
    write_small_study(tmp_path)
    assert command("solve", tmp_path / STUDY, "--out", tmp_path / "a", "--no-report") == 0
    assert command("solve", tmp_path / "a/explicit.yaml", "--out", tmp_path / "b", "--no-report") == 0
    assert summary(tmp_path / "b")["cost"] == summary(tmp_path / "a")["cost"]


def test_an_infeasible_study_exits_3_and_leaves_no_earlier_plan(copy, capsys):
    assert (
        command(
            "solve",
            STUDIES / "case9_paper_minima.yaml",
            "--out",
            copy,
            "--no-report",
        )
        == 3
    )
    assert "infeasible" in capsys.readouterr().out and 0 < summary(copy)["max_scale"] < 1
    assert pd.read_parquet(copy / "dispatch.parquet").empty and not (copy / "report.html").exists()


def test_running_out_of_time_exits_1(tmp_path):
    (tmp_path / "study.yaml").write_text(CASE9.read_text() + "solver: {time_limit_s: 1.0e-9}")
    assert command("solve", tmp_path / "study.yaml", "--out", tmp_path / "out", "--no-report") == 1
    assert summary(tmp_path / "out")["status"] == "unsolved"


@pytest.mark.parametrize("action", ["solve", "check"])
@pytest.mark.parametrize(
    ("old", "new", "key"),
    [
        ("periods", "peroids", "horizon.peroids"),
        ("b4, bus: 4", "b4, bus: 44", "batteries[1].bus"),
        ("name: b4,", "name: b4, responds_to: [nort],", "responds_to"),
        ("4-5: 90", "4-5: -90", "grid.line_limits_mw"),
        ("initial_mwh: 100", "initial_mwh: 300", "initial_mwh"),
        ("name: south,", "name: south, site: east,", "site"),
        ("wind.csv", "wnid.csv", "wind.history.actual"),
        ("grid.m", "gird.m", "grid.case"),
        ("policy: aggregate", "solver: {name: no_such_solver}", "solver.name"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_loses_nothing(tmp_path, copy, capfd, action, old, new, key):
    write_small_study(tmp_path)
    study = tmp_path / STUDY
    study.write_text(study.read_text().replace(old, new))
    before = {path: path.stat().st_mtime_ns for path in copy.rglob("*")}
    assert command(action, study, *(["--out", copy] if action == "solve" else [])) == 2
    out, error = capfd.readouterr()
    assert not out and error.count("\n") == 1 and "small.yaml, line" in error and key in error
    assert {path: path.stat().st_mtime_ns for path in copy.rglob("*")} == before


def test_solve_overwrites_none_of_its_inputs(copy, capsys):
    assert command("solve", copy / "explicit.yaml", "--out", copy) == 2
    assert "would be overwritten" in capsys.readouterr().err
    assert command("solve", CASE9, "--out", copy / "summary.json") == 2


def test_validate_judges_the_files_as_they_now_are(copy):
    assert command("validate", copy, "--samples", 10) == 0
    policy = pd.read_parquet(copy / "policy.parquet")
    policy.assign(share=0.5).to_parquet(copy / "policy.parquet")
    assert command("validate", copy, "--samples", 10) == 1


def test_a_summary_beside_another_plan_is_seen(copy, capsys):
    nominal = pd.read_parquet(copy / "nominal/dispatch.parquet")
    nominal[:0].to_parquet(copy / "nominal/dispatch.parquet")
    assert command("validate", copy, "--samples", 10) == 1
    assert "does not match the plan" in capsys.readouterr().err
    with pytest.raises(battopf.InputError, match="does not match the plan"):
        report(copy / "case", copy)
    nominal.to_parquet(copy / "nominal/dispatch.parquet", compression=None)
    assert command("validate", copy, "--samples", 10) == 0
    assert "does not match the plan" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("summary", ["cost"], 2724.8),
        ("summary", ["cost_parts", "generation"], 1.0),
        ("summary", ["outages"], {"secured": 9}),
        ("summary", ["status"], "feasible"),
        ("summary", ["premium"], 0.0),
        ("summary", ["lower_bound"], None),
        ("validation", ["plans", "nominal", "certified"], True),
    ],
)
def test_an_edited_verdict_is_named_and_fails(copy, capsys, name, path, value):
    stored = json.loads((copy / f"{name}.json").read_text())
    reduce(dict.get, path[:-1], stored)[path[-1]] = value
    (copy / f"{name}.json").write_text(json.dumps(stored))
    assert command("validate", copy, "--samples", 10) == 1
    assert f"{name}.json: `{'.'.join(path)}` is {value!r}, but validation finds" in capsys.readouterr().err


def test_a_table_of_a_later_release_is_not_missed(solved, monkeypatch, capsys):
    monkeypatch.setitem(STUDY_OUTPUTS, "solve", [*STUDY_OUTPUTS["solve"], "later/table.parquet"])
    assert command("validate", solved, "--samples", 10) == 0 and not capsys.readouterr().err


def test_a_folder_that_is_being_written_is_refused(copy, capsys):
    def intrude(line):
        statuses.append(statuses[0] if statuses else command("solve", CASE9, "--out", copy))

    statuses = []
    assert battopf.solve(battopf.load_study(CASE9), copy, progress=intrude).summary["certified"]
    assert statuses[0] == 2 and "another run is writing here" in capsys.readouterr().err


def test_a_run_whose_folder_was_replaced_writes_nothing_into_the_new_one(copy):
    def start_afresh(line):
        shutil.rmtree(copy)
        copy.mkdir()

    with pytest.raises(battopf.InputError, match="removed or replaced"):
        battopf.solve(battopf.load_study(CASE9), copy, progress=start_afresh)
    assert not list(copy.iterdir())


def test_a_path_on_another_windows_drive_stays_absolute(monkeypatch):
    class OnWindows(PureWindowsPath):
        def absolute(self):
            return self

    monkeypatch.setattr("battopf.files.store.os", SimpleNamespace(path=ntpath))
    assert path_from(OnWindows("C:/out"), OnWindows("D:/grids/a.m")) == "D:/grids/a.m"


def test_init_gives_studies_that_check_and_replaces_nothing(tmp_path, capsys):
    assert command("init", tmp_path) == 0
    study = tmp_path / "config/studies/case9_sweep.yaml"
    assert command("check", study) == 0
    assert "sweep: 8 combinations" in capsys.readouterr().out
    study.write_text("mine")
    assert command("init", tmp_path) == 2 and study.read_text() == "mine"


def test_run_outside_a_project_says_how_to_start_one(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert command("run", "-j1") == 2 and "battopf init" in capsys.readouterr().err


def test_the_shipped_schema_is_current(capsys):
    assert command("schema") == 0
    assert capsys.readouterr().out == SCHEMA.read_text(), "Run: make schema"


def test_the_schema_takes_every_bundled_study_and_no_misspelt_key():
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text()))
    for path in (*ROOT.glob("config/studies/*.yaml"), *ROOT.glob("benchmarks/reference/studies/*.yaml")):
        as_an_editor_sees_it = json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str))
        assert [error.message for error in validator.iter_errors(as_an_editor_sees_it)] == [], path
    assert not validator.is_valid({"grid": {"case": "matpower:case9"}, "horizon": {"peroids": 2}})
