"""A study's forecasts and the set around them, from its histories of wind, solar and load."""

from dataclasses import dataclass, replace

import numpy as np

from battopf.fitting.calibration import Calibration, calibrate
from battopf.fitting.error_model import ErrorModel
from battopf.fitting.forecast import Forecaster
from battopf.fitting.outlook import Outlook, make_outlook, require_complete
from battopf.fitting.shape import FittedSet, Tuning
from battopf.fitting.solar import SolarForecaster
from battopf.fitting.update import updated
from battopf.fitting.weibull import EXCESS, SHORTFALL
from battopf.fitting.windows import Windows
from battopf.history.series.load_errors import LOAD, read_load_history
from battopf.history.wind.clocks import require_one_clock
from battopf.history.wind.reader import WindHistory, read_history
from battopf.history.wind.split import HELD_OUT
from battopf.study import Study
from battopf.study.records import LoadRange
from battopf.study.wind import SOLAR, Wind

_TUNED = Tuning()


@dataclass(frozen=True)
class ForecastSet:
    """All histories as seen from one start."""

    outlooks: list[Outlook]
    """Wind, solar and load, as far as each has a history."""
    start_s: int
    calibration: Calibration | None = None
    """None if nothing is fitted."""

    @property
    def forecaster(self) -> Forecaster:
        """The first, whose clock and split all share."""
        return self.outlooks[0].forecaster

    @property
    def study(self) -> Study:
        return self.forecaster.study

    @property
    def of_farms(self) -> list[Outlook]:
        return [each for each in self.outlooks if each.history.section != LOAD]

    @property
    def of_load(self) -> Outlook | None:
        return next((each for each in self.outlooks if each.history.section == LOAD), None)

    @property
    def fitted(self) -> list[Outlook]:
        """Those whose errors are fitted. Under an explicit set, a farm's history gives only its forecast."""
        fits_farms = self.study.uncertainty.model == "weibull"
        return [each for each in self.outlooks if fits_farms or each.history.section == LOAD]

    @property
    def load_areas(self) -> list[int]:
        return list(map(int, self.of_load.history.sites)) if self.of_load else []

    @property
    def level(self) -> np.ndarray:
        """(periods, fitted farms and areas)"""
        return np.hstack([each.forecast_mw / each.capacity_mw for each in self.fitted])

    @property
    def span(self) -> np.ndarray:
        return np.hstack([each.span for each in self.fitted])

    def at(self, start_s: int) -> "ForecastSet":
        """The same fits, on the forecasts of another start."""
        return replace(
            self, start_s=start_s, outlooks=[make_outlook(each.forecaster, start_s) for each in self.outlooks]
        )

    def fitted_set(self) -> FittedSet:
        assert self.calibration
        return self.calibration.set_at(self.level, self.span, self.study.uncertainty.max_total_error)

    def holds_what_came(self) -> bool:
        assert self.calibration
        error = np.hstack([each.errors_mw() / each.capacity_mw for each in self.fitted])
        came = Windows(np.array([self.start_s]), self.level[None], error[None], self.span[None])
        return bool(self.calibration.needed_scale(came, self.fitted_set().factor)[0] <= 1)

    def error_model(self) -> ErrorModel:
        assert self.calibration
        weeks = self.forecaster.history.split.block(self.calibration.by_farm[HELD_OUT].starts_s)
        model = self.calibration.error_model(self.level, self.span, self.fitted_set().factor, weeks)
        return model.among(np.append(self.is_fitted(), np.ones(len(self.load_areas), bool)), self.load_areas)

    def is_fitted(self) -> np.ndarray:
        """By farm of the study."""
        sections = {each.history.section for each in self.fitted}
        return np.array(
            [name in sections for name, fleet in self.study.fleets.items() for _ in fleet.farms], bool
        )

    def explicit_study(self) -> Study:
        """With the forecasts, the set and the range of the load's errors inline."""
        study = self.study
        study = study.model_copy(
            update={each.history.section: Wind(farms=each.farms()) for each in self.of_farms}
        )
        if not self.calibration:
            return study
        names = [
            farm.name for farm, is_fitted in zip(study.farms, self.is_fitted(), strict=True) if is_fitted
        ]
        given = study.uncertainty.model_copy(update={"model": "explicit", "coverage": None})
        study = study.model_copy(update={"uncertainty": self.fitted_set().written(names) if names else given})
        if not self.load_areas:
            return study
        box = self.calibration.load_box(self.level, self.span)[:, 0].tolist()
        above, below = (
            {area: (fraction,) for area, fraction in zip(self.load_areas, box[side], strict=True)}
            for side in (SHORTFALL, EXCESS)
        )
        load = study.load.model_copy(update={"error": LoadRange(above=above, below=below), "format": None})
        return study.model_copy(update={"load": load})


def make_forecast_set(
    study: Study, history: WindHistory | None = None, tuning: Tuning = _TUNED
) -> ForecastSet:
    """Read the study's histories, or take this one. Then forecast, and fit what it asks for."""
    forecasters = [
        (SolarForecaster if each.section == SOLAR else Forecaster)(study, each)
        for each in ([history] if history else _read_histories(study))
    ]
    of_farms = [each for each in forecasters if each.history.section != LOAD] or forecasters
    start_s = min(each.start_s() for each in of_farms[: 1 if study.history_start else None])
    forecasters = [updated(each, start_s) if each.history.update else each for each in forecasters]
    found = ForecastSet([make_outlook(each, start_s) for each in forecasters], start_s)
    if found.fitted:
        found = replace(found, calibration=calibrate(found.fitted, start_s, tuning))
    for outlook in found.outlooks:
        require_complete(outlook, start_s)
    return found


def _read_histories(study: Study) -> list[WindHistory]:
    histories: list[WindHistory] = []
    for section, fleet in study.fleets.items():
        if fleet.history:
            histories.append(
                read_history(study, section=section, split=histories[0].split if histories else None)
            )
    if study.load_history:
        histories.append(read_load_history(study, histories[0].split if histories else None))
    keys = ["load.format" if each.section == LOAD else f"{each.section}.history" for each in histories]
    clocks = {each.key: each.clock for each in histories}
    silent = " and ".join(
        f"{key}.timezone" for key, each in zip(keys, histories, strict=True) if not each.clock.is_stated
    )
    histories[0].doubts += require_one_clock(study, clocks, silent)
    return histories
