"""The solver's own plans pass, and stop passing when their files are nudged."""

import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import battopf
from battopf.files.store import read_json, write_json
from battopf.stages.pipeline import run_stages
from battopf.stages.validate import validate
from battopf.study.plan_tables import PLAN_COLUMNS
from battopf.study.records import Validation
from benchmarks.reference import STUDIES

FEW = Validation(samples=50)


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folders = {}

    def folder(name):
        if name not in folders:
            folders[name] = tmp_path_factory.mktemp(name)
            study = battopf.load_study(STUDIES / f"{name}.yaml").model_copy(update={"validation": FEW})
            with run_stages(study, folders[name], with_report=False, progress=lambda line: None):
                pass
            assert read_json(folders[name] / "summary.json")["status"] == "optimal"
        return folders[name]

    return folder


def verdict_on(folder, keep_cost=False):
    """The claimed cost is withdrawn, so that only the plan's limits can give a change away."""
    if not keep_cost:
        write_json(folder / "solve.json", read_json(folder / "solve.json") | {"cost": None})
    validate(folder / "case", folder, FEW)
    summary, robust = (
        read_json(folder / "summary.json"),
        read_json(folder / "validation.json")["plans"]["robust"],
    )
    assert (summary["status"], summary["certified"], summary["cost"]) == ("unsolved", False, None)
    return robust


def nudge(folder, table, changes):
    """Add to the last column of the rows that each query finds."""
    path = folder / f"{table}.parquet"
    rows = pd.read_parquet(path)
    for query, amount in changes.items():
        assert rows.eval(query).any()
        rows.loc[rows.eval(query), rows.columns[-1]] += amount
    rows.to_parquet(path)


@pytest.mark.parametrize(
    ("study", "table", "changes", "family"),
    [
        ("case9_paper", "dispatch", {"generator == 1": 0.001}, "balance"),
        ("case9_paper", "dispatch", {"generator == 1": 0.01, "generator == 2": -0.01}, "line"),
        ("case9_paper", "policy", {"battery == 'b4'": -1e-5}, "balance"),
        ("case9_paper", "policy", {"battery == 'b4'": -1e-4, "battery == 'b9'": 1e-4}, "battery_energy"),
        ("case9_paper", "policy", {"battery == 'b4'": 1e-4, "battery == 'b9'": -1e-4}, "line"),
        ("planner_generators", "generator_policy", {"period == 1": 1e-4}, "balance"),
        (
            "planner_ramps",
            "dispatch",
            {"period == 2 & bus == 1": 0.01, "period == 2 & bus == 2": -0.01},
            "ramp",
        ),
        ("planner_schedule", "schedule", {"period == 2": -0.001}, "final_charge"),
        ("planner_curtailment", "curtailment", {"period == 1": 0.001}, "balance"),
    ],
)
def test_a_nudged_plan_is_caught(solved, tmp_path, study, table, changes, family):
    folder = shutil.copytree(solved(study), tmp_path / "nudged")
    nudge(folder, table, changes)
    assert verdict_on(folder)["constraints"][family]["broken"]


def test_the_nominal_plan_in_the_robust_plans_place_is_caught(solved, tmp_path):
    folder = shutil.copytree(solved("case9_paper"), tmp_path / "swapped")
    for table in PLAN_COLUMNS:
        shutil.copy(folder / "nominal" / f"{table}.parquet", folder)
    robust = verdict_on(folder)
    assert robust["constraints"]["line"]["worst"] > 1
    assert robust["adversarial"]["worst"] == approx(robust["worst_violation"])
    assert robust["inside_set"]["broken"]


def test_an_understated_cost_is_caught(solved, tmp_path):
    folder = shutil.copytree(solved("case9_paper"), tmp_path / "cheap")
    claims = read_json(folder / "solve.json")
    write_json(folder / "solve.json", claims | {"cost": claims["cost"] - 0.01})
    [fault] = verdict_on(folder, keep_cost=True)["faults"]
    assert "but the solver claims" in fault


def test_the_order_of_rows_does_not_matter(solved, tmp_path):
    folder = shutil.copytree(solved("planner_schedule"), tmp_path / "shuffled")
    before = (folder / "validation.json").read_text()
    for table in PLAN_COLUMNS:
        rows = pd.read_parquet(folder / f"{table}.parquet")
        rows.iloc[np.arange(len(rows))[::-1]].to_parquet(folder / f"{table}.parquet")
    validate(folder / "case", folder, FEW)
    assert (folder / "validation.json").read_text() == before
