"""Every horizon that one part of the history holds, with its forecast and its error."""

import math
from dataclasses import dataclass

import numpy as np

from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.fitting.forecast import Forecaster
from battopf.history.wind.split import rotation

MAX_WINDOWS = 20_000
MAX_CELLS = 4_000_000
_MIN_WINDOWS = 200


@dataclass(frozen=True)
class Windows:
    """Arrays are (windows, periods, sites or farms), as fractions of capacity. Windows overlap."""

    starts_s: np.ndarray
    level: np.ndarray
    error: np.ndarray
    dropped: int
    """Windows left out because a site had a gap in them."""

    def on_farms(self, site_of_farm: np.ndarray, turns: np.ndarray) -> "Windows":
        """By farm, where each further farm of a site reads it rotated by whole days within this part."""
        source = rotation(self.starts_s, turns)
        level, error = (
            by_site[source, :, site_of_farm].transpose(0, 2, 1) for by_site in (self.level, self.error)
        )
        return Windows(self.starts_s, level, error, self.dropped)


def window_starts_s(forecaster: Forecaster, part: int, phase_s: int) -> np.ndarray:
    """The starts in one part. They lie `phase_s` into a step, as the study's does."""
    series, split = forecaster.history.actual, forecaster.history.split
    starts_s = np.arange(
        series.first_s + phase_s, series.end_s - split.horizon_s + 1e-3, _stride_s(forecaster)
    )
    starts_s = starts_s.astype(np.int64)
    return starts_s[(split.part(starts_s) == part) & split.holds(starts_s, forecaster.lookback_s)]


def cut_windows(forecaster: Forecaster, part: int, phase_s: int) -> Windows:
    """The complete windows of one part."""
    starts_s = window_starts_s(forecaster, part, phase_s)
    level = forecaster.forecast(starts_s, within_block=True)
    error = forecaster.actual(starts_s) - level
    complete = np.isfinite(error).all(axis=(1, 2))
    return Windows(starts_s[complete], level[complete], error[complete], int((~complete).sum()))


def _stride_s(forecaster: Forecaster) -> int:
    """An hour or one step; for much data, a multiple of it that still meets every hour of the day."""
    history = forecaster.history
    step_s = history.actual.step_s
    stride_s = step_s * max(1, round(HOUR_S / step_s))
    cells = (len(forecaster.edges_s) - 1) * len(history.site_of_farm)
    most = max(_MIN_WINDOWS, min(MAX_WINDOWS, MAX_CELLS // cells))
    multiple = math.ceil((history.actual.end_s - history.actual.first_s) / 3 / stride_s / most)
    while math.gcd(multiple, max(DAY_S // stride_s, 1)) > 1:
        multiple += 1
    return stride_s * multiple
