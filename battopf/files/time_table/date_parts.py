"""Times that a table gives in parts: year, month and day, then an hour or a numbered period."""

import re

import numpy as np

from battopf.files.cells import words
from battopf.files.time_table.body import Body
from battopf.files.time_table.dates import CENTURY_PIVOT, DAY_S, HOUR_S

_PART_NAMES = {
    "year": "years?|yr|yy|yyyy|jahr|jaar|año|ano|année",
    "month": "months?|mth|mo|mon|mm|monat|maand|mes|mois",
    "day": "days?|dy|dd|tag|dag|d[ií]a|jour",
    "hour": "(?:(?:delivery|trading|market|opr) )?(?:hours?|hr)(?: ending| beginning)?"
    "|hh|h|he|hhmm|stunde|uur|hora|heure",
    "minute": "minutes?|min|mn|mi|mm",
    "second": "seconds?|sec|ss",
    "period": "(?:(?:settlement|delivery|trading) )?(?:periods?|interval)|step|t",
}
PERIODS_PER_DAY = (24, 48, 96, 144, 288, 1440)


def part_columns(body: Body) -> dict[str, int]:
    parts: dict[str, int] = {}
    names = [
        re.sub(" (?:utc|gmt|local|lst|[ce]es?t|[ecmp][sp]t)$", "", words(each.name)) for each in body.headings
    ]
    for at, (name, heading) in enumerate(zip(names, body.headings, strict=True)):
        if heading.kind != "number":
            continue
        fitting = (
            part for part, known in _PART_NAMES.items() if part not in parts and re.fullmatch(known, name)
        )
        is_small = re.fullmatch(r"\d{1,4}", body.columns[at][0].as_py())
        if name == "time" and is_small:
            parts.setdefault("hour", at)
        elif part := next(fitting, None):
            parts[part] = at
        elif is_small and body.options.time_column and name == words(body.options.time_column):
            parts["period"] = at
    # One letter is as often metres or a direction, so it counts only in the order of a date.
    for at in range(len(names) - 2):
        if re.fullmatch(f"(?:y|{_PART_NAMES['year']}) m d", " ".join(names[at : at + 3])):
            parts = {"year": at, "month": at + 1, "day": at + 2} | parts
    return parts


def whole_numbers(body: Body, column: int, lowest: int, highest: int) -> np.ndarray:
    values = body.numbers(column)
    if not (good := (values >= lowest) & (values <= highest) & (values == np.round(values))).all():
        raise body.bad_cell(
            column, int(good.argmin()), f"is not a whole number from {lowest} to {highest}. Correct it."
        )
    return values.astype(np.int64)


def midnights(body: Body, parts: dict[str, int]) -> np.ndarray:
    years = whole_numbers(body, parts["year"], 0, 2249)
    years = np.where(years < CENTURY_PIVOT, years + 2000, np.where(years < 100, years + 1900, years))
    months = ((years - 1970) * 12 + whole_numbers(body, parts["month"], 1, 12) - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (whole_numbers(body, parts["day"], 1, 31) - 1)
    if (overrun := days.astype("datetime64[M]") != months).any():
        raise body.bad_cell(parts["day"], int(overrun.argmax()), "is past the end of its month. Correct it.")
    midnight_s: np.ndarray = days.astype(np.int64) * DAY_S
    return midnight_s


def day_seconds(body: Body, parts: dict[str, int], midnight_s: np.ndarray) -> tuple[np.ndarray, bool]:
    if "hour" not in parts:
        if "period" not in parts:
            return np.zeros(len(body.lines), np.int64), False
        return _numbered(body, parts["period"], midnight_s), True
    hours = whole_numbers(body, parts["hour"], 0, 2400)
    if hours.max() > 25:
        return hours // 100 * HOUR_S + hours % 100 * 60, False
    within_s = _within_the_hour(body, parts)
    if "minute" not in parts and hours.min() == 1 and hours.max() >= 24:
        starts_s = (
            _numbered(body, parts["hour"], midnight_s)
            if within_s is None
            else (hours - 1) * HOUR_S + within_s
        )
        return starts_s, True
    seconds = hours * HOUR_S + (0 if within_s is None else within_s)
    for part, length_s in (("minute", 60), ("second", 1)):
        seconds = seconds + (whole_numbers(body, parts[part], 0, 60) * length_s if part in parts else 0)
    return seconds - HOUR_S * (seconds.max() > DAY_S), False


def _within_the_hour(body: Body, parts: dict[str, int]) -> np.ndarray | None:
    """Markets number the intervals of each hour, as 1 to 4 or 1 to 12."""
    if "period" not in parts or "minute" in parts or len(body.headings[parts["period"]].name) < 3:
        return None
    numbers = body.numbers(parts["period"])
    count = next((count for count in (2, 4, 6, 12) if set(numbers) == set(range(1, count + 1))), None)
    return (numbers.astype(np.int64) - 1) * (HOUR_S // count) if count else None


def _numbered(body: Body, column: int, midnight_s: np.ndarray) -> np.ndarray:
    """The start of each numbered period of a day. The day of a change of clocks may have an hour more."""
    periods = whole_numbers(body, column, 0, DAY_S)
    periods = periods - min(periods.min(), 1)
    count = periods.max() + 1
    usual = next((usual for usual in PERIODS_PER_DAY if count in (usual, usual * 25 // 24)), None)
    if body.options.step_minutes:
        return periods * round(body.options.step_minutes * 60)
    if not usual:
        fix = f"Set {body.options.key('step_minutes')} to the length of one."
        raise body.bad_cell(
            column, int(periods.argmax()), f"is the highest period, which fits no usual day. {fix}"
        )
    return periods * (DAY_S // _periods_in_the_day(periods, midnight_s, usual))


def _periods_in_the_day(periods: np.ndarray, midnight_s: np.ndarray, finest: int) -> np.ndarray:
    """By row. A market that moves from hours to quarter hours numbers both in one column."""
    day_of = np.unique(midnight_s, return_inverse=True)[1]
    counts = np.zeros(day_of.max() + 1, np.int64)
    np.maximum.at(counts, day_of, periods + 1)
    per_day = np.full(len(counts), finest)
    for usual in (usual for usual in reversed(PERIODS_PER_DAY) if usual < finest):
        whole = np.flatnonzero(counts == usual)
        # One such day may have been cut short, but not several in a row.
        if (np.diff(whole) == 1).sum() >= 2:
            near = np.convolve(counts == usual, np.ones(3), "same") > 0
            per_day[near & (counts <= usual * 25 // 24)] = usual
    by_row: np.ndarray = per_day[day_of]
    return by_row
