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

_STATE = Path(".snakemake")
_ERA = _STATE / "era"
_ERA_VARIABLE = "BATTOPF_ERA"


def join_as_run(executes: bool) -> None:
    """If no other run is alive, clear up after the dead ones. Without locks nobody can know that."""
    try:
        alive = FileLock(_STATE / "alive")
    except OSError:  # A project that is read-only can still be looked at.
        return
    if alive.take() and alive.is_enforced:
        for lock in _STATE.glob("locks/*.lock"):
            lock.unlink()
        if executes:
            write_text(_ERA, str(_era() + 1))
            _wait_for_orphans()
            _forget_unfinished_jobs()
    if not alive.take(shared=True):
        print("battopf: another run is starting in this project. Waiting for it.", file=sys.stderr)
        alive.take(shared=True, wait=True)
    os.environ[_ERA_VARIABLE] = str(_era())


def join_as_job() -> None:
    FileLock(_STATE / "jobs").take(shared=True, wait=True)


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
    jobs = FileLock(_STATE / "jobs")
    if not jobs.take():
        print("battopf: jobs of an earlier run are still at work. Waiting for them.", file=sys.stderr)
        jobs.take(wait=True)
    jobs.close()


def _forget_unfinished_jobs() -> None:
    """Snakemake would repeat each job whose end it did not see. Stamps know which of them did finish."""
    marks = _STATE / "incomplete"
    for mark in [path for path in marks.rglob("*") if path.is_file()]:
        (_STATE / "metadata" / mark.relative_to(marks)).unlink(missing_ok=True)
        mark.unlink()
