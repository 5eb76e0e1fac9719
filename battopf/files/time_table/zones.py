"""The time zone that a table names in words, and what its rows show of summer time."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np

from battopf.files.cells import kind_of, spaced
from battopf.files.time_table.body import Body
from battopf.files.time_table.columns import mentions
from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.files.time_table.time_columns import Times

EPOCH = datetime(1970, 1, 1)
_QUARTER_HOUR_S = 900
# By region: the names of its standard time, and those that show that it keeps summer time.
_ABBREVIATIONS = {
    "Europe/Brussels": ("CET|MEZ|cet", "CEST|MESZ|cest"),
    "Europe/Athens": ("EET", "EEST"),
    "Europe/London": ("WET", r"BST|WET\W+WEST"),
    "America/New_York": ("EST", "EDT|EPT|Eastern (?:Prevailing )?Time"),
    "America/Chicago": ("Central Standard Time", "CDT|CPT|Central (?:Prevailing )?Time"),
    "America/Denver": ("MST", "MDT|MPT|Mountain (?:Prevailing )?Time"),
    "America/Los_Angeles": ("PST", "PDT|PPT|Pacific (?:Prevailing )?Time"),
    "Australia/Sydney": ("AEST", "AEDT"),
}
_REGION = re.compile(r"\b(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US|Etc)/[\w/+-]+")
_UTC = re.compile(r"(?i)(?<![a-z])(?:utc|gmt)(?![a-z]| offset)")
_OFFSET = re.compile(
    r"(?i)(?:(?<![a-z])(?:utc|gmt)\s*(?=[-+−])|(?<!site )(?<!local )(?:time ?zone|utc offset)[\s:=,]+)"
    r"([-+−]?)\s*(\d\d?)(?::?([0-5]\d)|\.0+)?(?![\d.])"
)
_OFFSET_SECONDS = re.compile(r"(?i)utc.offset.seconds[\s:=,]+(-?\d{1,5})\b")
_OF_TIME = re.compile(r"(?i:time|zeit|hour|zone|stamp)|[(\[][A-Z]{3,4}[)\]]")
_MOMENT = re.compile(r"(?<![-+−\d])\d\d?:\d\d")


@dataclass(frozen=True)
class Zone:
    standard_s: int
    """The offset from UTC outside summer time."""
    region: str | None = None
    """Whose summer time it may keep."""
    says_summer_time: bool = False
    """`CET` alone does not: people write it for both kinds of clock."""


def zone_in(text: str) -> Zone | None:
    if (match := _OFFSET_SECONDS.search(text)) and abs(int(match[1])) <= 14 * HOUR_S:
        return Zone(int(match[1]))
    for name in _REGION.findall(text):
        with suppress(KeyError, ValueError, OSError):
            return Zone(standard_offset_s(name), name, True)
    text = spaced(text)
    for region, (_, summer) in _ABBREVIATIONS.items():
        if re.search(rf"\b(?:{summer})\b", text):
            return Zone(standard_offset_s(region), region, True)
    offsets = {
        (-1 if sign in ("-", "−") else 1) * (int(hours) * HOUR_S + int(minutes or 0) * 60)
        for sign, hours, minutes in _OFFSET.findall(text)
        if int(hours) <= 14
    }
    if offsets:
        return Zone(offsets.pop()) if len(offsets) == 1 else None
    if _UTC.search(text):
        return Zone(0)
    regions = (name for name, (winter, _) in _ABBREVIATIONS.items() if re.search(rf"\b(?:{winter})\b", text))
    return next((Zone(standard_offset_s(region), region) for region in regions), None)


def zones_in_title(title: list[str], heading: str) -> set[Zone]:
    """What the title says of this column, else of the table. The moment of the export says nothing."""
    if zone := zone_in(mentions(heading, title)):
        return {zone}
    lines = [line for line in title if not _MOMENT.search(line) or re.search("(?i)time ?zone", line)]
    # A small table of metadata has its names in one row and their values in the next.
    for at, (names, values) in enumerate(pairwise(line.split(" , ") for line in list(lines))):
        if len(names) == len(values) > 2:
            lines[at + 1] = " , ".join(map(": ".join, zip(names, values, strict=True)))
    # `EST` or `MST` may as well be part of a name, unless the line speaks of time or brackets them.
    zones = {
        zone
        for line in lines
        if (zone := zone_in(line)) and (not zone.region or zone.says_summer_time or _OF_TIME.search(line))
    }
    return zones - {Zone(0)} if "local" in heading.lower() else zones


def standard_offset_s(region: str) -> int:
    offsets = (ZoneInfo(region).utcoffset(datetime(2024, month, 1)) or timedelta() for month in (1, 7))
    return round(min(offsets).total_seconds())


def shows_summer_time(body: Body, times: Times, region: str) -> bool | None:
    """From the days on which the region's clocks change. None if the table has no whole one."""
    assert times.midnight_s is not None
    days = np.unique(times.midnight_s)
    change_s = zone_offsets(days + DAY_S - 1, region)[0] - zone_offsets(days, region)[0]
    usual = np.median(np.bincount(np.searchsorted(days, times.midnight_s)))
    for day, gained_s in zip(days[change_s != 0], change_s[change_s != 0], strict=True):
        rows = np.flatnonzero(times.midnight_s == day)
        filled = np.zeros(len(rows), bool)
        for at, heading in enumerate(body.headings):
            if heading.kind == "number" and at not in times.columns:
                cells = body.columns[at].take(rows).to_pylist()
                filled |= [kind_of(cell) == "number" and bool(cell.strip("0.,")) for cell in cells]
        if len(rows) * DAY_S == usual * (DAY_S - gained_s):
            return True
        if gained_s > 0 and len(rows) == usual:
            in_lost_hour = np.less(*zone_offsets(times.wall_s[rows], region))
            return not filled[in_lost_hour].any()
    return None


def zone_offsets(wall_s: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each time's offset before and after any change: falling in a repeated hour, rising in a lost one."""
    info = ZoneInfo(zone)

    def offset(seconds: int, fold: int = 0) -> float:
        return (
            info.utcoffset((EPOCH + timedelta(seconds=seconds)).replace(fold=fold)) or timedelta()
        ).total_seconds()

    days, day_of = np.unique(wall_s // DAY_S * DAY_S, return_inverse=True)
    around = np.array([(offset(day - 1), offset(day + DAY_S, 1)) for day in days.tolist()], np.int64)
    offsets = around[day_of]
    changing = np.flatnonzero(offsets[:, 0] != offsets[:, 1])
    quarters, quarter_of = np.unique(
        wall_s[changing] // _QUARTER_HOUR_S * _QUARTER_HOUR_S, return_inverse=True
    )
    exact = np.array([(offset(quarter), offset(quarter, 1)) for quarter in quarters.tolist()], np.int64)
    offsets[changing] = exact.reshape(-1, 2)[quarter_of]
    return offsets[:, 0], offsets[:, 1]
