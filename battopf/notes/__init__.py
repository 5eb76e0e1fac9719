"""Doubts about a study that runs all the same: a key that does nothing, or does not mean what it seems to.

A rule is a function from the explicit study and its case to sentences. Each sentence starts with its key
and ends with what to do. To add one, write it and list it in `RULES`.
"""

from collections.abc import Callable, Iterable

from battopf.grid.case import Case
from battopf.grid.in_service import in_service
from battopf.notes import batteries, errors, grid
from battopf.study import Study

RULES: tuple[Callable[[Study, Case], Iterable[str]], ...] = (
    grid.loads_out_of_reach,
    grid.ramps,
    grid.units_that_cannot_switch,
    grid.emergency_ratings,
    errors.beyond_a_farms_range,
    errors.areas_without_errors,
    errors.controls_with_nothing_to_do,
    errors.keys_without_their_control,
    batteries.idle,
    batteries.long_periods,
)


def study_notes(explicit: Study, case: Case) -> list[str]:
    """The rules see the study as the solver does, without what is out of service."""
    solved = in_service(explicit, case)
    return [*grid.out_of_service(explicit, case), *(note for rule in RULES for note in rule(solved, case))]
