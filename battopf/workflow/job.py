"""What every script does around its stage. Its first arguments are a name and a fingerprint."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

from battopf.errors import InputError
from battopf.files.store import read_json
from battopf.stages.folder.outputs import CASE_OUTPUTS, STUDY_OUTPUTS, remove, stamp_path, withdraw
from battopf.stages.folder.timings import write_timings
from battopf.workflow.runs import CASES, Run, case_fingerprint, run_named
from battopf.workflow.stamps import write_stamp


@contextmanager
def reporting_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"battopf: {error}", file=sys.stderr)
        raise SystemExit(2) from None


def _check_unchanged(fingerprint: str) -> None:
    """Results are recorded under the fingerprint that the job was planned with, so it must still hold."""
    if fingerprint != sys.argv[2]:
        raise InputError(
            f"{sys.argv[1]}: its inputs or the code changed while the workflow ran. Run it again."
        )


@contextmanager
def case_job(stage: str) -> Iterator[Path]:
    case_dir = CASES / sys.argv[1]
    with reporting_bad_input(), _stamped(case_dir, stage, case_fingerprint(stage)):
        remove([case_dir / name for name in CASE_OUTPUTS[stage]])
        yield case_dir


@contextmanager
def study_job(stage: str, *settings: str) -> Iterator[Run]:
    with reporting_bad_input():
        run = run_named(sys.argv[1])
        with _stamped(run.out_dir, stage, run.fingerprint(stage, *settings)):
            if stage in STUDY_OUTPUTS:
                withdraw(stage, run.out_dir)
            yield run
    if stage in ("validate", "report"):
        _gather_timings(run, stage)


@contextmanager
def _stamped(folder: Path, stage: str, fingerprint: str) -> Iterator[None]:
    _check_unchanged(fingerprint)
    gc.freeze()  # so that no collection, the one at exit included, walks through the libraries again
    remove([stamp_path(folder, stage)])
    start = perf_counter()
    yield
    write_stamp(folder, stage, fingerprint, perf_counter() - start)


def _gather_timings(run: Run, last_stage: str) -> None:
    stages = [*CASE_OUTPUTS, *STUDY_OUTPUTS]
    seconds = {}
    for stage in stages[: stages.index(last_stage) + 1]:
        if (stamp := stamp_path(run.case_dir if stage in CASE_OUTPUTS else run.out_dir, stage)).is_file():
            seconds[stage] = read_json(stamp)["seconds"]
    write_timings(run.out_dir, seconds)
