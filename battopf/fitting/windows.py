"""Every horizon that one part of the history holds, with its forecast and its error."""

import math
from dataclasses import dataclass

import numpy as np

from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.fitting.forecast import Forecaster
from battopf.history.wind.split import rotation
from battopf.study.wind import SOLAR

MAX_WINDOWS = 20_000
MAX_CELLS = 4_000_000
_MIN_WINDOWS = 200


@dataclass(frozen=True)
class Windows:
    """Arrays are (windows, periods, sites or farms), as fractions of capacity. Windows overlap."""

    starts_s: np.ndarray
    level: np.ndarray
    error: np.ndarray
    span: np.ndarray
    """What the errors scale with: 1, or for solar what the sun allows."""
    dropped: int = 0
    """Windows left out because a site had a gap in them."""

    def on_farms(self, site_of_farm: np.ndarray, turns: np.ndarray) -> "Windows":
        """By farm, where each further farm of a site reads it rotated by whole days within this part."""
        source = rotation(self.starts_s, turns)
        level, error, span = (
            by_site[source, :, site_of_farm].transpose(0, 2, 1)
            for by_site in (self.level, self.error, self.span)
        )
        return Windows(self.starts_s, level, error, span, self.dropped)

    def at_sites(self, sites: slice) -> "Windows":
        return Windows(self.starts_s, self.level[..., sites], self.error[..., sites], self.span[..., sites])

    def of_span(self, values: np.ndarray) -> np.ndarray:
        """As fractions of the span, and zero in the dark."""
        return np.divide(values, self.span, out=np.zeros(values.shape), where=self.span > 0)


def window_starts_s(forecasters: list[Forecaster], part: int, start_s: int) -> np.ndarray:
    """The starts in one part, over the time that all histories share. They lie in a step as the study's does.

    With solar, only those within an hour of the study's time of day are like it.
    """
    first, series = forecasters[0], [each.history.actual for each in forecasters]
    split = first.history.split
    has_solar = any(each.history.section == SOLAR for each in forecasters)
    stride_s = _hourly_s(first) if has_solar else _stride_s(first)
    last_s = min(each.end_s for each in series) - split.horizon_s
    starts_s = np.arange(series[0].first_s + first.phase_s(start_s), last_s + 1e-3, stride_s).astype(np.int64)
    kept = (split.part(starts_s) == part) & (starts_s >= max(each.first_s for each in series))
    if has_solar:
        kept &= np.abs((starts_s - start_s + DAY_S // 2) % DAY_S - DAY_S // 2) <= HOUR_S
    return starts_s[kept & split.holds(starts_s, max(each.lookback_s for each in forecasters))]


def cut_windows(forecasters: list[Forecaster], starts_s: np.ndarray) -> Windows:
    """The complete windows, with the sites of all histories side by side."""
    levels = [each.forecast(starts_s, within_block=True) for each in forecasters]
    span = np.dstack([each.span(starts_s, level) for each, level in zip(forecasters, levels, strict=True)])
    level = np.dstack(levels)
    error = np.dstack([each.actual(starts_s) for each in forecasters]) - level
    complete = np.isfinite(error).all(axis=(1, 2))
    return Windows(
        starts_s[complete], level[complete], error[complete], span[complete], int((~complete).sum())
    )


def _hourly_s(forecaster: Forecaster) -> int:
    step_s = forecaster.history.actual.step_s
    return step_s * max(1, round(HOUR_S / step_s))


def _stride_s(forecaster: Forecaster) -> int:
    """An hour or one step; for much data, a multiple of it that still meets every hour of the day."""
    history, stride_s = forecaster.history, _hourly_s(forecaster)
    cells = (len(forecaster.edges_s) - 1) * len(history.site_of_farm)
    most = max(_MIN_WINDOWS, min(MAX_WINDOWS, MAX_CELLS // cells))
    multiple = math.ceil((history.actual.end_s - history.actual.first_s) / 3 / stride_s / most)
    while math.gcd(multiple, max(DAY_S // stride_s, 1)) > 1:
        multiple += 1
    return stride_s * multiple
