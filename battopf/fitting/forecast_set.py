"""A study's wind in full: each farm's forecast and the set around it, from history where it asks for that."""

from dataclasses import dataclass, replace

import numpy as np

from battopf.fitting.calibration import Calibration, calibrate
from battopf.fitting.error_model import ErrorModel
from battopf.fitting.forecast import Forecaster
from battopf.fitting.shape import FittedSet, Tuning
from battopf.fitting.update import updated
from battopf.history.wind.output_series import RevisedSeries
from battopf.history.wind.reader import WindHistory, read_history
from battopf.history.wind.split import HELD_OUT
from battopf.study import Farm, Study, Uncertainty, by_period

_TUNED = Tuning()


@dataclass(frozen=True)
class ForecastSet:
    """The wind as seen from one start."""

    forecaster: Forecaster
    capacity_mw: np.ndarray
    calibration: Calibration | None
    """None under an explicit set."""
    start_s: int
    sources_s: np.ndarray
    """By farm, the start that it reads in the history."""
    forecast_mw: np.ndarray
    """(periods, farms)"""

    @property
    def study(self) -> Study:
        return self.forecaster.study

    @property
    def level(self) -> np.ndarray:
        return self.forecast_mw / self.capacity_mw

    def fitted_set(self) -> FittedSet:
        assert self.calibration
        return self.calibration.set_at(self.level, self.study.uncertainty.max_total_error)

    def error_model(self) -> ErrorModel:
        assert self.calibration
        weeks = self.forecaster.history.split.block(self.calibration.by_farm[HELD_OUT].starts_s)
        return self.calibration.error_model(self.level, self.fitted_set().factor, weeks)

    def farms(self) -> tuple[Farm, ...]:
        return tuple(
            Farm(
                name=farm.name,
                bus=farm.bus,
                forecast_mw=forecast_mw,
                capacity_mw=capacity_mw,
                export_limit_mw=farm.export_limit_mw,
            )
            for farm, forecast_mw, capacity_mw in zip(
                self.study.wind.farms, self.forecast_mw.T.tolist(), self.capacity_mw.tolist(), strict=True
            )
        )

    def explicit_set(self) -> Uncertainty:
        if not self.calibration:
            return self.study.uncertainty
        return self.fitted_set().written([farm.name for farm in self.study.wind.farms])


def make_forecast_set(
    study: Study, history: WindHistory | None = None, tuning: Tuning = _TUNED
) -> ForecastSet:
    """Read the study's history, forecast from its start and, under `weibull`, fit and calibrate the set."""
    forecaster = Forecaster(study, history or read_history(study))
    capacity_mw = _capacities_mw(study, forecaster.history)
    start_s = forecaster.start_s()
    if forecaster.history.update:
        forecaster = updated(forecaster, start_s)
    calibration = None
    if study.uncertainty.model == "weibull":
        calibration = calibrate(forecaster, capacity_mw, forecaster.phase_s(start_s), tuning)
    sources_s = forecaster.sources_s(start_s)
    forecast_mw = forecast_in_mw(forecaster, sources_s, capacity_mw)
    for position, farm in enumerate(study.wind.farms):
        if farm.forecast_mw:
            forecast_mw[:, position] = by_period(farm.forecast_mw, study.horizon.periods)
    _require_complete(forecaster, start_s, forecast_mw)
    return ForecastSet(forecaster, capacity_mw, calibration, start_s, sources_s, forecast_mw)


def forecast_in_mw(forecaster: Forecaster, sources_s: np.ndarray, capacity_mw: np.ndarray) -> np.ndarray:
    """(periods, farms), to the watt."""
    return np.minimum(
        np.round(forecaster.by_farm(forecaster.forecast(sources_s)) * capacity_mw, 6), capacity_mw
    )


def _capacities_mw(study: Study, history: WindHistory) -> np.ndarray:
    capacities = []
    for position, (farm, site) in enumerate(zip(study.wind.farms, history.site_of_farm, strict=True)):
        capacity_mw = farm.capacity_mw or history.site_capacity_mw[site]
        key = ("wind", "farms", position, "capacity_mw")
        if capacity_mw is None:
            raise study.error(
                key, "is missing, and a history of speeds or per-unit values gives none. Add it."
            )
        if max(farm.forecast_mw or (0,)) > capacity_mw:
            raise study.error(
                key, f"is missing, and forecast_mw is above its site's {capacity_mw:g} MW. Add it."
            )
        capacities.append(capacity_mw)
    return np.array(capacities)


def _require_complete(forecaster: Forecaster, start_s: int, forecast_mw: np.ndarray) -> None:
    if np.isfinite(forecast_mw).all():
        return
    study, history = forecaster.study, forecaster.history
    period, farm = np.argwhere(np.isnan(forecast_mw))[0]
    series, text = history.forecast or history.actual, history.clock.text
    issued = f" issued before {text(start_s)}" if isinstance(series, RevisedSeries) else ""
    lacking = (
        f"the forecast{issued} has no value at {text(start_s + forecaster.edges_s[period])}"
        if history.forecast
        else f"a forecast is made from the step before {text(start_s)}, and the history has no value there"
    )
    site = history.site_of_farm[farm]
    if history.update and np.isfinite(
        replace(forecaster, fade=None).forecast(np.array([start_s]))[0, period, site]
    ):
        series = history.actual
        lacking = (
            f"`update` needs an actual value and a forecast just before {text(start_s)}, and one is missing"
        )
    raise study.error(
        ("wind" if study.wind.start else "horizon", "start"),
        f"{lacking} for site {history.sites[site]!r}. "
        f"It runs from {text(series.first_s)} to {text(series.end_s)}. Choose another start.",
    )
