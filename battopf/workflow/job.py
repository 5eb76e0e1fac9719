"""What every script does around its stage. Its first arguments are a name and a fingerprint."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import perf_counter

from battopf.errors import InputError
from battopf.files.store import read_json
from battopf.stages.folder.outputs import CASE_OUTPUTS, STUDY_OUTPUTS, remove, stamp_path, withdraw
from battopf.stages.folder.ownership import owning
from battopf.stages.folder.timings import write_timings
from battopf.workflow.lock import join_as_job
from battopf.workflow.runs import CASES, Run, case_fingerprint, forget_files, run_named, study_of_case
from battopf.workflow.stamps import is_current, write_stamp
from battopf.workflow.watch import unless_changed


@contextmanager
def reporting_bad_input() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"battopf: {error}", file=sys.stderr)
        raise SystemExit(2) from None


@contextmanager
def case_job(stage: str) -> Iterator[Path]:
    name, planned = sys.argv[1:3]
    case_dir = CASES / name
    outputs = [case_dir / file for file in CASE_OUTPUTS[stage]]
    with reporting_bad_input(), _as_owner(case_dir):
        study = study_of_case(name) if stage == "ingest" else None

        def is_unchanged() -> bool:
            forget_files()
            return case_fingerprint(stage) == planned and (not study or Run(name, study).case_dir == case_dir)

        with _stamped(case_dir, stage, is_unchanged, lambda: remove(outputs)):
            yield case_dir


@contextmanager
def study_job(stage: str, *settings: str) -> Iterator[Run]:
    name, planned = sys.argv[1:3]

    def is_unchanged() -> bool:
        forget_files()
        return run_named(name).fingerprint(stage, *settings) == planned

    def clear() -> None:
        if stage in STUDY_OUTPUTS:
            withdraw(stage, run.out_dir)

    with reporting_bad_input():
        run = run_named(name)
        as_read = run.fingerprint(stage, *settings)
        with _as_owner(run.out_dir):
            if as_read != planned or not _follows_current_stages(run, stage):
                raise _changed()
            with _stamped(run.out_dir, stage, is_unchanged, clear):
                yield run
            if stage in ("validate", "report"):
                _gather_timings(run, stage)


@contextmanager
def _as_owner(folder: Path) -> Iterator[None]:
    join_as_job()
    with owning(folder, wait=True):
        yield


@contextmanager
def _stamped(
    folder: Path, stage: str, is_unchanged: Callable[[], bool], clear: Callable[[], None]
) -> Iterator[None]:
    """Results are recorded under the fingerprint that the job was planned with, which must last."""
    with unless_changed(is_unchanged, _changed(), clear):
        gc.freeze()  # so that no collection, the one at exit included, walks through the libraries again
        remove([stamp_path(folder, stage)])
        clear()
        start = perf_counter()
        yield
    write_stamp(folder, stage, sys.argv[2], perf_counter() - start)


def _changed() -> InputError:
    return InputError(f"{sys.argv[1]}: its inputs or the code changed while the workflow ran. Run it again.")


def _follows_current_stages(run: Run, stage: str) -> bool:
    """Between two jobs the folder has no owner. And a cluster job takes the study as it finds it."""
    if stage == "share_set":
        return is_current(run.set_dir, "uncertainty", run.fingerprint("uncertainty"))
    stages = list(STUDY_OUTPUTS)
    earlier = stages[: stages.index(stage)] if stage in stages else []
    if earlier and "/sweep/" in run.name:
        earlier[0] = "share_set"
    return all(is_current(run.out_dir, before, run.fingerprint(before)) for before in earlier)


def _gather_timings(run: Run, last_stage: str) -> None:
    stages = [*CASE_OUTPUTS, *STUDY_OUTPUTS]
    seconds = {}
    for stage in stages[: stages.index(last_stage) + 1]:
        if (stamp := stamp_path(run.case_dir if stage in CASE_OUTPUTS else run.out_dir, stage)).is_file():
            seconds[stage] = read_json(stamp)["seconds"]
    write_timings(run.out_dir, seconds)
