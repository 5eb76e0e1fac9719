"""A change re-runs exactly the stages that depend on it, and no stale result is served."""

import os
import shutil
import time

import pytest
import yaml

import battopf
from tests.workflow.project import REPORT, SMALL, STAGES, STUDY


def onwards(stage):
    return sorted(STAGES[STAGES.index(stage) :])


def in_study(old, new):
    return lambda project: project.replace(STUDY, old, new)


def in_code(name):
    return lambda project: project.append(f"battopf/{name}", "\n")


def change_wind(project):
    project.replace("data/wind.csv", "00:00:00,2", "00:00:00,1")


def change_case(project):
    project.replace("data/grid.m", "0.0576", "0.0577")


def upgrade_solver(project):
    project.write("highspy-99.dist-info/METADATA", "Name: highspy\nVersion: 99\n")


def forget_and_change_battery(project):
    shutil.rmtree(project.folder / ".snakemake")
    project.replace(STUDY, "charge_mw: 61", "charge_mw: 62")


def swap_plan(project):
    folder = project.folder / "results/small"
    shutil.copy2(folder / "at_max_scale/dispatch.parquet", folder / "dispatch.parquet")


CHANGES = {
    "the plan, under its summary": (swap_plan, onwards("solve")),
    "the report's template": (in_code("report/templates/page.html"), ["report"]),
    "samples": (in_study("samples: 200", "samples: 201"), onwards("validate")),
    "a battery": (in_study("61, discharge_mw: 60", "60, discharge_mw: 61"), onwards("solve")),
    "a battery, without Snakemake's records": (forget_and_change_battery, onwards("solve")),
    "the policy": (in_study("aggregate", "general"), onwards("solve")),
    "a line limit": (in_study("4-5: 90", "4-5: 91"), onwards("solve")),
    "coverage": (in_study("coverage: 0.8", "coverage: 0.7"), onwards("uncertainty")),
    "the wind file": (change_wind, onwards("uncertainty")),
    "the case file": (change_case, sorted({*STAGES} - {"uncertainty"})),
    "a module of validation": (in_code("validate/replays/sampling.py"), onwards("validate")),
    "a module of the solver": (in_code("solver/formulation/network/block.py"), onwards("solve")),
    "a module of the wind": (in_code("fitting/calibration.py"), onwards("uncertainty")),
    "the solver's version": (upgrade_solver, onwards("solve")),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_plans_exactly_these_stages(project, change):
    apply, stages = CHANGES[change]
    apply(project)
    assert project.run("--dry-run", REPORT).rules == stages


def test_time_stamps_comments_and_key_order_run_nothing(project):
    reordered = yaml.safe_load(SMALL.replace("4-5: 90, 5-6: 95", "5-6: 95, 4-5: 90"))
    project.write(STUDY, "# A comment\n" + yaml.dump(dict(reversed(reordered.items())), sort_keys=False))
    for pattern in ("data/*", "scripts/*", "rules/*", "battopf/solver/*/*.py", "results/cases/*/*.parquet"):
        for path in project.folder.glob(pattern):
            path.touch()
    assert "Nothing to be done" in project.run(REPORT).output


def test_a_namesake_case_is_not_shared(project):
    project.write(
        "other/grid.m", (project.folder / "data/grid.m").read_text().replace("\t90\t30", "\t99\t30")
    )
    project.write("config/studies/other.yaml", "grid: {case: ../../other/grid.m}")
    outcome = project.run("results/other/solve.json")
    assert outcome.rules == ["ingest", "ptdf", "solve", "uncertainty"]
    assert len(list(project.folder.glob("results/cases/grid-*"))) == 2
    assert project.json("other/solve.json")["cost"] > 5400


def test_results_that_another_study_wrote_are_not_served(project, built):
    project.write("plain.yaml", "grid: {case: data/grid.m}")
    battopf.solve(battopf.load_study(project.folder / "plain.yaml"), project.folder / "results/small")
    tomorrow = time.time() + 86_400  # as in an archive from another time zone
    for path in project.folder.glob("results/small/**/*"):
        os.utime(path, (tomorrow, tomorrow))
    assert project.run("results/small/summary.json").rules == ["solve", "uncertainty", "validate"]
    assert project.json("small/summary.json") == built.json("small/summary.json")
    assert not (project.folder / REPORT).exists()
