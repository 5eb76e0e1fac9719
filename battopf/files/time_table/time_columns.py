"""Which columns of a table tell the time, and the time that they tell."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from battopf.errors import InputError
from battopf.files.cells import words
from battopf.files.time_table.body import Body
from battopf.files.time_table.date_parts import day_seconds, midnights, part_columns, whole_numbers
from battopf.files.time_table.dates import (
    DAY_S,
    HOUR_S,
    read_clock,
    read_stamps,
)
from battopf.files.time_table.layout import TIME_NAME
from battopf.files.time_table.stamp_columns import best_first, is_issue, stamp_columns

_LEAD_NAME = re.compile(r"\b(?:lead|leadtime|horizon|ahead|step|forecast hours?)\b")
_ZONE_NAME = re.compile(r"time ?zone|tz|zeitzone|utc offset")
_LIKE_A_TIME = re.compile(r"\d:\d\d|(?:19|20)\d\d\D{1,2}\d|\d\D{1,2}(?:19|20)\d\d")


@dataclass(frozen=True)
class Times:
    columns: set[int]
    midnight_s: np.ndarray | None = None
    """Each row's date, in seconds since 1970 on the file's clock. None if the table has no dates."""
    day_s: np.ndarray | None = None
    offset_s: np.ndarray | None = None
    counter: np.ndarray | None = None
    """Without dates: each row's number in a column such as `period`, if there is one."""
    elapsed: bool = False
    """Whether `day_s` runs on through a change of clocks, as numbered periods do."""
    heading: str = ""
    """All that the headers, and a column of zones, say of the time."""
    name: str = ""
    issue: "Times | None" = None
    """When each row was issued, if the table tells."""
    issue_error: InputError | None = None
    """Why that could not be read. It matters only once a time has two values."""
    lead_s: np.ndarray | None = None
    """Where the dates are those of the issue: how much later each row's own time is."""

    @property
    def wall_s(self) -> np.ndarray:
        assert self.midnight_s is not None and self.day_s is not None
        wall_s: np.ndarray = self.midnight_s + self.day_s
        return wall_s if self.lead_s is None else wall_s + self.lead_s


def read_times(body: Body) -> Times:
    parts, found = part_columns(body), stamp_columns(body)
    clocks = [at for at, heading in enumerate(body.headings) if heading.kind == "clock"]
    issues = [at for at in found if is_issue(body, at)]
    stamps = [at for at in found if at not in issues]
    used = {*found, *clocks}
    if not stamps and not {"year", "month", "day"} <= parts.keys():
        return _from_issues_alone(body, issues, clocks, parts) if issues else _without_dates(body, parts)
    own_clocks = [at for at in clocks if not (issues and is_issue(body, at))]
    times = _dated(body, best_first(body, stamps), own_clocks, parts)
    if stamps and len(found) > 1 and not body.options.time_column:
        body.notes.append(f"Times are read from {times.name!r} ({body.options.key('time_column')}).")
    times = replace(times, columns=times.columns | used)
    if not issues:
        return times
    try:
        issue = _issue_times(body, issues, [at for at in clocks if at not in own_clocks])
    except InputError as error:
        if body.options.issue_column:
            raise
        return replace(times, issue_error=error)
    return replace(times, columns=times.columns | issue.columns, issue=issue)


def time_column_names(body: Body) -> set[int]:
    """The columns that hold a date or a part of one."""
    return {*stamp_columns(body), *part_columns(body).values()}


def has_bare_dates(body: Body, ignored: Collection[int]) -> bool:
    """Whether the other columns give each row a date, and no time of day."""
    parts = {part for part, at in part_columns(body).items() if at not in ignored}
    found = [at for at in stamp_columns(body) if at not in ignored]
    stamps = [at for at in found if not is_issue(body, at)] or found
    clocks = (at for at, heading in enumerate(body.headings) if heading.kind == "clock")
    if parts & {"hour", "period"} or not all(is_issue(body, at) for at in clocks):
        return False
    if not stamps:
        return {"year", "month", "day"} <= parts
    return not any(np.any(read_stamps(body, at)[1]) for at in stamps)


def _dated(body: Body, stamps: list[int], clocks: list[int], parts: dict[str, int]) -> Times:
    if stamps:
        midnight, day_s, offset = read_stamps(body, stamps[0])
    else:
        midnight, day_s, offset = midnights(body, parts), None, None
    # A workbook's dates come with a time of midnight, though the hour stands in another column.
    has_time = day_s is not None and day_s.any()
    clocks = clocks if has_time else best_first(body, clocks)
    telling = (stamps[:1] or [*parts.values()]) + clocks[:1]
    telling += [parts["hour"]] if stamps and "hour" in parts and not has_time and not clocks else []
    texts = [text for at in telling for text in (body.headings[at].name, *body.headings[at].details.values())]
    # An interval's zone may follow its end, as in `01.03.2021 00:00 - 01.03.2021 01:00 (UTC)`.
    if stamps and (zone := re.search(r" (\([A-Z/]+\))$", body.columns[stamps[0]][0].as_py())):
        texts.append(zone[1])
    used = {*stamps, *clocks, *parts.values()}
    for at, heading in enumerate(body.headings):
        if _ZONE_NAME.fullmatch(words(heading.name)):
            used.add(at)
            texts += [f"time zone {cell}" for cell in pc.unique(body.columns[at]).to_pylist()[:4]]
    elapsed = False
    if has_time:
        used -= {at for at in parts.values() if len(body.headings[at].name) < 3}
    else:
        day_s, elapsed = (
            (read_clock(body, clocks[0]), False) if clocks else day_seconds(body, parts, midnight)
        )
    name = body.headings[telling[0]].name
    return Times(used, midnight, day_s, offset, elapsed=elapsed, heading=" ".join(texts), name=name)


def _issue_times(body: Body, issues: list[int], clocks: list[int]) -> Times:
    named = (
        at for at, heading in enumerate(body.headings) if re.search(r"\b(?:hour|hr)\b", words(heading.name))
    )
    hour = next((at for at in named if at not in issues + clocks and is_issue(body, at)), None)
    hours = {} if hour is None else {"hour": hour}
    if body.options.issue_column:
        issues = [body.named(body.options.issue_column, "issue_column")]
    issue = _dated(body, best_first(body, issues, "issue_column"), clocks, hours)
    if re.search(r":|\d{10}", body.columns[issues[0]][0].as_py()) or clocks or hours or np.any(issue.day_s):
        return issue
    body.notes.append(f"{issue.name!r} has no time of day, so a forecast counts from the end of that day.")
    return replace(issue, day_s=np.full(len(body.lines), DAY_S - 1))


def _from_issues_alone(body: Body, issues: list[int], clocks: list[int], parts: dict[str, int]) -> Times:
    """The only dates are those of the issue, so a row's own time is a lead after that."""
    leads = [
        at
        for at, heading in enumerate(body.headings)
        if heading.kind == "number"
        and _LEAD_NAME.search(words(heading.name))
        and not re.search(r"\b(?:day|week|[kmg]wh?)\b", words(heading.name))
    ]
    if len(leads) != 1:
        times = _dated(body, best_first(body, issues), clocks, parts)
        body.doubts.append(
            f"Times are read from {times.name!r}, which seems to tell when a row was issued, not what time "
            f"it is for. If it is the right column, name it in {body.options.key('time_column')}."
        )
        return times
    issue = _dated(body, issues, clocks, {})
    name = body.headings[leads[0]].name
    unit, unit_s = ("minutes", 60) if re.search(r"\bmin", words(name)) else ("hours", HOUR_S)
    lead = body.numbers(leads[0])
    if not (good := np.abs(lead) < 1e5).all():
        raise body.bad_cell(leads[0], int(good.argmin()), f"is not a lead in {unit}. Correct it.")
    has_unit = re.search(r"\b(?:min\w*|h|hrs?|hours?)\b", words(name))
    (body.notes if has_unit else body.doubts).append(
        f"A row's time is {issue.name!r} plus {name!r} in {unit}."
    )
    lead_s = np.round(lead * unit_s).astype(np.int64)
    return replace(issue, columns=issue.columns | {leads[0]}, issue=issue, lead_s=lead_s)


def _without_dates(body: Body, parts: dict[str, int]) -> Times:
    if stray := [part for part in ("year", "month", "day") if part in parts]:
        lacking = " or ".join(part for part in ("year", "month", "day") if part not in parts)
        problem = f"gives the {stray[0]}, but no column of numbers is named {lacking}. Rename or add one."
        raise body.bad_cell(parts[stray[0]], 0, problem)
    for at, heading in enumerate(body.headings):
        is_named = TIME_NAME.search(words(heading.name)) and at not in parts.values()
        is_written = heading.kind in ("clock", "text") and _LIKE_A_TIME.search(body.columns[at][0].as_py())
        if is_named or is_written:
            problem = "is not a date that can be read"
            problem = "is a time of day, and no column gives its date" if heading.kind == "clock" else problem
            raise body.bad_cell(at, 0, f"{problem}. Write times like 2020-11-26 06:00.")
    if len(body.lines) > 300 and pc.all(pc.match_substring_regex(body.columns[0], r"^(19|20)\d\d$")).as_py():
        raise body.bad_cell(0, 0, "looks like a year. Name the time columns year, month, day and hour.")
    counter = parts.get("period", parts.get("hour"))
    if counter is None:
        return Times(set())
    return Times(
        {counter}, counter=whole_numbers(body, counter, 0, 10**9), heading=body.headings[counter].name
    )
