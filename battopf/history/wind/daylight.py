"""What the sun allows a solar site at each time of day and year, as its own history shows it."""

import math

import numpy as np
from scipy.ndimage import maximum_filter1d

from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.history.wind.output_series import OutputSeries, RevisedSeries
from battopf.history.wind.split import HELD_OUT, Split

_RECENT_DAYS = 21
_TWILIGHT_S = 0.75 * HOUR_S
# A day's least output, over its greatest, above which a site has no night.
_NIGHT_SHARE = 0.1
_MOST_SHIFT_S = 0.75 * HOUR_S


def clear_sky(actual: OutputSeries, split: Split) -> OutputSeries:
    """The highest output at the same time on recent days, outside the held-out weeks.

    Those days lie at least a horizon back, so no horizon sees a value from its own start on.
    """
    first_day = math.ceil((split.horizon_s + actual.step_s) / DAY_S)
    days = np.arange(first_day, first_day + _RECENT_DAYS * split.weeks_per_block)
    shifts = np.unique(np.ceil(days * DAY_S / actual.step_s).astype(int))
    values = actual.values().astype(np.float32)
    values[split.part(actual.first_s + actual.step_s * np.arange(actual.steps)) == HELD_OUT] = np.nan
    highest = np.full((actual.steps + shifts[-1], actual.sites), np.nan, np.float32)
    for shift in shifts:
        later = highest[shift : shift + actual.steps]
        np.fmax(later, values, out=later)
    return OutputSeries(actual.first_s, actual.step_s, highest.astype(float))


def may_be_light(clear: OutputSeries) -> OutputSeries:
    """1 in the clear sky's day and in its twilight, into which dawn and dusk may have moved since; else 0.

    A time of day at which a site is dark all year has no twilight.
    """
    light = clear.values() > 0
    if clear.step_s <= HOUR_S and DAY_S % clear.step_s == 0:
        per_day, reach = DAY_S // clear.step_s, math.ceil(_TWILIGHT_S / clear.step_s)
        ever = np.array([light[step::per_day].any(axis=0) for step in range(per_day)])
        light = maximum_filter1d(light, 2 * reach + 1, axis=0) & ever[np.arange(clear.steps) % per_day]
    return OutputSeries(clear.first_s, clear.step_s, light.astype(float))


def daylight_doubts(
    sites: list[str], actual: OutputSeries, forecast: OutputSeries | RevisedSeries | None
) -> list[str]:
    """Signs that a column is not solar output, or that its forecast keeps another clock."""
    if actual.step_s > HOUR_S:
        return []
    edges_s = np.arange(actual.first_s, actual.end_s, DAY_S)[:, None] + HOUR_S * np.arange(25)
    series = {"history": actual} | ({"forecast": forecast} if forecast else {})
    days = {role: _usual_day(each.means(edges_s)) for role, each in series.items()}
    doubts = [
        f"The solar {role} of {sites[site]!r} is dark at no hour of the day, so it may be no solar output. "
        "Check the farm's `site`, and solar.history.column."
        for role, day in days.items()
        for site in np.flatnonzero(day.min(axis=0) > _NIGHT_SHARE * day.max(axis=0))[:1]
    ]
    if doubts or not forecast:
        return doubts
    noons = [np.exp(2j * np.pi * np.arange(24) / 24) @ day.sum(axis=1) for day in days.values()]
    shift_s = np.angle(noons[1] * np.conj(noons[0])) / (2 * np.pi) * DAY_S
    if abs(shift_s) <= _MOST_SHIFT_S:
        return []
    return [
        f"The solar forecast's day runs {abs(shift_s) / HOUR_S:.1f} hours "
        f"{'later' if shift_s > 0 else 'earlier'} "
        "than the actual one, which widens the set. "
        "Check `timezone` and `stamps` in solar.history and in its "
        "forecast_format."
    ]


def _usual_day(by_day: np.ndarray) -> np.ndarray:
    """(hours, sites): the mean over the days. An hour that no day has counts as dark."""
    return np.nansum(by_day, axis=0) / np.maximum(np.isfinite(by_day).sum(axis=0), 1)
