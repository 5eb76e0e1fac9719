"""Runs and jobs that meet in one project."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from battopf.errors import InputError
from battopf.files.store import write_text
from battopf.workflow.watch import unless_changed
from tests.workflow.project import STUDY, Outcome

SET = "results/small/set.json"
# Python imports this at start-up. It holds a job that has done its work, just before its first write.
HOLDER = """\
import os, sys, time

def mkdir(*arguments, mkdir=os.mkdir):
    if sys._getframe(2).f_code.co_name == "replacing":
        open("held", "w").close()
        while not os.path.exists("go"):
            time.sleep(0.05)
    mkdir(*arguments)

if any(argument.endswith("uncertainty.py") for argument in sys.orig_argv):
    os.mkdir = mkdir
"""


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@contextmanager
def started(project, log, *arguments, **environment):
    with (project.folder / log).open("w") as output:
        run = subprocess.Popen(
            [sys.executable, "-m", "snakemake", "-j1", SET, *arguments],
            cwd=project.folder,
            env=os.environ | environment,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        yield run
    finally:
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        run.wait()


@pytest.fixture
def held_run(project):
    project.write("holder/sitecustomize.py", HOLDER)
    project.write(
        STUDY, "grid: {case: ../../data/grid.m}\nwind: {farms: [{name: old, bus: 4, forecast_mw: 5}]}"
    )
    with started(project, "first.log", PYTHONPATH="holder") as run:
        wait_until((project.folder / "held").exists)
        yield run


def test_an_orphan_whose_study_changed_gives_way(project, held_run):
    held_run.kill()
    project.replace(STUDY, "old", "new")
    assert project.run(SET).rules == ["uncertainty"]
    assert "changed while the workflow ran" in (project.folder / "first.log").read_text()
    assert project.json("small/set.json")["farms"][0]["name"] == "new"


def test_a_live_job_keeps_its_locks_and_a_restart_keeps_its_work(project, held_run):
    locks = sorted(project.folder.glob(".snakemake/locks/*"))
    project.write("config/studies/other.yaml", "grid: {case: ../../data/grid.m}")
    project.run("results/other/set.json")
    assert locks and sorted(project.folder.glob(".snakemake/locks/*")) == locks

    held_run.kill()
    with started(project, "second.log") as restart:
        wait_until(lambda: "still at work" in (project.folder / "second.log").read_text())
        project.write("go", "")
        outcome = Outcome(restart.wait(120), (project.folder / "second.log").read_text())
    assert (outcome.status, outcome.jobs) == (0, [])
    assert project.json("small/set.json")["farms"][0]["name"] == "old"


def test_a_run_is_refused_a_file_that_another_has_yet_to_make(project):
    project.write("holder/sitecustomize.py", HOLDER)
    project.replace(STUDY, "coverage: 0.8", "coverage: 0.7")
    project.write("config/studies/other.yaml", "grid: {case: ../../data/grid.m}")
    later = "results/other/set.json"
    with started(project, "first.log", later, "--prioritize", SET, PYTHONPATH="holder"):
        wait_until((project.folder / "held").exists)
        refused = project.attempt("-j1", later)
    assert (refused.status, refused.jobs) == (1, [])
    assert "another run is using it" in refused.output and "Traceback" not in refused.output


@pytest.mark.parametrize(("answers", "written"), [([True, False], False), ([True, True, False], True)])
def test_a_change_just_before_or_during_the_writing_leaves_nothing(tmp_path, answers, written):
    path, reached = tmp_path / "plan", False
    with (
        pytest.raises(InputError),
        unless_changed(iter(answers).__next__, InputError("changed"), path.unlink),
    ):
        write_text(path, "stale")
        reached = True
    assert reached == written and not list(tmp_path.iterdir())
