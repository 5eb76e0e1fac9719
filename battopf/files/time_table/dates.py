"""A column of dates and times as seconds on the file's own clock."""

import re
from collections.abc import Callable
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from battopf.files.cells import CLOCK, STAMP
from battopf.files.time_table.body import Body

DAY_S = 86_400
HOUR_S = 3_600
# Two-digit years below this are in the 2000s.
CENTURY_PIVOT = 50
COMPACT_STAMP = r"(?:19|20)\d\d[01]\d[0-3]\d(?:\d\d){0,3}"
_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH_DAYS = (date(1899, 12, 30) - _EPOCH).days
_ORDERS = {"day-first": (2, 1, 0), "month-first": (2, 0, 1), "year-first": (0, 1, 2)}
_MONTHS = ("jan", "feb", "mar|mär", "apr", "may|mai", "jun", "jul", "aug", "sep", "oct|okt", "nov", "dec|dez")
# CST, IST and the like are left out: each names several zones.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1, "CEST": 2}
_ZONE_HOURS |= {
    "MESZ": 2,
    "EET": 2,
    "EEST": 3,
    "EST": -5,
    "EDT": -4,
    "MST": -7,
    "MDT": -6,
    "PST": -8,
    "PDT": -7,
}
_NOT_A_TIME = "is not a time that can be read. Write it like 2020-11-26 06:00."


def read_stamps(body: Body, column: int) -> tuple[np.ndarray, np.ndarray | None, np.ndarray | None]:
    """Each row's midnight, its seconds since then (None for bare dates), and any stated UTC offset."""
    cells = body.columns[column].combine_chunks()
    if body.headings[column].kind == "number" and not _is_compact(cells):
        return _from_count(body, column)
    parts = _matched(body, column, f"^{STAMP}$")
    midnight = _days(body, column, parts.field("date")) * DAY_S
    timed = pc.any(pc.not_equal(parts.field("clock"), "")).as_py()
    seconds = _mapped(body, column, parts.field("clock"), clock_seconds) if timed else None
    return midnight, seconds, _offsets(body, column, parts.field("zone"))


def read_clock(body: Body, column: int) -> np.ndarray:
    """Seconds since midnight, from a column of times of day or of intervals between them."""
    parts = _matched(body, column, rf"^(?P<clock>{CLOCK})(?:\s*[-–]\s*\d.*)?$")
    return _mapped(body, column, parts.field("clock"), clock_seconds)


def _matched(body: Body, column: int, pattern: str) -> pa.StructArray:
    parts = pc.extract_regex(body.columns[column].combine_chunks(), pattern)
    if parts.null_count:
        raise body.bad_cell(column, pc.index(parts.is_null(), True).as_py(), _NOT_A_TIME)
    return parts


def _mapped(body: Body, column: int, texts: pa.Array, parse: Callable[[str], int | None]) -> np.ndarray:
    """Parse each distinct text once."""
    coded = texts.dictionary_encode()
    values = [parse(text) for text in coded.dictionary.to_pylist()]
    if None in values:
        raise body.bad_cell(column, pc.index(coded.indices, values.index(None)).as_py(), _NOT_A_TIME)
    return np.array(values, dtype=np.int64)[coded.indices.to_numpy()]


def _is_compact(cells: pa.Array) -> bool:
    """2019112700 is a date and an hour, where 1574812800 counts seconds."""
    return bool(re.fullmatch(COMPACT_STAMP, cells[0].as_py()))


def _from_count(body: Body, column: int) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """Unix time in any of its usual resolutions, or Excel's days."""
    counts = body.numbers(column)
    ticks = next((ticks for ticks in (1, 1e3, 1e6, 1e9) if 1e8 < counts[0] / ticks < 5e9), None)
    seconds = counts / ticks if ticks else (counts + _EXCEL_EPOCH_DAYS) * DAY_S
    if not (plausible := (seconds > -1e9) & (seconds < 5e9)).all():
        raise body.bad_cell(column, int(plausible.argmin()), _NOT_A_TIME)
    days, rest = np.divmod(np.round(seconds).astype(np.int64), DAY_S)
    return days * DAY_S, rest, np.zeros_like(rest) if ticks else None


def _days(body: Body, column: int, dates: pa.Array) -> np.ndarray:
    """Days since 1970, in the one order of day and month that the whole column allows."""
    texts = pc.unique(dates).to_pylist()
    orders = [body.options.date_order] if body.options.date_order else list(_ORDERS)
    readings = {order: [_day(text, order) for text in texts] for order in orders}
    valid = {tuple(days): order for order, days in readings.items() if None not in days}
    if len(valid) > 1:
        valid = _likeliest(valid, texts)  # type: ignore[arg-type, assignment]
        key = body.options.key("date_order")
        if len(valid) > 1:
            raise body.bad_cell(
                column, 0, f"fits several orders. Set {key} to {' or '.join(valid.values())}."
            )
        body.notes.append(f"Dates are read {next(iter(valid.values()))}, which makes them follow on ({key}).")
    if not valid and body.options.date_order:
        text = texts[readings[orders[0]].index(None)]
        if any(_day(text, order) is not None for order in _ORDERS):
            problem = f"is not {orders[0]}, as {body.options.key('date_order')} says. Correct one of the two."
            raise body.bad_cell(column, pc.index(dates, text).as_py(), problem)
    # With no valid order, the one that reads furthest finds the faulty row.
    order = next(iter(valid.values()), None) or max(orders, key=lambda order: readings[order].index(None))
    return _mapped(body, column, dates, lambda text: _day(text, order))


def _likeliest(valid: dict[tuple[int, ...], str], texts: list[str]) -> dict[tuple[int, ...], str]:
    """The readings under which nearly all days follow the one before, if there are any."""
    unbroken = {
        days: order
        for days, order in valid.items()
        if len(texts) > 1 and np.mean(np.diff(sorted(days)) <= 1) > 0.95
    }
    return unbroken or valid


def _day(text: str, order: str) -> int | None:
    if text.isdigit():
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    parts = re.findall(r"\d+|[^\W\d]+", text)
    if len(parts) != 3:
        return None
    if len(parts[0]) == 4 and parts[0].isdigit():
        order = "year-first"
    elif not (parts[0] + parts[1]).isdigit():
        order = "day-first" if parts[0].isdigit() else "month-first"
    year, month, day = (parts[at] for at in _ORDERS[order])
    names = (number for number, name in enumerate(_MONTHS, 1) if re.match(name, month.lower()))
    try:
        century = {2: 2000 if int(year) < CENTURY_PIVOT else 1900, 4: 0}[len(year)]
        found = date(int(year) + century, int(month) if month.isdigit() else next(names, 0), int(day))
    except (ValueError, KeyError):
        return None
    return (found - _EPOCH).days if 1800 < found.year < 2250 else None


def clock_seconds(clock: str) -> int | None:
    """A date without a time, in a column that has times, is how spreadsheets write midnight."""
    digits = re.sub("[^0-9:.,h]", "", clock).rstrip(".")
    if digits.isdigit():
        digits = ":".join(re.findall("..", digits.zfill(len(digits) + len(digits) % 2)))
    hour, minute, second, *fraction = [*re.findall(r"\d+", digits), "0", "0", "0"]
    hours = int(hour)
    if half := re.search("[ap]", clock.lower()):
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (half.group() == "p")
    seconds = hours * HOUR_S + int(minute) * 60 + int(second) + (fraction[:1] >= ["5"])
    return seconds if seconds <= DAY_S and int(minute) < 60 and int(second) <= 60 else None


def _offsets(body: Body, column: int, zones: pa.Array) -> np.ndarray | None:
    names = pc.unique(zones).to_pylist()
    # With so many "offsets", 06:00-07:00 is an interval.
    if len(names) > 6 or all(_offset(name) is None for name in names):
        return None
    # Local time may be marked only around a change of clocks, where the order of the rows tells as much.
    if "" in names and all(re.fullmatch(r"|\(?[A-Z]+[ESD]T\)?", name) for name in names):
        return None
    if "" in names:
        raise body.bad_cell(
            column, pc.index(zones, "").as_py(), "has no time zone, unlike other rows. Add it."
        )
    return _mapped(body, column, zones, _offset)


def _offset(zone: str) -> int | None:
    if match := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return int(match[1] + "1") * (int(match[2]) * HOUR_S + int(match[3] or 0) * 60)
    hours = _ZONE_HOURS.get(zone.strip("()").upper())
    return None if hours is None else hours * HOUR_S
