"""The one reader of time series: any wide or long table, as named columns on a regular grid of steps."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from battopf.files.options import Options
from battopf.files.time_table.body import Body, read_body
from battopf.files.time_table.clock import Clock
from battopf.files.time_table.columns import Column, describe_columns
from battopf.files.time_table.day_columns import with_a_row_for_each_time
from battopf.files.time_table.labels import read_labels
from battopf.files.time_table.placing import Placed, by_dates, by_numbers, spans_of
from battopf.files.time_table.series import Series
from battopf.files.time_table.time_columns import Times, read_times

MAX_STEPS = 20_000_000


@dataclass(eq=False)
class TimeTable:
    """Step k of the grid runs from first_s + k·step_s to the next, in seconds since 1970."""

    body: Body
    columns: list[Column]
    capacities: list[Column]
    label_names: list[str]
    """In a long table, the columns that name a row's series."""
    times: Times
    _placed: Placed
    _rows_of: dict[tuple[str, ...], np.ndarray]
    _parsed: dict[int, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        placed = self._placed
        self.clock, self.first_s, self.step_s = placed.clock, placed.first_s, placed.step_s
        self.steps, self.is_dated = placed.steps, self.times.midnight_s is not None
        self.first_number = placed.first_number
        """Without dates: what the `period` column calls the first step, or 1."""

    def values(self, column: Column) -> np.ndarray:
        """One value for each step, with NaN in every gap."""
        return self.series(column).on_steps(self.steps)

    def cells(self, column: Column) -> np.ndarray:
        """The numbers in the column's own rows, in the file's order."""
        numbers = self._parsed.get(column.position)
        if numbers is None:
            numbers = self.body.numbers(column.position)
            if len(self._rows_of) > 1:
                self._parsed[column.position] = numbers
        own: np.ndarray = numbers[self._rows_of[column.labels]]
        return own

    def series(self, column: Column, cells: np.ndarray | None = None) -> Series:
        """The column's values in time. `cells` stands in for its own."""
        rows, cells = self._rows_of[column.labels], self.cells(column) if cells is None else cells
        steps, issued_s = self._placed.step_of_row[rows], self._placed.issued_s[rows]
        # Exports often hold the hour that spring skips as a zero.
        if (lost := (steps < 0) & (np.abs(cells) > 0)).any():
            problem = f"stands at a time that clocks in {self.clock.zone} skip. Remove it or, if the file "
            problem += "keeps no summer time, write its offset in the time's header, as in `Time (UTC+1)`."
            raise self.body.bad_cell(column.position, rows[lost.argmax()], problem)
        series = Series(steps, issued_s, cells, np.ones(len(rows), np.int64), rows)
        series = series.take(np.flatnonzero(~np.isnan(cells) & (steps >= 0)))
        if (np.diff(series.steps) <= 0).any():
            series = self._each_once(column, series.take(np.lexsort((series.issued_s, series.steps))))
        return self._spread(column, series) if self.is_dated and len(series.steps) else series

    def _each_once(self, column: Column, series: Series) -> Series:
        repeats = (series.steps[1:] == series.steps[:-1]) & (series.issued_s[1:] == series.issued_s[:-1])
        clashes = np.flatnonzero(repeats & (np.diff(series.values) != 0))
        if clashes.size:
            first = clashes[series.rows[clashes + 1].argmin()]
            raise self.times.issue_error or self._clash(column, *series.rows[first : first + 2].tolist())
        return series.take(np.append(True, ~repeats))

    def _clash(self, column: Column, earlier: int, row: int) -> Exception:
        step = self._placed.step_of_row[row]
        time = self.clock.text(self.first_s + step * self.step_s)
        when = time if self.is_dated else f"period {step + self.first_number}"
        problem = f"is a second, different value for {when}, after line {self.body.lines[earlier]}."
        return self.body.bad_cell(column.position, row, f"{problem} {self._remedy(column, earlier, row)}")

    def _remedy(self, column: Column, earlier: int, row: int) -> str:
        """From what else tells the two rows apart."""
        body, key = self.body, self.body.options.key
        differing = [
            heading
            for at, (heading, cells) in enumerate(zip(body.headings, body.columns, strict=True))
            if at != column.position and cells[earlier] != cells[row]
        ]
        stamps = [heading.name for heading in differing if heading.kind == "stamp"]
        if stamps and not self.times.issue:
            fix = f"If that tells when each was issued, set {key('issue_column')}."
            return f"They differ in {stamps[0]!r}. {fix}"
        hour = self.clock.time(self.first_s + self._placed.step_of_row[row] * self.step_s).hour
        if self.is_dated and 1 <= hour <= 3 and not self.clock.is_stated:
            return f"Keep one or, if clocks changed then, set {key('timezone')}."
        others = [each.name for each in differing if each.kind == "text"] or [each.name for each in differing]
        if not others:
            return "Nothing else tells them apart. Keep one."
        fixes = [] if body.options.site_column else [f"set {key('site_column')} if that names a site"]
        if not body.options.time_column and not np.any(self.times.day_s):
            fixes.append(f"set {key('time_column')} if that numbers the day's periods")
        return f"They differ in {others[0]!r}. {', or '.join(['Keep one', *fixes])}."

    def _spread(self, column: Column, series: Series) -> Series:
        """Where the table's step is longer for a while, each value holds for several steps of the grid."""
        is_new = np.diff(series.steps, prepend=-1) > 0
        spans = spans_of(series.steps[is_new], self._placed.from_ends)[np.cumsum(is_new) - 1]
        if spans.max() == 1 or (self.body.options.step_minutes and spans.min() == spans.max()):
            return series
        minutes = spans * self.step_s / 60
        change = int((spans != spans[0]).argmax())
        told = f"the step changes from {minutes[0]:g} to {minutes[change]:g} minutes"
        if not change:
            told = f"{column.site or column.name!r} has a value only every {minutes[0]:g} minutes"
        self.body.doubts.append(
            f"From line {self.body.lines[series.rows[change]]}, {told}. Each value is taken to hold for its "
            "own step, and an energy to be that of the whole of it."
        )
        entries = np.repeat(np.arange(len(spans)), spans)
        within = np.arange(len(entries)) - (np.cumsum(spans) - spans)[entries]
        steps = series.steps[entries] + (-within if self._placed.from_ends else within)
        series = replace(series.take(entries), steps=steps, spans=spans[entries])
        order = np.lexsort((series.issued_s, steps))
        return series.take(order[(steps[order] >= 0) & (steps[order] < self.steps)])


def read_time_table(
    options: Options, assumed: Clock | None = None, is_name: Callable[[str], bool] = lambda _: False
) -> TimeTable:
    """`assumed` is the clock of a file that states none. `is_name` keeps buses 1 to 24 from being hours."""
    body = with_a_row_for_each_time(read_body(options), is_name)
    times = read_times(body)
    labels = read_labels(body, times)
    rows_of = labels.rows()
    columns, capacities = describe_columns(body, {*times.columns, *labels.columns}, rows_of)
    is_dated = times.midnight_s is not None
    placed = by_dates(body, times, labels, assumed) if is_dated else by_numbers(body, times, rows_of, assumed)
    if placed.steps > min(MAX_STEPS, max(10**6, 100 * len(body.lines))):
        outlier = np.abs(placed.step_of_row - np.median(placed.step_of_row)).argmax()
        raise options.error(
            f"this time stretches the table to {placed.steps:,} steps, too many. Correct or remove it.",
            body.lines[outlier],
        )
    label_names = [body.headings[at].name for at in labels.columns]
    return TimeTable(body, columns, capacities, label_names, times, placed, rows_of)
