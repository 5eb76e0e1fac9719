"""What is checked of a study before any of its jobs is planned."""

from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

from battopf.grid.locate import locate_case
from battopf.study import Study
from battopf.workflow.runs import Run, case_fingerprint, points_of, run_named, study_of_case
from battopf.workflow.stamps import is_current

if TYPE_CHECKING:
    from battopf.grid.case import Case


def check_run(purpose: str, name: str) -> None:
    """Raise InputError if `name` cannot serve as a "study", a "sweep", a "backtest" or for "sizing"."""
    for run in points_of(name) if purpose == "sweep" else [run_named(name)]:
        if purpose in ("backtest", "sizing"):
            _check_days(run.study, purpose)
        _check_against_case(run)


def _check_days(study: Study, purpose: str) -> None:
    if study.uncertainty.model != "weibull":
        what = "a backtest" if purpose == "backtest" else "sizing for a year"
        problem = f"{what} needs held-out history. Give wind.history, and set the model to weibull."
        raise study.error(("uncertainty", "model"), problem)
    if purpose == "backtest" and study.has_candidates:
        problem = "with `build`, each day would size its own fleet. Ask for sizing.html instead."
        raise study.error(("batteries",), problem)
    if purpose == "sizing" and not study.has_candidates:
        raise study.error(("batteries",), "there is nothing to size. Give some battery a `build`.")


@cache
def _check_against_case(run: Run) -> None:
    # What has been solved as it stands has passed, so a run with nothing to do never loads pandas or a case.
    if not is_current(run.out_dir, "solve", run.fingerprint("solve")):
        from battopf.grid.check import check_study
        from battopf.solver.availability import check_solver

        check_study(run.study, _case(run.case_dir))
        check_solver(run.study)


@cache
def _case(case_dir: Path) -> "Case":
    from battopf.grid.case import read_case
    from battopf.grid.reader import parse_case

    if is_current(case_dir, "ingest", case_fingerprint("ingest")):
        try:
            return read_case(case_dir)
        except OSError:
            pass  # a table was deleted, and the ingest will run again
    return parse_case(locate_case(study_of_case(case_dir.name)))
