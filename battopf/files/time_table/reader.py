"""The one reader of time series: any wide or long table, as named columns on a regular grid of steps."""

import re
from collections import Counter
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np
import pyarrow.compute as pc

from battopf.files.cells import words
from battopf.files.options import Options
from battopf.files.time_table.body import Body, read_body
from battopf.files.time_table.clock import Clock, to_instants
from battopf.files.time_table.columns import Column, describe_columns
from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.files.time_table.time_columns import Times, read_times

MAX_STEPS = 20_000_000
_SITE_NAME = re.compile(
    r"(?:wind ?)?(?:sites?|stations?|stn|farm|plant|park|turbine|location|name|id|area|region|zone|bus"
    r"|generator|gen|variable)(?: ?(?:id|name|code|number|no))?|.+ id"
)
_UNDATED_FIRST_TIME = datetime(2001, 1, 1)


@dataclass
class TimeTable:
    """Step k of the grid runs from first_s + k·step_s to the next, in seconds since 1970."""

    body: Body
    columns: list[Column]
    clock: Clock
    first_s: int
    step_s: int
    steps: int
    is_dated: bool
    first_number: int
    """Without dates: what the `period` column calls the first step, or 1."""
    counter_name: str
    _step_of_row: np.ndarray
    """−1 for a row whose time does not exist on the clock."""
    _rows_of_site: dict[str | None, np.ndarray]
    _parsed: dict[int, np.ndarray] = field(default_factory=dict)

    def values(self, column: Column) -> np.ndarray:
        """One value for each step, with NaN in every gap."""
        numbers = self._parsed.get(column.position)
        if numbers is None:
            numbers = self.body.numbers(column.position)
            if len(self._rows_of_site) > 1:
                self._parsed[column.position] = numbers
        rows = self._rows_of_site[column.site]
        rows = rows[~np.isnan(numbers[rows])]
        steps = self._step_of_row[rows]
        zone_key = self.body.options.key("timezone")
        if (steps < 0).any():
            problem = f"stands at a time that clocks in {self.clock.zone} skip. Check {zone_key}."
            raise self.body.bad_cell(column.position, rows[steps.argmin()], problem)
        values = np.full(self.steps, np.nan)
        values[steps[::-1]] = numbers[rows[::-1]]
        if (differs := values[steps] != numbers[rows]).any():
            row = rows[differs.argmax()]
            time = self.clock.text(self.first_s + self._step_of_row[row] * self.step_s)
            site_key = self.body.options.key("site_column")
            fix = f"Keep one, or set {zone_key} (clocks changed) or {site_key} (several sites)."
            when = time if self.is_dated else f"period {self._step_of_row[row] + self.first_number}"
            raise self.body.bad_cell(column.position, row, f"is a second, different value for {when}. {fix}")
        return values


def read_time_table(options: Options) -> TimeTable:
    body = read_body(options)
    times = read_times(body)
    site_column = _site_column(body, times)
    site_of_row, sites = _sites(body, site_column)
    order = np.argsort(site_of_row, kind="stable")
    rows_of_site = dict(zip(sites, np.split(order, np.cumsum(np.bincount(site_of_row))[:-1]), strict=True))
    columns = describe_columns(body, times.columns | {site_column}, rows_of_site)
    if times.midnight_s is None:
        counter = times.counter if times.counter is not None else _row_numbers(body, rows_of_site)
        clock = Clock(options.timezone)
        step_s = round((options.step_minutes or 60) * 60)
        first_s = clock.instant(options.first_time or _UNDATED_FIRST_TIME)
        step_of_row, first_number = counter - counter.min(), int(counter.min())
    else:
        instants, exists, clock = _interval_starts(body, times, site_of_row)
        first_s, step_s, step_of_row = _on_grid(body, instants, exists)
        first_number = 1
    steps = int(step_of_row.max()) + 1
    if steps > min(MAX_STEPS, max(10**6, 100 * len(body.lines))):
        outlier = np.abs(step_of_row - np.median(step_of_row)).argmax()
        raise options.error(
            f"this time stretches the table to {steps:,} steps, too many. Correct or remove it.",
            body.lines[outlier],
        )
    is_dated = times.midnight_s is not None
    return TimeTable(
        body,
        columns,
        clock,
        first_s,
        step_s,
        steps,
        is_dated,
        first_number,
        times.heading,
        step_of_row,
        rows_of_site,
    )


def _site_column(body: Body, times: Times) -> int | None:
    """In a long table, the column that tells apart the rows of one time."""
    if body.options.site_column:
        return body.named(body.options.site_column, "site_column")
    others = [at for at in range(len(body.headings)) if at not in times.columns]
    named = [at for at in others if _SITE_NAME.fullmatch(words(body.headings[at].name))]
    texts = [at for at in others if body.headings[at].kind == "text"]
    variety = {at: pc.count_distinct(body.columns[at]).as_py() for at in dict.fromkeys(named + texts)}
    told = times.counter if times.midnight_s is None else times.midnight_s + times.day_s
    most_at_once = (
        1 if told is None else int(np.quantile(np.unique(told, return_counts=True)[1], 0.9, method="higher"))
    )
    if most_at_once > 1 and (enough := [at for at, count in variety.items() if count >= most_at_once]):
        return enough[0]
    # A column of numbers under such a name is a site's values, unless it holds one id throughout.
    labels = (at for at in named if variety[at] == 1 or (at in texts and variety[at] <= len(body.lines) / 2))
    return next(labels, None) if len(others) > 1 else None


def _sites(body: Body, column: int | None) -> tuple[np.ndarray, list[str | None]]:
    if column is None:
        return np.zeros(len(body.lines), np.int64), [None]
    coded = body.columns[column].combine_chunks().dictionary_encode()
    written = coded.dictionary.to_pylist()
    if "" in written:
        raise body.bad_cell(column, pc.index(body.columns[column], "").as_py(), "names no site. Fill it in.")
    spellings: dict[str, tuple[int, str]] = {}
    numbers = [spellings.setdefault(name.casefold(), (len(spellings), name))[0] for name in written]
    return np.array(numbers)[coded.indices.to_numpy()], [name for _, name in spellings.values()]


def _row_numbers(body: Body, rows_of_site: dict[str | None, np.ndarray]) -> np.ndarray:
    spacing = np.diff(body.lines)
    if len(body.headings) == 1 and len(np.unique(spacing)) > 1:
        problem = "this line may be a gap, and no time column tells. Write NA there, or remove the line."
        raise body.options.error(problem, body.lines[(spacing > spacing.min()).argmax()] + 1)
    numbers = np.empty(sum(map(len, rows_of_site.values())), np.int64)
    for rows in rows_of_site.values():
        numbers[rows] = np.arange(1, len(rows) + 1)
    return numbers


def _interval_starts(body: Body, times: Times, sites: np.ndarray) -> tuple[np.ndarray, np.ndarray, Clock]:
    """The instant at which each row's interval starts, whether it exists, and the clock."""
    assert times.midnight_s is not None and times.day_s is not None
    if not _stamps_mark_ends(body, times):
        return to_instants(body, times, times.day_s, sites)
    step_s = _usual_step(times.midnight_s + times.day_s, body.options)
    # Where clocks change, markets write an interval's end on the old clock, and loggers on the new.
    on_old_clock = to_instants(body, times, times.day_s - step_s, sites)
    ends, exists, clock = to_instants(body, times, times.day_s, sites)
    on_new_clock = ends - step_s, exists, clock
    return max(on_old_clock, on_new_clock, key=lambda reading: len(np.unique(reading[0][reading[1]])))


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


def _usual_step(instants: np.ndarray, options: Options) -> int:
    if options.step_minutes:
        return round(options.step_minutes * 60)
    gaps = np.diff(np.unique(instants))
    # Loggers' stamps wander by a second or two.
    gaps = np.where(gaps >= 290, np.round(gaps / 60) * 60, gaps).astype(np.int64)
    counts = Counter(dict(zip(*np.unique(gaps, return_counts=True), strict=True)))
    return int(counts.most_common(1)[0][0]) if counts else HOUR_S


def _on_grid(body: Body, instants: np.ndarray, exists: np.ndarray) -> tuple[int, int, np.ndarray]:
    step_s = _usual_step(instants, body.options)
    phases, counts = np.unique(instants % step_s, return_counts=True)
    phase = int(phases[counts.argmax()])
    steps = np.round((instants - phase) / step_s).astype(np.int64)
    if (off := np.abs(instants - phase - steps * step_s) > step_s / 10).any():
        problem = (
            f"this time is off the table's step of {step_s / 60:g} minutes. Give rows at one regular step."
        )
        raise body.options.error(problem, body.lines[off.argmax()])
    first = int(steps[exists].min(initial=steps.max()))
    return first * step_s + phase, step_s, np.where(exists, steps - first, -1)
