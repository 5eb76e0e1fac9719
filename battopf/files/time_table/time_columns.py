"""Which columns of a table tell the time, and the time that they tell."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from battopf.files.cells import words
from battopf.files.time_table.body import Body
from battopf.files.time_table.dates import (
    CENTURY_PIVOT,
    COMPACT_STAMP,
    DAY_S,
    HOUR_S,
    read_clock,
    read_stamps,
)
from battopf.files.time_table.layout import TIME_NAME
from battopf.files.units import unit_in

_PART_NAMES = {
    "year": "years?|yr|yy|yyyy|jahr|jaar|año|ano|année",
    "month": "months?|mo|mon|mm|monat|maand|mes|mois",
    "day": "days?|dy|dd|tag|dag|d[ií]a|jour",
    "hour": "hours?|hr|hh|h|he|hour ending|hhmm|stunde|uur|hora|heure",
    "minute": "minutes?|min|mn|mi|mm",
    "second": "seconds?|sec|ss",
    "period": "periods?|settlement period|interval|step|t",
}
_PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)
_UNIX_TIME = r"1\d{9}(?:000){0,3}(?:\.0+)?"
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


def read_times(body: Body) -> Times:
    parts = _part_columns(body)
    stamps = _stamp_columns(body)
    has_date_parts = {"year", "month", "day"} <= parts.keys()
    if not stamps and not has_date_parts:
        return _without_dates(body, parts)
    if stamps:
        midnight, day_s, offset = read_stamps(body, stamps[0])
    else:
        midnight, day_s, offset = _midnights(body, parts), None, None
    clocks = [at for at, heading in enumerate(body.headings) if heading.kind == "clock"]
    heading = " ".join(
        text for at in (stamps[:1] or [*parts.values()]) + clocks[:1]
        for text in (body.headings[at].name, *body.headings[at].details.values())
    )  # fmt: skip
    # An interval's zone may follow its end, as in `01.03.2021 00:00 - 01.03.2021 01:00 (UTC)`.
    if stamps and (zone := re.search(r" \([A-Z/]+\)$", body.columns[stamps[0]][0].as_py())):
        heading += zone[0]
    used = {*stamps, *clocks, *parts.values()}
    elapsed = False
    # A workbook's dates come with a time of midnight, though the hour stands in another column.
    if day_s is None or not day_s.any():
        day_s, elapsed = (read_clock(body, clocks[0]), False) if clocks else _day_seconds(body, parts)
    else:
        used -= {at for at in parts.values() if len(body.headings[at].name) < 3}
    return Times(used, midnight, day_s, offset, elapsed=elapsed, heading=heading)


def _part_columns(body: Body) -> dict[str, int]:
    parts: dict[str, int] = {}
    for at, heading in enumerate(body.headings):
        name = re.sub(" (?:utc|gmt|local|lst)$", "", words(heading.name))
        fitting = (
            part for part, names in _PART_NAMES.items() if part not in parts and re.fullmatch(names, name)
        )
        if (
            name == "time"
            and heading.kind == "number"
            and re.fullmatch(r"\d{1,4}", body.columns[at][0].as_py())
        ):
            parts.setdefault("hour", at)
        elif heading.kind == "number" and (part := next(fitting, None)):
            parts[part] = at
    return parts


def _stamp_columns(body: Body) -> list[int]:
    """Columns of dates, best first: one that varies most (so no forecast's issue time), UTC before local."""
    found = []
    for at, heading in enumerate(body.headings):
        first = body.columns[at][0].as_py()
        counts_time = (
            heading.kind == "number" and re.match(r"\d{5}", first) and TIME_NAME.search(words(heading.name))
        )
        compact = re.fullmatch(COMPACT_STAMP, first) and (
            at == 0 or pc.all(pc.match_substring_regex(body.columns[at], f"^{COMPACT_STAMP}$")).as_py()
        )
        if heading.kind == "stamp" or counts_time or compact:
            found.append(at)
    if body.options.time_column:
        chosen = body.named(body.options.time_column, "time_column")
        return [chosen, *(at for at in found if at != chosen)]
    if (
        not found
        and not unit_in(body.headings[0].name)
        and re.fullmatch(_UNIX_TIME, body.columns[0][0].as_py())
    ):
        return [0]
    if len(found) < 2:
        return found
    variety = {at: pc.count_distinct(body.columns[at]).as_py() for at in found}
    most = max(variety.values())
    names = {at: words(body.headings[at].name).split() for at in found}
    return sorted(
        found, key=lambda at: (variety[at] < 0.9 * most, "end" in names[at], "utc" not in names[at])
    )


def _without_dates(body: Body, parts: dict[str, int]) -> Times:
    for at, heading in enumerate(body.headings):
        is_named = TIME_NAME.search(words(heading.name)) and at not in parts.values()
        is_written = heading.kind in ("clock", "text") and _LIKE_A_TIME.search(body.columns[at][0].as_py())
        if is_named or is_written:
            raise body.bad_cell(at, 0, "is not a date that can be read. Write times like 2020-11-26 06:00.")
    if stray := parts.keys() & {"year", "month", "day"}:
        raise body.options.error(
            f"has a column for the {min(stray)}, but not all of year, month and day. Add the rest."
        )
    if len(body.lines) > 300 and pc.all(pc.match_substring_regex(body.columns[0], r"^(19|20)\d\d$")).as_py():
        raise body.bad_cell(0, 0, "looks like a year. Name the time columns year, month, day and hour.")
    counter = parts.get("period", parts.get("hour"))
    if counter is None:
        return Times(set())
    return Times({counter}, counter=_whole(body, counter, 0, 10**9), heading=body.headings[counter].name)


def _whole(body: Body, column: int, lowest: int, highest: int) -> np.ndarray:
    values = body.numbers(column)
    if not (good := (values >= lowest) & (values <= highest) & (values == np.round(values))).all():
        raise body.bad_cell(
            column, int(good.argmin()), f"is not a whole number from {lowest} to {highest}. Correct it."
        )
    return values.astype(np.int64)


def _midnights(body: Body, parts: dict[str, int]) -> np.ndarray:
    years = _whole(body, parts["year"], 0, 2249)
    years = np.where(years < CENTURY_PIVOT, years + 2000, np.where(years < 100, years + 1900, years))
    months = ((years - 1970) * 12 + _whole(body, parts["month"], 1, 12) - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (_whole(body, parts["day"], 1, 31) - 1)
    if (overrun := days.astype("datetime64[M]") != months).any():
        raise body.bad_cell(parts["day"], int(overrun.argmax()), "is past the end of its month. Correct it.")
    midnights: np.ndarray = days.astype(np.int64) * DAY_S
    return midnights


def _day_seconds(body: Body, parts: dict[str, int]) -> tuple[np.ndarray, bool]:
    if "hour" not in parts:
        numbered = "period" in parts
        return _numbered(body, parts["period"]) if numbered else np.zeros(len(body.lines), np.int64), numbered
    hours = _whole(body, parts["hour"], 0, 2400)
    if hours.max() > 25:
        return hours // 100 * HOUR_S + hours % 100 * 60, False
    if "minute" not in parts and hours.min() == 1 and hours.max() >= 24:
        return _numbered(body, parts["hour"]), True
    seconds = hours * HOUR_S
    for part, length_s in (("minute", 60), ("second", 1)):
        seconds = seconds + (_whole(body, parts[part], 0, 60) * length_s if part in parts else 0)
    return seconds - HOUR_S * (seconds.max() > DAY_S), False


def _numbered(body: Body, column: int) -> np.ndarray:
    """The start of each numbered period of a day. The day of a change of clocks may have an hour more."""
    periods = _whole(body, column, 0, DAY_S)
    periods = periods - min(periods.min(), 1)
    count = periods.max() + 1
    usual = next((usual for usual in _PERIODS_PER_DAY if count in (usual, usual * 25 // 24)), None)
    if body.options.step_minutes:
        return periods * round(body.options.step_minutes * 60)
    if not usual:
        fix = f"Set {body.options.key('step_minutes')} to the length of one."
        raise body.bad_cell(
            column, int(periods.argmax()), f"is the highest period, which fits no usual day. {fix}"
        )
    return periods * (DAY_S // usual)
