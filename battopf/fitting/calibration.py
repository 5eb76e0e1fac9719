"""From history to a set that holds a whole horizon with the asked chance, by split-conformal scaling."""

import math
from dataclasses import dataclass

import numpy as np

from battopf.files.time_table.dates import DAY_S
from battopf.fitting.error_model import ErrorModel
from battopf.fitting.fits import ErrorFit, fit_errors, mixing
from battopf.fitting.forecast import Forecaster
from battopf.fitting.shape import FittedSet, Tuning, demands, proportions
from battopf.fitting.weather import WeatherCurve, quantile_curve
from battopf.fitting.weibull import both_sides
from battopf.fitting.windows import Windows, cut_windows
from battopf.history.wind.output_series import OutputSeries
from battopf.history.wind.split import CALIBRATION, FITTING, HELD_OUT, WEEK_S

DEFAULT_COVERAGE = 0.9


@dataclass(frozen=True)
class Sizer:
    """The fitted quantiles γ in MW, at any forecast of the fleet."""

    fit: ErrorFit
    site_of_farm: np.ndarray
    capacity_mw: np.ndarray
    tuning: Tuning

    def gamma_mw(self, level: np.ndarray) -> np.ndarray:
        sizes = self.fit.size_exceeded(level, self.site_of_farm, self.tuning.tail)
        return np.maximum(sizes, self.tuning.floor) * self.capacity_mw

    def room_mw(self, level: np.ndarray) -> np.ndarray:
        return np.stack([1 - level, level]) * self.capacity_mw

    def weather(self, level: np.ndarray) -> np.ndarray:
        """The fleet's mean forecast over each horizon (..., periods, farms), as a fraction of capacity."""
        return np.average(level.mean(axis=-2), axis=-1, weights=self.capacity_mw)

    def demands(self, level: np.ndarray, error: np.ndarray) -> np.ndarray:
        return demands(error * self.capacity_mw, self.gamma_mw(level))


@dataclass(frozen=True)
class Calibration:
    sizer: Sizer
    limits: np.ndarray
    curve: WeatherCurve
    scale: float
    """The conformal factor, which `limits` include."""
    coverage: float
    by_site: list[Windows]
    """One for each part of the split."""
    by_farm: list[Windows]

    def limits_at(self, level: np.ndarray) -> np.ndarray:
        return self.limits * self.curve.at(self.sizer.weather(level))[..., None]

    def set_at(self, level: np.ndarray, max_total_error: float | None = None) -> FittedSet:
        """The set on the forecast (periods, farms)."""
        fitted = FittedSet(self.sizer.gamma_mw(level), self.sizer.room_mw(level), self.limits_at(level))
        return fitted.capped(max_total_error) if max_total_error else fitted

    def needed_scale(self, level: np.ndarray, error: np.ndarray) -> np.ndarray:
        """By window: the least factor on the clipped set of its own forecast that holds it."""
        in_rows = (self.sizer.demands(level, error) / self.limits_at(level)).max(axis=1)
        # Farms often use all their room, and rounding must not put that outside the set.
        in_room = (both_sides(error) / (np.stack([1 - level, level]) + 1e-9)).max(axis=(0, 2, 3))
        return np.maximum(in_rows, in_room)

    def error_model(self, level: np.ndarray, factor: float, weeks: np.ndarray) -> ErrorModel:
        """The errors to replay on this forecast, whose set was shrunk by `factor`."""
        sizer, fitting, held_out = self.sizer, self.by_farm[FITTING], self.by_farm[HELD_OUT]
        ranks = sizer.fit.at(fitting.level, sizer.site_of_farm).rank(fitting.error)
        weibull, room_mw = sizer.fit.at(level, sizer.site_of_farm), sizer.room_mw(level)
        sizes = both_sides(held_out.error * sizer.capacity_mw) / sizer.gamma_mw(held_out.level)
        sizes *= (self.curve.at(sizer.weather(level)) / self.curve.at(sizer.weather(held_out.level)))[
            :, None, None
        ]
        excess_mw, shortfall_mw = np.minimum(sizes * sizer.gamma_mw(level)[:, None], room_mw[:, None])
        return ErrorModel(
            share=weibull.share,
            shape=weibull.shape,
            scale_mw=weibull.scale * sizer.capacity_mw,
            room_mw=room_mw,
            period_mixing=mixing(ranks, axis=1),
            farm_mixing=mixing(ranks, axis=2),
            held_out_mw=excess_mw - shortfall_mw,
            held_out_scale=self.needed_scale(held_out.level, held_out.error) / max(factor, 1e-100),
            held_out_week=weeks,
        )


def calibrate(forecaster: Forecaster, capacity_mw: np.ndarray, phase_s: int, tuning: Tuning) -> Calibration:
    history = forecaster.history
    coverage = forecaster.study.uncertainty.coverage or DEFAULT_COVERAGE
    by_site = [cut_windows(forecaster, part, phase_s) for part in (FITTING, CALIBRATION, HELD_OUT)]
    independent = [history.split.independent(windows.starts_s) for windows in by_site]
    _require_enough(forecaster, by_site, independent, coverage)
    overlap = len(by_site[FITTING].starts_s) / independent[FITTING]
    has_leads = forecaster.reads_actual or not isinstance(history.forecast, OutputSeries)
    fit = fit_errors(by_site[FITTING], overlap, has_leads)
    sizer = Sizer(fit, history.site_of_farm, capacity_mw, tuning)
    by_farm = [windows.on_farms(history.site_of_farm, history.turns) for windows in by_site]
    demands = [sizer.demands(windows.level, windows.error) for windows in by_farm[:HELD_OUT]]
    weather = [sizer.weather(windows.level) for windows in by_farm[:HELD_OUT]]
    shape = proportions(demands[FITTING], coverage, tuning)
    scores = [(each / shape).max(axis=1) for each in demands]
    curve = quantile_curve(np.hstack(weather), np.hstack(scores), coverage, sum(independent[:HELD_OUT]))
    levelled = scores[CALIBRATION] / curve.at(weather[CALIBRATION])
    scale = conformal_quantile(levelled, independent[CALIBRATION], coverage)
    return Calibration(sizer, shape * scale, curve, scale, coverage, by_site, by_farm)


def conformal_quantile(scores: np.ndarray, independent: int, coverage: float) -> float:
    """The quantile at coverage·(n + 1)/n, where n counts only the windows that do not overlap."""
    level = min(1.0, coverage * (independent + 1) / independent)
    return max(float(np.quantile(scores, level, method="inverted_cdf")), 1e-3)


def coverage_error(inside: np.ndarray, weeks: np.ndarray) -> float | None:
    """The standard error of the share inside, from its spread between weeks, since windows overlap."""
    _, week_of = np.unique(weeks, return_inverse=True)
    surplus = np.bincount(week_of, inside - inside.mean())
    count = len(surplus)
    return math.sqrt(count / (count - 1) * np.sum(surplus**2)) / len(inside) if count > 1 else None


def _require_enough(
    forecaster: Forecaster, parts: list[Windows], independent: list[int], coverage: float
) -> None:
    needed = max(1, math.ceil(coverage / (1 - coverage) - 1e-9))
    if min(independent[:HELD_OUT]) >= needed and independent[HELD_OUT]:
        return
    split, series = forecaster.history.split, forecaster.history.actual
    spacing_s = max(split.horizon_s, series.step_s, 3600)
    per_block = max(1, (split.weeks_per_block * WEEK_S - forecaster.lookback_s) // spacing_s)
    weeks = 3 * split.weeks_per_block * math.ceil(needed / per_block)
    dropped = sum(part.dropped for part in parts)
    spoilt = dropped / max(1, dropped + sum(len(part.starts_s) for part in parts))
    gaps = f", and gaps spoil {spoilt:.0%} of its windows" if dropped else ""
    raise forecaster.study.error(
        ("wind", "history", "actual"),
        f"too little history: coverage {coverage:g} over {split.horizon_s / 3600:g} hours needs at least "
        f"{weeks} weeks without gaps ({needed} separate horizons to fit, {needed} to calibrate, and some to "
        f"hold out). It spans {(series.end_s - series.first_s) / DAY_S:,.1f} days{gaps}. "
        "Add data, or lower uncertainty.coverage or the horizon.",
    )
