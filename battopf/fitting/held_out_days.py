"""Held-out days, each as a study of its own with the errors that really came."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from battopf.files.time_table.dates import DAY_S
from battopf.fitting.forecast_set import make_forecast_set
from battopf.history.series.inline import read_series_files, with_series
from battopf.history.wind.split import HELD_OUT
from battopf.study import Study


@dataclass(frozen=True)
class Day:
    study: Study
    """Forecast, set and series all inline."""
    errors_mw: np.ndarray
    """(periods, farms): actual output minus that forecast."""
    load_errors: dict[int, np.ndarray]
    """By area with a history: the forecast less the load that came, as fractions of the forecast."""
    inside: bool
    """Whether those errors lie in the day's set."""


class Backtest:
    """Fits the study's set once. `days` are the held-out starts at the study's time of day."""

    def __init__(self, study: Study) -> None:
        if study.uncertainty.model != "weibull":
            raise study.error(
                ("uncertainty", "model"), "a backtest needs held-out history. Use `model: weibull`."
            )
        for position, farm in enumerate(study.farms):
            key = study.farm_key(position)
            if farm.forecast_mw and study.fleets[str(key[0])].history:
                problem = "a backtest plans each day from its own forecast. Remove this one."
                raise study.error((*key, "forecast_mw"), problem)
        self._forecast_set = make_forecast_set(study)
        self._series_files = read_series_files(study)
        clock = self._forecast_set.forecaster.history.clock
        self.days: list[datetime] = [clock.time(start_s) for start_s in self._starts_s(held_out=True)]

    def other_days(self) -> list[datetime]:
        """Those that are not held out."""
        return list(map(self._forecast_set.forecaster.history.clock.time, self._starts_s(held_out=False)))

    def day(self, start: datetime) -> Day:
        found = self._forecast_set.at(self._forecast_set.forecaster.history.clock.instant(start))
        study = found.explicit_study()
        study = study.model_copy(
            update={"horizon": study.horizon.model_copy(update={"start": self._series_start(start)})}
        )
        errors_mw = np.zeros((study.horizon.periods, len(study.farms)))
        if found.of_farms:
            errors_mw[:, found.is_fitted()] = np.hstack([each.errors_mw() for each in found.of_farms])
        by_area = found.of_load.errors_mw().T if found.of_load else ()
        load_errors = dict(zip(found.load_areas, by_area, strict=True))
        return Day(with_series(study, self._series_files), errors_mw, load_errors, found.holds_what_came())

    def _series_start(self, start: datetime) -> datetime:
        """Series files that start at another time than the history keep that distance from it."""
        study, clock = self._forecast_set.study, self._forecast_set.forecaster.history.clock
        if study.horizon.start and (study.wind.start or study.solar.start):
            return clock.time(
                clock.instant(start) + clock.instant(study.horizon.start) - self._forecast_set.start_s
            )
        return start

    def _starts_s(self, held_out: bool) -> list[int]:
        forecaster = self._forecast_set.forecaster
        series, split = forecaster.history.actual, forecaster.history.split
        first_s = series.first_s + (self._forecast_set.start_s - series.first_s) % DAY_S
        starts_s = np.arange(first_s, series.end_s, DAY_S)
        lookback_s = max(each.forecaster.lookback_s for each in self._forecast_set.outlooks)
        starts_s = starts_s[
            ((split.part(starts_s) == HELD_OUT) == held_out) & split.holds(starts_s, lookback_s)
        ]

        def is_complete(start_s: int) -> bool:
            return all(
                np.isfinite(each.errors_mw()).all() for each in self._forecast_set.at(start_s).outlooks
            )

        return list(filter(is_complete, starts_s.tolist()))
