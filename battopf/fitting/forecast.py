"""History on the study's periods: what was forecast from any start, and what came."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from battopf.files.time_table.dates import DAY_S, HOUR_S
from battopf.history.wind.output_series import OutputSeries
from battopf.history.wind.reader import WindHistory
from battopf.study import Study

# Fixed, not fitted: a fit would let data from after a start into that start's forecast.
FADE_S = 18 * HOUR_S
MEMORY_S = DAY_S
_MAX_CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Fade:
    weights: np.ndarray
    """(periods, 2): the share of each of `Forecaster.expected_errors` that is added to the forecast."""
    windows: int
    """How many it was fitted on. Zero for the default."""

    @property
    def kept(self) -> np.ndarray:
        """By period: the share of the last error that is still there."""
        return self.weights.sum(axis=1)


@dataclass(frozen=True)
class Forecaster:
    study: Study
    history: WindHistory
    fade: Fade | None = None

    @property
    def reads_actual(self) -> bool:
        """Whether a forecast depends on the values before its start, so that its errors grow with lead."""
        return self.history.update or not self.history.forecast

    @cached_property
    def edges_s(self) -> np.ndarray:
        return np.arange(self.study.horizon.periods + 1) * self.study.horizon.hours * HOUR_S

    @property
    def lookback_s(self) -> int:
        """The least history that a forecast needs before its start."""
        return self.history.actual.step_s if self.reads_actual else 0

    @property
    def has_leads(self) -> bool:
        return self.reads_actual or not isinstance(self.history.forecast, OutputSeries)

    def span(self, starts_s: np.ndarray, level: np.ndarray) -> np.ndarray:
        """The fraction of capacity that the errors of these forecasts scale with."""
        return np.ones(level.shape)

    def last_known_s(self, starts_s: np.ndarray) -> np.ndarray:
        """The end of the last step that is wholly before each start."""
        return starts_s - (starts_s - self.history.actual.first_s) % self.history.actual.step_s

    def phase_s(self, start_s: int) -> int:
        return start_s - int(self.last_known_s(np.array(start_s)))

    def expected_errors(self, starts_s: np.ndarray, issued: np.ndarray) -> np.ndarray:
        """(windows, periods, sites, 2): the errors if the last error stayed, and if the output did."""
        assert self.history.forecast
        edges_s = self.last_known_s(starts_s)[:, None] + [-self.history.actual.step_s, 0]
        last = self.history.actual.means(edges_s)
        return np.stack(
            np.broadcast_arrays(last - self.history.forecast.means(edges_s), last - issued), axis=3
        )

    def actual(self, starts_s: np.ndarray) -> np.ndarray:
        """(windows, periods, sites), as fractions of capacity."""
        return self.history.actual.means(starts_s[:, None] + self.edges_s)

    def forecast(self, starts_s: np.ndarray, *, within_block: bool = False) -> np.ndarray:
        """The same shape. A made forecast fades from the last value to the mean of the day before.

        `within_block` keeps that day from reaching into another part of the split.
        """
        if self.history.forecast:
            issued = self.history.forecast.means(starts_s[:, None] + self.edges_s)
            if not self.fade:
                return issued
            return (
                issued + (self.fade.weights[:, None] * self.expected_errors(starts_s, issued)).sum(axis=3)
            ).clip(0, 1)
        return self._made(starts_s, within_block)

    def _made(self, starts_s: np.ndarray, within_block: bool) -> np.ndarray:
        series, known_s = self.history.actual, self.last_known_s(starts_s)
        since_s = known_s - max(MEMORY_S, series.step_s)
        if within_block:
            since_s = np.maximum(since_s, self.history.split.block_start_s(starts_s))
        last = series.means(np.stack([known_s - series.step_s, known_s], axis=1))
        usual = series.means(np.stack([since_s, known_s], axis=1), min_present=0)
        return usual + (last - usual) * np.exp(-self._lead_s(starts_s) / FADE_S)

    def _lead_s(self, starts_s: np.ndarray) -> np.ndarray:
        """(windows, periods, 1): from the middle of the last known step to that of each period."""
        since_s = starts_s - self.last_known_s(starts_s) + self.history.actual.step_s / 2
        return (since_s[:, None] + (self.edges_s[1:] + self.edges_s[:-1]) / 2)[..., None]

    def start_s(self) -> int:
        """The study's start; by default the end of the actual values, or the latest forecast before that."""
        study, clock = self.study, self.history.clock
        if start := study.history_start:
            return clock.instant(start)
        series = self.history.forecast or self.history.actual
        latest_s = self.history.actual.end_s
        if self.history.forecast:
            latest_s = min(
                latest_s, series.end_s - int(np.ceil(self.edges_s[-1] / series.step_s - 1e-9)) * series.step_s
            )
        found = self._first_complete(np.arange(latest_s, series.first_s - 1, -series.step_s), slice(None))
        if found is None:
            raise study.error(
                tuple(self.history.key.split(".")),
                "has no complete forecast for this horizon. Add data, or shorten it.",
            )
        return found

    def sources_s(self, start_s: int) -> np.ndarray:
        """By farm, the start that it reads: the study's, or at a reused site another day of that part."""
        history, start = self.history, np.array([start_s])
        turns = history.turns
        sources = np.full(len(turns), start_s)
        if not turns.any():
            return sources
        first_s = start_s - (start_s - history.actual.first_s) // DAY_S * DAY_S
        # No actual value after the study's start may reach its forecast, so it turns within earlier days.
        days = np.arange(first_s, start_s if self.reads_actual else history.actual.end_s, DAY_S)
        days = np.union1d(days[history.split.part(days) == history.split.part(start)], start)
        own = int(np.searchsorted(days, start_s))
        for farm in np.flatnonzero(turns):
            in_turn = np.roll(days, -own - round(turns[farm] * len(days)))
            in_turn = in_turn[
                history.split.holds(self.last_known_s(in_turn), self.lookback_s) | (in_turn == start_s)
            ]
            found = self._first_complete(in_turn, [history.site_of_farm[farm]])
            sources[farm] = start_s if found is None else found
        return sources

    def by_farm(self, by_site: np.ndarray) -> np.ndarray:
        """(periods, farms), from one window for each farm."""
        sites = self.history.site_of_farm
        return by_site[np.arange(len(sites)), :, sites].T

    def _first_complete(self, starts_s: np.ndarray, sites: slice | list[int]) -> int | None:
        done, count = 0, 1
        while done < len(starts_s):
            tried = starts_s[done : done + count]
            if (complete := np.isfinite(self.forecast(tried)[..., sites]).all(axis=(1, 2))).any():
                return int(tried[complete.argmax()])
            most = 1 + _MAX_CELLS_AT_ONCE // (len(self.edges_s) * self.history.actual.sites)
            done, count = done + count, min(8 * count, most)
        return None
