"""All the stages in one process, uncached."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from battopf.errors import InputError
from battopf.grid.case import write_case
from battopf.grid.check import check_study
from battopf.grid.locate import locate_case
from battopf.grid.reader import parse_case
from battopf.history.input_files import input_files
from battopf.history.series.inline import with_series
from battopf.solver.availability import check_solver
from battopf.stages.folder.outputs import CASE_OUTPUTS, STUDY_OUTPUTS, outputs_from, remove, stamp_path
from battopf.stages.folder.ownership import owning
from battopf.stages.folder.timings import write_timings
from battopf.stages.ptdf import ptdf
from battopf.stages.share_set import share_set
from battopf.stages.solve import solve
from battopf.stages.uncertainty import uncertainty
from battopf.stages.validate import validate
from battopf.study import Study

CASE_DIR = "case"
MAX_VALIDATION_THREADS = 4


@contextmanager
def run_stages(
    study: Study, out_dir: Path, with_report: bool, progress: Callable[[str], None]
) -> Iterator[None]:
    """Fill `out_dir`, and own it until the block ends, so that the caller reads this run's results."""
    case_dir = out_dir / CASE_DIR
    seconds: dict[str, float] = {}
    # Every input is read before `out_dir` is touched, so that bad input leaves earlier results alone.
    with _timed("ingest", seconds):
        case = parse_case(locate_case(study))
        check_study(with_series(study, case=case), case)
        check_solver(study)
        _check_inputs_survive(study, out_dir)
    with ExitStack() as until_read:
        with _timed("uncertainty", seconds), TemporaryDirectory(prefix="battopf-") as scratch:
            uncertainty(study, Path(scratch))
            until_read.enter_context(owning(out_dir))
            # If the workflow filled this folder, it must not take the new results for its own.
            remove([stamp_path(out_dir, stage) for stage in (*STUDY_OUTPUTS, "share_set")])
            share_set(Path(scratch), out_dir)
        with _timed("ptdf", seconds):
            write_case(case_dir, case)
            ptdf(case_dir)
        with _timed("solve", seconds):
            solve(study, case_dir, out_dir, progress)
        with _timed("validate", seconds):
            validate(case_dir, out_dir, study.validation, min(os.cpu_count() or 1, MAX_VALIDATION_THREADS))
        write_timings(out_dir, seconds)
        if with_report:
            with _timed("report", seconds):
                from battopf.stages.report import report

                report(case_dir, out_dir)
            write_timings(out_dir, seconds)
        yield


@contextmanager
def _timed(stage: str, seconds: dict[str, float]) -> Iterator[None]:
    start = perf_counter()
    yield
    seconds[stage] = perf_counter() - start


def _check_inputs_survive(study: Study, out_dir: Path) -> None:
    case_files = (out_dir / CASE_DIR / name for names in CASE_OUTPUTS.values() for name in names)
    written = {path.resolve() for path in (*outputs_from("uncertainty", out_dir), *case_files)}
    for path in (study.path, locate_case(study), *input_files(study).values()):
        if path.resolve() in written:
            raise InputError(
                f"{path}: this input would be overwritten by a result. Choose another output folder."
            )
