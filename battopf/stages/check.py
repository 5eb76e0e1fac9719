"""Every check that a run would make of its inputs, without the run."""

from functools import cache

from battopf.fitting.forecast_set import make_forecast_set
from battopf.grid.case import Case
from battopf.grid.check import check_study
from battopf.grid.locate import locate_case
from battopf.grid.network import Network
from battopf.grid.reader import parse_case
from battopf.history.series.inline import with_series
from battopf.solver.availability import check_solver
from battopf.study import Study


def check_all_inputs(studies: list[Study]) -> Case:
    """Raise InputError at the first fault in any of the studies. Returns the first one's case."""
    parsed = cache(parse_case)
    cases = [parsed(locate_case(study)) for study in studies]
    for case in set(cases):
        Network(case, case.branches)
    for study, case in zip(studies, cases, strict=True):
        check_study(with_series(study), case)
        if study.wind.history:
            make_forecast_set(study)
        check_solver(study)
    return cases[0]
