"""Held-out days, each as a study of its own with the errors that really came."""

from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from battopf.files.dates import DAY_S
from battopf.study import Study
from battopf.study.wind import Wind
from battopf.wind.outlook import forecast_in_mw, make_outlook
from battopf.wind.series import read_series_files, with_series
from battopf.wind.split import HELD_OUT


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
        self._outlook = make_outlook(study)
        self._series_files = read_series_files(study)
        clock = self._outlook.forecaster.history.clock
        self.days: list[datetime] = [clock.time(start_s) for start_s in self._held_out_starts_s()]

    def day(self, start: datetime) -> Day:
        base, forecaster = self._outlook, self._outlook.forecaster
        assert base.calibration
        start_s = forecaster.history.clock.instant(start)
        sources_s = forecaster.sources_s(start_s)
        forecast_mw = forecast_in_mw(forecaster, sources_s, base.capacity_mw)
        outlook = replace(base, start_s=start_s, sources_s=sources_s, forecast_mw=forecast_mw)
        errors_mw = forecaster.by_farm(forecaster.actual(sources_s)) * base.capacity_mw - forecast_mw
        level, error = outlook.level[None], (errors_mw / base.capacity_mw)[None]
        inside = base.calibration.needed_scale(level, error)[0] <= outlook.fitted_set().factor
        study = base.study.model_copy(
            update={
                "horizon": base.study.horizon.model_copy(update={"start": self._series_start(start)}),
                "wind": Wind(farms=outlook.farms()),
                "uncertainty": outlook.explicit_set(),
            }
        )
        return Day(with_series(study, self._series_files), errors_mw, bool(inside))

    def _series_start(self, start: datetime) -> datetime:
        """Series files that start at another time than the wind keep that distance from it."""
        study, clock = self._outlook.study, self._outlook.forecaster.history.clock
        if study.horizon.start and study.wind.start:
            return clock.time(
                clock.instant(start) + clock.instant(study.horizon.start) - self._outlook.start_s
            )
        return start

    def _held_out_starts_s(self) -> list[int]:
        forecaster = self._outlook.forecaster
        track, split = forecaster.history.actual, forecaster.history.split
        first_s = track.first_s + (self._outlook.start_s - track.first_s) % DAY_S
        starts_s = np.arange(first_s, track.end_s, DAY_S)
        starts_s = starts_s[(split.part(starts_s) == HELD_OUT) & split.holds(starts_s, forecaster.lookback_s)]

        def is_complete(start_s: int) -> bool:
            sources_s = forecaster.sources_s(start_s)
            errors = forecaster.actual(sources_s) - forecaster.forecast(sources_s)
            return bool(np.isfinite(forecaster.by_farm(errors)).all())

        return list(filter(is_complete, starts_s.tolist()))
