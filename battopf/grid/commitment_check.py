"""Can each unit do what the study asks of it? If so, it has some commitment, whatever the grid then needs."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from battopf.grid.case import Case
from battopf.study import Study, by_period
from battopf.study.commitment import UnitCommitment
from battopf.study.records import MUST_TAKE


class Unit(NamedTuple):
    """Arrays are by period."""

    number: int
    stated: UnitCommitment
    min_mw: np.ndarray
    is_unavailable: np.ndarray
    initial_mw: float
    """NaN if it is not known."""
    stop_mw: float
    """The most from which it may stop in period 1."""
    can_be_ramp_limited: bool
    why_on: str
    """What keeps it on throughout, if anything."""


def check_commitment(study: Study, case: Case) -> None:
    if not study.control.commitment:
        return
    for unit, row in zip(committed_units(study, case), case.generators.itertuples(), strict=False):
        key = ("generators", "commitment", str(unit.number))
        for name, column in (("start_cost", "STARTUP"), ("stop_cost", "SHUTDOWN")):
            if getattr(unit.stated, name) is None and not 0 <= getattr(row, name) < math.inf:
                found = f"{case.name} has a {column} of {getattr(row, name):g} for generator {unit.number}"
                raise study.error(key, f"{found}. Give a {name} of 0 or more here, or correct the case.")
        for problem in _contradictions(unit, study.horizon.hours):
            raise study.error(key, f"generator {unit.number} {problem}")


def committed_units(study: Study, case: Case) -> Iterator[Unit]:
    """None while a series is still in its file."""
    stated = study.generators
    in_files = [stated.commitment, stated.available_mw, stated.minimum_mw != MUST_TAKE and stated.minimum_mw]
    if not any(isinstance(each, str) for each in in_files):
        yield from (_unit(study, row) for row in case.generators.itertuples())


def _unit(study: Study, row: Any) -> Unit:
    number, periods = row.generator, study.horizon.periods

    def given(by_generator: Any, of_case: Any = None, otherwise: Any = None) -> Any:
        return of_case if isinstance(by_generator, str) else by_generator.get(number, otherwise)

    written, own = study.generators, given(study.generators.commitment) or UnitCommitment()
    available = given(written.available_mw)
    max_mw = np.array(by_period(available or (row.max_mw,), periods))
    usual_mw = min(row.min_mw, 0) if study.grid.min_output == "zero" else row.min_mw
    wanted_mw = np.array(by_period(given(written.minimum_mw, available) or (usual_mw,), periods))
    min_mw = np.minimum(wanted_mw, max_mw)
    of_case = 2 * row.ramp_30_mw or math.inf
    up = given(study.grid.ramp_mw_per_hour, of_case, math.inf)
    ramp_mw = study.horizon.hours * given(study.grid.ramp_down_mw_per_hour, of_case, up)
    is_must_take = bool(available) and written.minimum_mw == MUST_TAKE
    # Such as a solar unit at night.
    runs_at_zero = is_must_take | (own.must_run & (wanted_mw <= 0))
    reasons = {
        "is must-take": is_must_take,
        "has a negative minimum": min_mw.min() < 0,
        "must run": own.must_run,
    }
    return Unit(
        number,
        own,
        min_mw,
        is_unavailable=(max_mw == 0) & (min_mw == 0) & bool(available) & ~runs_at_zero,
        initial_mw=given(written.initial_mw, row.initial_mw, math.nan),
        stop_mw=max(min_mw[0], ramp_mw) if own.stop_mw is None else own.stop_mw,
        can_be_ramp_limited=min(study.horizon.hours * up, ramp_mw) < max_mw.max() - min(min_mw.min(), 0),
        why_on=next((why for why, holds in reasons.items() if holds), ""),
    )


def _contradictions(unit: Unit, hours: float) -> Iterator[str]:
    own, initial_hours = unit.stated, unit.stated.initial_hours
    if own.fast:
        yield from _why_it_is_not_fast(unit)
    was_off = initial_hours < 0 if initial_hours else unit.initial_mw == 0 and unit.why_on in ("", "must run")
    if was_off and abs(unit.initial_mw) > 0:
        yield f"is off before period 1, but its initial_mw is {unit.initial_mw:g}. Correct one of the two."
    if unit.why_on and was_off:
        if (left := own.min_down_hours + (initial_hours or -math.inf)) > 1e-9 * hours:
            yield (
                f"{unit.why_on}, but must stay off for another {left:g} h. "
                "Change its initial_hours or min_down_hours."
            )
        if own.start_mw is not None and own.start_mw < unit.min_mw[0]:
            yield (
                f"{unit.why_on}, but cannot start: its start_mw is below its minimum of "
                f"{unit.min_mw[0]:g} MW. Raise start_mw."
            )
    for period in np.flatnonzero(unit.is_unavailable)[:1].tolist():
        out = f"but its available_mw is 0 in period {period + 1}"
        if unit.why_on == "must run":
            yield f"must run, {out}. Remove must_run, or make it available."
        if not (was_off or unit.why_on):
            yield from (f"{why}, {out}. {fix}" for why, fix in _why_it_cannot_stop(unit, period, hours))


def _why_it_is_not_fast(unit: Unit) -> Iterator[str]:
    own = unit.stated
    limits = {
        "min_up_hours": own.min_up_hours > 0,
        "min_down_hours": own.min_down_hours > 0,
        "start_mw": own.start_mw is not None,
        "stop_mw": own.stop_mw is not None,
        "ramp under `grid`": unit.can_be_ramp_limited,
    }
    for name in (name for name, is_given in limits.items() if is_given):
        yield f"is fast, so it can have no {name}. Remove that for this generator, or remove `fast`."


def _why_it_cannot_stop(unit: Unit, period: int, hours: float) -> Iterator[tuple[str, str]]:
    """In time for that period."""
    own = unit.stated
    left = own.min_up_hours - (own.initial_hours or math.inf)
    if left > (period + 1e-9) * hours:
        yield f"must stay on for another {left:g} h", "Change its initial_hours or min_up_hours."
    most_mw = math.inf if own.stop_mw is None else own.stop_mw
    in_time = [not unit.initial_mw > unit.stop_mw, *(unit.min_mw[:period] <= most_mw)]
    if not any(can for at, can in enumerate(in_time) if left <= (at + 1e-9) * hours):
        yield "cannot come down to its stop_mw in time", "Raise stop_mw."
