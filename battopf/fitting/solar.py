"""Solar forecasts and errors, measured against what a clear sky gives at that time of day and year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.fitting.forecast import Forecaster
from battopf.history.wind.daylight import clear_sky, may_be_light
from battopf.history.wind.output_series import OutputSeries

CLOUD_FADE_S = 3 * HOUR_S
# Fractions of capacity. Around dawn, errors are not as small as the output, and say little of the day's sky.
_LEAST_SPAN = 0.1
_TWILIGHT_SPAN = 0.03
_LOW_SUN = 0.2


@dataclass(frozen=True)
class SolarForecaster(Forecaster):
    @cached_property
    def _clear(self) -> OutputSeries:
        return clear_sky(self.history.actual, self.history.split)

    @cached_property
    def _light(self) -> OutputSeries:
        return may_be_light(self._clear)

    @property
    def lookback_s(self) -> int:
        return super().lookback_s if self.history.forecast else max(DAY_S, self.history.actual.step_s)

    def span(self, starts_s: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The clear sky's output, or the forecast if that is higher. It is zero at night."""
        edges_s = starts_s[:, None] + self.edges_s
        span = np.fmax(self._clear.means(edges_s), level)
        return np.where(
            span > 0, np.maximum(span, _LEAST_SPAN), _TWILIGHT_SPAN * (self._light.means(edges_s) > 0)
        )

    def expected_errors(self, starts_s: np.ndarray, issued: np.ndarray) -> np.ndarray:
        """The last error follows the sun up and down. The output itself never stays."""
        stayed = super().expected_errors(starts_s, issued)[..., 0]
        clear = np.nan_to_num(self._clear.means(starts_s[:, None] + self.edges_s))
        last_clear = np.fmax(self._clear.means(self._back_s(starts_s, 0)), _LOW_SUN)
        return np.stack([stayed * clear / last_clear, np.zeros(issued.shape)], axis=3)

    def _made(self, starts_s: np.ndarray, within_block: bool) -> np.ndarray:
        """The clear sky, times a share of it that fades from the last step's to that of the day before."""
        (last, last_clear), (day, day_clear) = (
            [
                series.means(self._back_s(starts_s, back_s), min_present=0)
                for series in (self.history.actual, self._clear)
            ]
            for back_s in (0, DAY_S)
        )
        usual = day / np.maximum(day_clear, 1e-9)
        is_telling = (last_clear >= _LOW_SUN) & np.isfinite(last)
        latest = np.where(is_telling, last / np.maximum(last_clear, _LOW_SUN), usual)
        share = usual + (latest - usual) * np.exp(-self._lead_s(starts_s) / CLOUD_FADE_S)
        return share.clip(0, 1) * self._clear.means(starts_s[:, None] + self.edges_s)

    def _back_s(self, starts_s: np.ndarray, length_s: int) -> np.ndarray:
        """The edges of the time just before each start: this long, and at least one step."""
        return self.last_known_s(starts_s)[:, None] + [-max(length_s, self.history.actual.step_s), 0]
