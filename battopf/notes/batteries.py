"""Notes on batteries that can do nothing, and on periods too long for their curves."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from battopf.battery import CHARGE, DISCHARGE, Curves
from battopf.grid.case import Case
from battopf.grid.responders import answers
from battopf.notes.errors import farm_box_mw
from battopf.study import Battery, Study
from battopf.study.messages import named

# Any period may end a little way into a slower segment. This much of the segment is worth a note.
_FAR_INTO_SEGMENT = 0.5
_SCHEDULE = "To let a battery trade energy between periods, set control.battery_schedule: true."


def idle(study: Study, case: Case) -> Iterator[str]:
    by_reason = defaultdict(list)
    for battery, errors_mw in _with_errors_mw(study, case):
        if reason := _why_idle(study, Curves(battery), errors_mw > 0):
            by_reason[reason].append(battery.name)
    for reason, names in by_reason.items():
        yield f"batteries: {named('battery', 'batteries', names)} can do nothing{reason}"


def _with_errors_mw(study: Study, case: Case) -> Iterator[tuple[Battery, np.ndarray]]:
    """Each battery, and as (side, period, source) a bound on each error that it answers."""
    if not study.batteries:
        return
    box_mw, island = farm_box_mw(study), case.buses.set_index("bus").island.to_dict()
    for battery in study.batteries:
        answered = [
            island[farm.bus] == island[battery.at] and answers(study, battery, farm) for farm in study.farms
        ]
        answers_load = study.load.error and battery.responds_to is None and study.policy != "local"
        load_mw = np.full((2, study.horizon.periods, 1), np.inf if answers_load else 0.0)
        yield battery, np.concatenate([box_mw[:, :, np.array(answered, dtype=bool)], load_mw], axis=2)


def _why_idle(study: Study, curves: Curves, deviates: np.ndarray) -> str:
    """A share is the same for both signs of an error, so it needs room and power on each side that occurs."""
    stuck = np.array(
        [not curves.room_mwh(side) * curves.initial_limit_mw(side) for side in (CHARGE, DISCHARGE)]
    )
    if stuck.all():
        return ", with no power to move away from initial_mwh. Raise charge_mw or discharge_mw."
    if study.control.battery_schedule:
        if study.horizon.periods == 1 and not deviates.any():
            return " except charge, since there is one period and it may not end below initial_mwh. Add more."
        return ""
    if not deviates.any():
        return f", with no forecast error to answer and no schedule. {_SCHEDULE}"
    if not (deviates.any(axis=0) & ~deviates[stuck].any(axis=0)).any():
        lacks = "take in a surplus" if stuck[CHARGE] else "cover a shortfall"
        return f", with no room or no power at initial_mwh to {lacks}. Change initial_mwh, or that limit."
    return ""


def long_periods(study: Study, case: Case) -> Iterator[str]:
    """A period's power limit is that of the segment in which it starts, however far the charge then moves."""
    examples = {}
    for battery, errors_mw in _with_errors_mw(study, case):
        asked_mw = np.full(2, np.inf) if study.control.battery_schedule else errors_mw.sum(axis=2).max(axis=1)
        overruns = (
            text for side in (CHARGE, DISCHARGE) for text in _overruns(study, battery, side, asked_mw)
        )
        if not battery.build and (example := next(overruns, "")):
            examples[battery.name] = example
    if examples:
        yield (
            f"horizon.hours: a period of {study.horizon.hours:g} h can carry "
            f"{named('battery', 'batteries', list(examples))} most of the way across a slower segment, "
            f"since the limit at a period's start holds to its end. {next(iter(examples.values()))} "
            "Use shorter periods."
        )


def _overruns(study: Study, battery: Battery, side: int, asked_mw: np.ndarray) -> Iterator[str]:
    curves, hours = Curves(battery), study.horizon.hours
    levels, sign = curves.levels_mwh, 1 if side == CHARGE else -1
    for start_mwh, limit_mw in _starts(study, curves, side, asked_mw):
        power_mw = min(limit_mw, asked_mw[side])
        end_mwh = np.clip(curves.step(start_mwh, sign * power_mw * hours), levels[0], levels[-1])
        covered_mwh = np.diff(np.clip(levels, min(start_mwh, end_mwh), max(start_mwh, end_mwh)))
        overrun = (curves.limits_mw[side] < power_mw) & (covered_mwh > _FAR_INTO_SEGMENT * curves.widths_mwh)
        for segment in np.flatnonzero(overrun):
            yield (
                f"{battery.name!r} may {'charge' if side == CHARGE else 'discharge'} at {power_mw:g} MW from "
                f"{start_mwh:g} to {end_mwh:g} MWh, though its limit between {levels[segment]:g} and "
                f"{levels[segment + 1]:g} MWh is {curves.limits_mw[side, segment]:g} MW."
            )


def _starts(study: Study, curves: Curves, side: int, asked_mw: np.ndarray) -> Iterator[tuple[float, float]]:
    """Charges from which a period goes furthest, with their limits: the first, and each segment's last."""
    yield curves.initial_mwh, curves.initial_limit_mw(side)
    before_last_h = (study.horizon.periods - 1) * study.horizon.hours
    reach_mwh = np.minimum(curves.limits_mw.max(axis=1), asked_mw) * before_last_h
    lowest = curves.step(curves.initial_mwh, -reach_mwh[DISCHARGE])
    highest = curves.step(curves.initial_mwh, reach_mwh[CHARGE])
    for segment, limit_mw in enumerate(curves.limits_mw[side]):
        low, high = max(curves.levels_mwh[segment], lowest), min(curves.levels_mwh[segment + 1], highest)
        if low < high:
            yield high if side == CHARGE else low, limit_mw
