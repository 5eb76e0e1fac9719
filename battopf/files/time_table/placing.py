"""Each row of a table at its step in time, by its dates or its number. The step may change along the way."""

import math
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from battopf.files.cells import words
from battopf.files.time_table.body import Body
from battopf.files.time_table.clock import Clock, file_clock, last_instants, to_instants
from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.files.time_table.labels import Labels, paired
from battopf.files.time_table.time_columns import Times
from battopf.files.time_table.zones import zone_in

_UNDATED_FIRST_TIME = datetime(2001, 1, 1)
# So many equal gaps in a row are a step of their own, where fewer are rows that went missing.
_STEADY_GAPS = 12


@dataclass(frozen=True)
class Placed:
    """A table's rows in time."""

    clock: Clock
    first_s: int
    step_s: int
    steps: int
    step_of_row: np.ndarray
    """−1 for a row whose time does not exist on the clock."""
    issued_s: np.ndarray
    from_ends: bool = False
    first_number: int = 1


def by_numbers(
    body: Body, times: Times, rows_of: dict[tuple[str, ...], np.ndarray], assumed: Clock | None
) -> Placed:
    options = body.options
    counter = times.counter if times.counter is not None else _row_numbers(body, rows_of)
    clock, first = assumed or Clock(options.timezone), int(counter.min())
    return Placed(
        clock,
        clock.instant(options.first_time or _UNDATED_FIRST_TIME),
        round((options.step_minutes or 60) * 60),
        int(counter.max()) - first + 1,
        counter - first,
        np.full(len(counter), -np.inf),
        first_number=first,
    )


def by_dates(body: Body, times: Times, labels: Labels, assumed: Clock | None) -> Placed:
    # A stamp that repeats within one site and issue is an autumn hour.
    runs = labels.of_row
    if times.issue and paired(runs, times.wall_s).max() < 0.9 * (len(runs) - 1):
        runs = paired(runs, times.issue.wall_s)
    clock = file_clock(body, times, runs, assumed)
    issued_s = np.full(len(runs), -np.inf)
    if (issue := times.issue) and issue.lead_s is None:
        own = issue.offset_s is not None or zone_in(issue.heading)
        issued_s = last_instants(issue, file_clock(body, issue, runs) if own else clock).astype(float)
    from_ends = _stamps_mark_ends(body, times)
    if times.lead_s is None:
        instants, exists = _interval_starts(body, times, clock, runs, from_ends)
    else:
        instants, exists = issued_s.astype(np.int64) + times.lead_s, np.ones(len(runs), bool)
        instants = instants - from_ends * _usual_step(instants, body)
    if issue and issue.lead_s is not None:
        stamped_s = instants + from_ends * _usual_step(instants, body)
        issued_s = (stamped_s + issue.lead_s).astype(float)
    first_s, step_s, step_of_row = _on_grid(body, instants, exists)
    # The outermost row may stand for several steps.
    spans = spans_of(np.unique(step_of_row.clip(0)), from_ends)
    before, after = (int(spans[0]) - 1, 0) if from_ends else (0, int(spans[-1]) - 1)
    step_of_row = np.where(exists, step_of_row + before, -1)
    shown = Clock(body.options.timezone) if body.options.timezone else clock
    steps = int(step_of_row.max()) + 1 + after
    return Placed(shown, first_s - before * step_s, step_s, steps, step_of_row, issued_s, from_ends)


def _interval_starts(
    body: Body, times: Times, clock: Clock, runs: np.ndarray, from_ends: bool
) -> tuple[np.ndarray, np.ndarray]:
    """The instant at which each row's interval starts, and whether it exists."""
    instants, exists = to_instants(times, clock, runs)
    if not from_ends:
        return instants, exists
    step_s = _usual_step(times.wall_s, body)
    # Where clocks change, markets write an interval's end on the old clock, and loggers on the new.
    readings = to_instants(times, clock, runs, step_s), (instants - step_s, exists)
    return max(readings, key=lambda reading: len(np.unique(reading[0][reading[1]])))


def _stamps_mark_ends(body: Body, times: Times) -> bool:
    assert times.day_s is not None
    if times.elapsed or body.options.stamps:
        return not times.elapsed and body.options.stamps == "end"
    heading = set(words(times.heading).split())
    if times.day_s.max() == DAY_S and times.day_s.min() > 0:
        reason = "Its days end at 24:00"
    elif heading & {"end", "ending"} and not heading & {"start", "begin"}:
        reason = f"Its times stand under {times.heading!r}"
    else:
        return False
    body.notes.append(f"{reason}, so stamps mark the ends of intervals ({body.options.key('stamps')}).")
    return True


def _row_numbers(body: Body, rows_of: dict[tuple[str, ...], np.ndarray]) -> np.ndarray:
    spacing = np.diff(body.lines)
    if len(body.headings) == 1 and len(np.unique(spacing)) > 1:
        problem = "this line may be a gap, and no time column tells. Write NA there, or remove the line."
        raise body.options.error(problem, body.lines[(spacing > spacing.min()).argmax()] + 1)
    numbers = np.empty(sum(map(len, rows_of.values())), np.int64)
    for rows in rows_of.values():
        numbers[rows] = np.arange(1, len(rows) + 1)
    return numbers


def _usual_step(instants: np.ndarray, body: Body) -> int:
    """The commonest gap or, where the table also has finer steps, the longest one that divides them all."""
    if body.options.step_minutes:
        return round(body.options.step_minutes * 60)
    gaps = np.diff(np.unique(instants))
    # Loggers' stamps wander by a second or two.
    gaps = np.where(gaps >= 290, np.round(gaps / 60) * 60, gaps).astype(np.int64)
    if not gaps.size:
        return HOUR_S
    lengths, counts = np.unique(gaps, return_counts=True)
    step_s = int(lengths[counts.argmax()])
    if _nearest_steps(instants, step_s)[2].any():
        return math.gcd(step_s, *np.unique(gaps[_is_steady(gaps)]).tolist())
    return step_s


def _on_grid(body: Body, instants: np.ndarray, exists: np.ndarray) -> tuple[int, int, np.ndarray]:
    """The first step's start, the step, and each row's step: −1 where its time does not exist."""
    step_s = _usual_step(instants[exists] if exists.any() else instants, body)
    steps, phase, is_off = _nearest_steps(instants, step_s)
    if (is_off := is_off & exists).any():
        problem = f"this time is off the table's step of {step_s / 60:g} minutes"
        fix = ". Give rows at one regular step."
        if body.options.step_minutes:
            fix = f", which {body.options.key('step_minutes')} states. Correct that, or remove it."
        raise body.options.error(problem + fix, body.lines[is_off.argmax()])
    first = int(steps[exists].min(initial=steps.max()))
    return first * step_s + phase, step_s, np.where(exists, steps - first, -1)


def spans_of(steps: np.ndarray, from_ends: bool) -> np.ndarray:
    """For rising, distinct steps: how many steps the value at each stands for."""
    if from_ends:
        return spans_of(-steps[::-1], False)[::-1]
    gaps = np.diff(steps)
    steady = np.flatnonzero(_is_steady(gaps))
    if not (gaps[steady] > 1).any():
        return np.ones(len(steps), np.int64)
    # A row beside a gap has the step of a steady stretch on either side: the longer one, if there is room.
    following = np.searchsorted(steady, np.arange(len(steps)))
    around = gaps[steady[np.clip([following - 1, following], 0, len(steady) - 1)]]
    room = np.minimum(np.append(gaps, gaps.max()), np.append(gaps.max(), gaps))
    spans = np.where(room >= around.max(axis=0), around.max(axis=0), np.minimum(around.min(axis=0), room))
    spans[steady] = gaps[steady]
    return spans


def _is_steady(gaps: np.ndarray) -> np.ndarray:
    run = np.cumsum(np.diff(gaps, prepend=0) != 0)
    steady: np.ndarray = np.bincount(run)[run] >= _STEADY_GAPS
    return steady


def _nearest_steps(instants: np.ndarray, step_s: int) -> tuple[np.ndarray, int, np.ndarray]:
    """Each instant's step, the steps' phase, and whether the instant is too far off."""
    phases, counts = np.unique(instants % step_s, return_counts=True)
    phase = int(phases[counts.argmax()])
    steps = np.round((instants - phase) / step_s).astype(np.int64)
    return steps, phase, np.abs(instants - phase - steps * step_s) > step_s / 10
