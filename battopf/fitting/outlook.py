"""One history as seen from one start: its farms' forecast, or its areas' load."""

from dataclasses import dataclass, replace

import numpy as np

from battopf.fitting.forecast import Forecaster
from battopf.history.series.load_errors import CAPACITY, LOAD
from battopf.history.wind.output_series import RevisedSeries
from battopf.history.wind.reader import WindHistory
from battopf.study import Farm, Study, by_period
from battopf.study.wind import RTS_GMLC, SOLAR


@dataclass(frozen=True)
class Outlook:
    forecaster: Forecaster
    capacity_mw: np.ndarray
    sources_s: np.ndarray
    """By farm, the start that it reads in the history."""
    forecast_mw: np.ndarray
    """(periods, farms)"""

    @property
    def history(self) -> WindHistory:
        return self.forecaster.history

    @property
    def span(self) -> np.ndarray:
        level = np.zeros((1, len(self.forecast_mw), len(self.history.sites)))
        # Farms at one site may have forecasts of their own, and the highest sets the site's span.
        np.maximum.at(level[0].T, self.history.site_of_farm, (self.forecast_mw / self.capacity_mw).T)
        return self.forecaster.span(self.sources_s[:1], level)[0][:, self.history.site_of_farm]

    def errors_mw(self) -> np.ndarray:
        """What came, less the forecast. NaN where the history has a gap."""
        return (
            self.forecaster.by_farm(self.forecaster.actual(self.sources_s)) * self.capacity_mw
            - self.forecast_mw
        )

    def farms(self) -> tuple[Farm, ...]:
        """With their forecasts inline."""
        history, fleet = self.history, self.forecaster.study.fleets[self.history.section]
        is_packaged = history.section == SOLAR and fleet.history and fleet.history.actual == RTS_GMLC
        farms = []
        for position, farm in enumerate(fleet.farms):
            inline = {
                "forecast_mw": tuple(self.forecast_mw[:, position].tolist()),
                "capacity_mw": float(self.capacity_mw[position]),
                "site": None,
                "forecast_site": None,
            }
            if (
                is_packaged
                and farm.controllable is None
                and "_RTPV_" in history.sites[history.site_of_farm[position]]
            ):
                inline["controllable"] = False
            farms.append(farm.model_copy(update=inline))
        return tuple(farms)


def make_outlook(forecaster: Forecaster, start_s: int) -> Outlook:
    """Forecasts are to the watt, and NaN where the history has none."""
    study, history = forecaster.study, forecaster.history
    sources_s = forecaster.sources_s(start_s)
    if history.section == LOAD:
        shape = (study.horizon.periods, len(history.sites))
        return Outlook(forecaster, np.full(shape[1], CAPACITY), sources_s, np.ones(shape))
    capacity_mw = _capacities_mw(study, history)
    level = forecaster.by_farm(forecaster.forecast(sources_s))
    forecast_mw = np.minimum(np.round(level * capacity_mw, 6), capacity_mw)
    for position, farm in enumerate(study.fleets[history.section].farms):
        if farm.forecast_mw:
            forecast_mw[:, position] = by_period(farm.forecast_mw, study.horizon.periods)
    return Outlook(forecaster, capacity_mw, sources_s, forecast_mw)


def _capacities_mw(study: Study, history: WindHistory) -> np.ndarray:
    farms, capacities = study.fleets[history.section].farms, []
    for position, (farm, site) in enumerate(zip(farms, history.site_of_farm, strict=True)):
        capacity_mw = farm.capacity_mw or history.site_capacity_mw[site]
        key = (history.section, "farms", position, "capacity_mw")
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


def require_complete(outlook: Outlook, start_s: int) -> None:
    forecaster, forecast_mw = outlook.forecaster, outlook.forecast_mw
    if np.isfinite(forecast_mw).all():
        return
    study, history = forecaster.study, forecaster.history
    period, farm = np.argwhere(np.isnan(forecast_mw))[0]
    series, text = history.forecast or history.actual, history.clock.text
    read = "days" if history.section == SOLAR else "step"
    issued = f" issued before {text(start_s)}" if isinstance(series, RevisedSeries) else ""
    lacking = (
        f"the forecast{issued} has no value at {text(start_s + forecaster.edges_s[period])}"
        if history.forecast
        else f"a forecast is made from the {read} before {text(start_s)}, and the history has no value there"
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
        (next((name for name, fleet in study.fleets.items() if fleet.start), "horizon"), "start"),
        f"{lacking} for site {history.sites[site]!r}. "
        f"It runs from {text(series.first_s)} to {text(series.end_s)}. Choose another start.",
    )
