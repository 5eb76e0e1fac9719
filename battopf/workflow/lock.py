"""Which runs and jobs are alive in a project, so that a killed run can simply be started again.

    .snakemake/alive   each run holds a shared lock on it
    .snakemake/jobs    so does each job, which may outlive its run
    .snakemake/era     counts the runs that started alone. Jobs inherit it, so a dead run's are known

The locks stay open on purpose, until the process ends.
"""

import os
import sys
from contextlib import suppress
from pathlib import Path

from battopf.errors import InputError
from battopf.files.locks import FileLock
from battopf.files.store import write_text

STATE = Path(".snakemake")
CLAIMS = STATE / "locks"  # which `--unlock` empties
MARKS = STATE / "marks"
_ERA = STATE / "era"
_ERA_VARIABLE = "BATTOPF_ERA"


def join_as_run(executes: bool) -> None:
    """If no other run is alive, clear up after the dead ones. Without locks nobody can know that."""
    try:
        alive = FileLock(STATE / "alive")
    except OSError:  # A project that is read-only can still be looked at.
        return
    if executes and alive.take() and alive.is_enforced:
        write_text(_ERA, str(_era() + 1))
        _wait_for_orphans()
        for left in [*CLAIMS.glob("*"), *MARKS.glob("*")]:
            left.unlink(missing_ok=True)
    if not alive.take(shared=True):
        print("battopf: another run is starting in this project. Waiting for it.", file=sys.stderr)
        alive.take(shared=True, wait=True)
    os.environ[_ERA_VARIABLE] = str(_era())


def join_as_job() -> None:
    FileLock(STATE / "jobs").take(shared=True, wait=True)


def check_run_is_not_replaced() -> None:
    """A job that leaves a cluster's queue after its run was replaced must touch nothing."""
    # A node's view of a shared file may lag, so a lower count there means nothing.
    if int(os.environ.get(_ERA_VARIABLE, _era())) < _era():
        raise InputError(
            "the run that submitted this job has ended, and a later run has taken over its work."
        )


def _era() -> int:
    with suppress(OSError, ValueError):
        return int(_ERA.read_text(encoding="utf-8"))
    return 0


def _wait_for_orphans() -> None:
    """Before any job is planned, so that what they finish is kept and none is submitted twice."""
    jobs = FileLock(STATE / "jobs")
    if not jobs.take():
        print("battopf: jobs of an earlier run are still at work. Waiting for them.", file=sys.stderr)
        jobs.take(wait=True)
    jobs.close()
