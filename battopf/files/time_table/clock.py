"""A table's clock: its time zone and daylight saving, and the way to UTC and back."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np

from battopf.files.time_table.body import Body
from battopf.files.time_table.dates import DAY_S
from battopf.files.time_table.time_columns import Times

# One zone for each common rule of daylight saving. A rule does not fix the zone, but it orders the rows.
_RULES = (
    "Europe/Brussels",
    "Europe/London",
    "Europe/Athens",
    "America/Chicago",
    "Australia/Sydney",
    "Pacific/Auckland",
)
_HEADINGS = {r"\bCES?T\b.*\bCES?T\b": "Europe/Brussels", r"\bEES?T\b.*\bEES?T\b": "Europe/Athens"}
_EPOCH = datetime(1970, 1, 1)
_QUARTER_HOUR_S = 900


@dataclass(frozen=True)
class Clock:
    zone: str | None = None
    offsets: tuple[tuple[int, int], ...] = ()
    """Where stamps carry their own offsets: each instant from which one holds, and that offset."""
    guessed: bool = False

    @property
    def is_stated(self) -> bool:
        return bool(self.zone or self.offsets) and not self.guessed

    @property
    def is_utc(self) -> bool:
        return self.zone == "UTC" or (bool(self.offsets) and not any(offset for _, offset in self.offsets))

    def instant(self, time: datetime) -> int:
        """Seconds since 1970. A time's own zone counts only if this clock states one too."""
        if time.tzinfo and self.is_stated:
            return round(time.timestamp())
        if self.zone:
            return round(time.replace(tzinfo=ZoneInfo(self.zone)).timestamp())
        wall_s = round((time.replace(tzinfo=None) - _EPOCH).total_seconds())
        return wall_s - self._offset_at(wall_s - self._offset_at(wall_s))

    def time(self, instant: float) -> datetime:
        utc = _EPOCH + timedelta(seconds=round(instant))
        if not self.zone and not self.offsets:
            return utc
        offset = timezone(timedelta(seconds=self._offset_at(instant)))
        local = utc.replace(tzinfo=UTC).astimezone(ZoneInfo(self.zone) if self.zone else offset)
        return local.replace(tzinfo=None) if self.guessed else local

    def text(self, instant: float) -> str:
        return self.time(instant).isoformat(" ", "minutes")

    def _offset_at(self, instant: float) -> int:
        begun = [offset for since, offset in self.offsets if since <= instant]
        return begun[-1] if begun else self.offsets[0][1] if self.offsets else 0


def to_instants(
    body: Body, times: Times, day_s: np.ndarray, sites: np.ndarray
) -> tuple[np.ndarray, np.ndarray, Clock]:
    """Each row's seconds since 1970, whether its time exists at all, and the clock."""
    assert times.midnight_s is not None
    wall_s = times.midnight_s + day_s
    exists = np.ones(len(wall_s), bool)
    if times.offset_s is not None:
        instants = wall_s - times.offset_s
        zone = body.options.timezone
        return instants, exists, Clock(zone) if zone else Clock(offsets=_changes(instants, times.offset_s))
    if re.search(r"(?i)(?<![a-z])(utc|gmt)(?![a-z]|\s*[-+]\s*\d)", times.heading):
        return wall_s, exists, Clock(body.options.timezone or "UTC")
    repeated = _is_repeat(wall_s, sites)
    clock = _stated_clock(body, times) or _guessed_clock(body, wall_s[repeated], times)
    if not clock.zone:
        return wall_s, exists, clock
    if times.elapsed:
        return wall_s - _zone_offsets(times.midnight_s, clock.zone)[0], exists, clock
    earlier, later = _zone_offsets(wall_s, clock.zone)
    if wall_s[0] > wall_s[-1]:
        repeated = _is_repeat(wall_s[::-1], sites[::-1])[::-1]
    return wall_s - np.where(repeated, later, earlier), earlier >= later, clock


def _changes(instants: np.ndarray, offsets: np.ndarray) -> tuple[tuple[int, int], ...]:
    order = np.argsort(instants, kind="stable")
    changed = order[np.flatnonzero(np.diff(offsets[order], prepend=DAY_S))]
    return tuple(zip(instants[changed].tolist(), offsets[changed].tolist(), strict=True))


def _is_repeat(wall_s: np.ndarray, sites: np.ndarray) -> np.ndarray:
    repeat = np.ones(len(wall_s), bool)
    repeat[np.unique(wall_s * (sites.max() + 1) + sites, return_index=True)[1]] = False
    return repeat


def _stated_clock(body: Body, times: Times) -> Clock | None:
    in_heading = next(
        (zone for pattern, zone in _HEADINGS.items() if re.search(pattern, times.heading)), None
    )
    zone = body.options.timezone or in_heading
    return Clock(zone) if zone else None


def _guessed_clock(body: Body, repeated_s: np.ndarray, times: Times) -> Clock:
    """The rule of daylight saving that explains the repeated stamps, if one does."""
    if times.elapsed:  # There, the autumn day's extra periods run into the next day.
        repeated_s = repeated_s - repeated_s % DAY_S - DAY_S + 2 * 3600
    for zone in _RULES if len(repeated_s) else ():
        earlier, later = _zone_offsets(repeated_s - 3600 * (times.elapsed and zone in _RULES[1:4:2]), zone)
        if np.any(earlier > later):
            key = body.options.key("timezone")
            body.notes.append(f"An hour repeats in autumn, so its clock changes like that of {zone} ({key}).")
            return Clock(zone, guessed=True)
    return Clock()


def _zone_offsets(wall_s: np.ndarray, zone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each time's offset before and after any change: falling in a repeated hour, rising in a lost one."""
    info = ZoneInfo(zone)

    def offset(seconds: int, fold: int = 0) -> float:
        return (
            info.utcoffset((_EPOCH + timedelta(seconds=seconds)).replace(fold=fold)) or timedelta()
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
