"""Every check that a run would make of its inputs, without the run."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from battopf.grid.case import Case
from battopf.grid.check import check_study
from battopf.grid.locate import locate_case
from battopf.grid.network import Network
from battopf.grid.reader import parse_case
from battopf.history.series.inline import with_series
from battopf.solver.availability import check_solver
from battopf.stages.solve import checked_explicit
from battopf.stages.uncertainty import uncertainty
from battopf.study import Study


def check_all_inputs(studies: list[Study]) -> tuple[Case, list[list[str]]]:
    """Raise InputError at the first fault in any study. Returns the first's case, and each one's notes."""
    parsed = cache(parse_case)
    cases = [parsed(locate_case(study)) for study in studies]
    for case in set(cases):
        Network(case, case.branches)
    notes = []
    for study, case in zip(studies, cases, strict=True):
        check_study(with_series(study, case=case), case)
        with TemporaryDirectory(prefix="battopf-") as scratch:
            uncertainty(study, Path(scratch))
            notes.append(checked_explicit(study, case, Path(scratch))[1])
        check_solver(study)
    return cases[0], notes
