"""Held-out days, each as a study of its own with the errors that really came."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from battopf.files.time_table.dates import DAY_S
from battopf.fitting.forecast_set import forecast_in_mw, make_forecast_set
from battopf.history.series.inline import read_series_files, with_series
from battopf.history.wind.split import HELD_OUT
from battopf.study import Study
from battopf.study.wind import Wind


@dataclass(frozen=True)
class Day:
    study: Study
    """Forecast, set and series all inline."""
    errors_mw: np.ndarray
    """(periods, farms): actual output minus that forecast."""
    inside: bool
    """Whether those errors lie in the day's set."""


class Backtest:
    """Fits the study's set once. `days` are the held-out starts at the study's time of day."""

    def __init__(self, study: Study) -> None:
        if study.uncertainty.model != "weibull":
            raise study.error(
                ("uncertainty", "model"), "a backtest needs held-out history. Use `model: weibull`."
            )
        for position, farm in enumerate(study.wind.farms):
            if farm.forecast_mw:
                problem = "a backtest plans each day from its own forecast. Remove this one."
                raise study.error(("wind", "farms", position, "forecast_mw"), problem)
        self._forecast_set = make_forecast_set(study)
        self._series_files = read_series_files(study)
        clock = self._forecast_set.forecaster.history.clock
        self.days: list[datetime] = [clock.time(start_s) for start_s in self._held_out_starts_s()]

    def day(self, start: datetime) -> Day:
        base, forecaster = self._forecast_set, self._forecast_set.forecaster
        assert base.calibration
        start_s = forecaster.history.clock.instant(start)
        sources_s = forecaster.sources_s(start_s)
        forecast_mw = forecast_in_mw(forecaster, sources_s, base.capacity_mw)
        forecast_set = replace(base, start_s=start_s, sources_s=sources_s, forecast_mw=forecast_mw)
        errors_mw = forecaster.by_farm(forecaster.actual(sources_s)) * base.capacity_mw - forecast_mw
        level, error = forecast_set.level[None], (errors_mw / base.capacity_mw)[None]
        inside = base.calibration.needed_scale(level, error)[0] <= forecast_set.fitted_set().factor
        study = base.study.model_copy(
            update={
                "horizon": base.study.horizon.model_copy(update={"start": self._series_start(start)}),
                "wind": Wind(farms=forecast_set.farms()),
                "uncertainty": forecast_set.explicit_set(),
            }
        )
        return Day(with_series(study, self._series_files), errors_mw, bool(inside))

    def _series_start(self, start: datetime) -> datetime:
        """Series files that start at another time than the wind keep that distance from it."""
        study, clock = self._forecast_set.study, self._forecast_set.forecaster.history.clock
        if study.horizon.start and study.wind.start:
            return clock.time(
                clock.instant(start) + clock.instant(study.horizon.start) - self._forecast_set.start_s
            )
        return start

    def _held_out_starts_s(self) -> list[int]:
        forecaster = self._forecast_set.forecaster
        series, split = forecaster.history.actual, forecaster.history.split
        first_s = series.first_s + (self._forecast_set.start_s - series.first_s) % DAY_S
        starts_s = np.arange(first_s, series.end_s, DAY_S)
        starts_s = starts_s[(split.part(starts_s) == HELD_OUT) & split.holds(starts_s, forecaster.lookback_s)]

        def is_complete(start_s: int) -> bool:
            sources_s = forecaster.sources_s(start_s)
            errors = forecaster.actual(sources_s) - forecaster.forecast(sources_s)
            return bool(np.isfinite(forecaster.by_farm(errors)).all())

        return list(filter(is_complete, starts_s.tolist()))
