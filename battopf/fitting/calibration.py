"""From history to a set that holds a whole horizon with the asked chance, by split-conformal scaling."""

import math
from dataclasses import dataclass, replace

import numpy as np

from battopf.files.time_table.dates import DAY_S
from battopf.fitting.error_model import ErrorModel
from battopf.fitting.fits import ZERO, ErrorFit, fit_errors, mixing, side_by_side
from battopf.fitting.forecast import Forecaster
from battopf.fitting.outlook import Outlook
from battopf.fitting.shape import FittedSet, Tuning, demands, proportions, quotient
from battopf.fitting.weather import WeatherCurve, quantile_curve
from battopf.fitting.weibull import both_sides
from battopf.fitting.windows import Windows, cut_windows, window_starts_s
from battopf.history.series.load_errors import LOAD
from battopf.history.wind.split import CALIBRATION, FITTING, HELD_OUT, WEEK_S
from battopf.study.wind import SOLAR

DEFAULT_COVERAGE = 0.9
# An area's least γ on one side, as a share of its other side's. A biased forecast seldom errs the other way.
_LEAST_LOAD_SIDE = 0.3


@dataclass(frozen=True)
class Sizer:
    """The fitted quantiles γ in MW, at any forecast. Columns are the farms, then the areas of load."""

    fit: ErrorFit
    site_of_farm: np.ndarray
    capacity_mw: np.ndarray
    farms: int
    tuning: Tuning

    def gamma_mw(self, level: np.ndarray, span: np.ndarray) -> np.ndarray:
        sizes = self.fit.size_exceeded(quotient(level, span), self.site_of_farm, self.tuning.tail)
        least = np.maximum(_LEAST_LOAD_SIDE * sizes.max(axis=0), ZERO)
        least[..., : self.farms] = self.tuning.floor
        return np.maximum(sizes, least) * span * self.capacity_mw

    def room_mw(self, level: np.ndarray, span: np.ndarray) -> np.ndarray:
        return np.stack([1 - level, level]) * (span > 0) * self.capacity_mw

    def weather(self, level: np.ndarray) -> np.ndarray:
        """The farms' mean forecast over each horizon (..., periods, columns), as a fraction of capacity."""
        capacity_mw = self.capacity_mw[: self.farms]
        return (level[..., : self.farms].mean(axis=-2) * capacity_mw / capacity_mw.sum()).sum(axis=-1)

    def demands(self, windows: Windows) -> tuple[np.ndarray, np.ndarray]:
        """What each window asks of the farms' seven limits, and of the load's box."""
        errors_mw, gamma_mw = windows.error * self.capacity_mw, self.gamma_mw(windows.level, windows.span)
        of_load = both_sides(errors_mw[..., self.farms :]) / gamma_mw[..., self.farms :]
        return demands(errors_mw[..., : self.farms], gamma_mw[..., : self.farms]), of_load.max(
            axis=(0, 2, 3), initial=0
        )


@dataclass(frozen=True)
class Calibration:
    sizer: Sizer
    limits: np.ndarray
    curve: WeatherCurve
    """The factor on the farms' `limits`. The load's box does not follow the weather."""
    load_limit: float
    scale: float
    """The conformal factor, which all limits include."""
    coverage: float
    by_site: list[Windows]
    """One for each part of the split."""
    by_farm: list[Windows]

    def _factor_at(self, level: np.ndarray) -> np.ndarray:
        return self.curve.at(self.sizer.weather(level))

    def set_at(self, level: np.ndarray, span: np.ndarray, max_total_error: float | None = None) -> FittedSet:
        """The farms' set on the forecast (periods, columns)."""
        gamma_mw, room_mw = (
            size(level, span)[..., : self.sizer.farms] for size in (self.sizer.gamma_mw, self.sizer.room_mw)
        )
        fitted = FittedSet(gamma_mw, room_mw, self.limits * self._factor_at(level))
        return fitted.capped(max_total_error) if max_total_error else fitted

    def load_box(self, level: np.ndarray, span: np.ndarray) -> np.ndarray:
        """(2, periods, areas): the largest surplus and shortfall, as fractions of the load."""
        return np.minimum(self.load_limit * self.sizer.gamma_mw(level, span)[..., self.sizer.farms :], 1)

    def needed_scale(self, windows: Windows, factor: float = 1.0) -> np.ndarray:
        """By window: the least α for which α times the set of its own forecast holds it.

        The farms' part of that set is clipped, and then shrunk by `factor`.
        """
        sizer = self.sizer
        of_farms, of_load = sizer.demands(windows)
        in_rows = (of_farms / self.limits).max(axis=1) / self._factor_at(windows.level)
        # Farms often use all their room, and rounding must not put that outside the set.
        room = sizer.room_mw(windows.level, windows.span) / sizer.capacity_mw + 1e-9
        in_room = (both_sides(windows.error) / room)[..., : sizer.farms].max(axis=(0, 2, 3), initial=0)
        return np.maximum(np.maximum(in_rows, in_room) / max(factor, 1e-100), of_load / self.load_limit)

    def error_model(
        self, level: np.ndarray, span: np.ndarray, factor: float, weeks: np.ndarray
    ) -> ErrorModel:
        """The errors to replay on this forecast, whose set was shrunk by `factor`."""
        sizer, fitting, held_out = self.sizer, self.by_farm[FITTING], self.by_farm[HELD_OUT]
        ranks = sizer.fit.at(fitting.of_span(fitting.level), sizer.site_of_farm).rank(
            fitting.of_span(fitting.error)
        )
        ranks[fitting.span == 0] = 0.5
        weibull, room_mw = sizer.fit.at(quotient(level, span), sizer.site_of_farm), sizer.room_mw(level, span)
        sizes = quotient(
            both_sides(held_out.error * sizer.capacity_mw), sizer.gamma_mw(held_out.level, held_out.span)
        )
        sizes[..., : sizer.farms] *= (self._factor_at(level) / self._factor_at(held_out.level))[:, None, None]
        excess_mw, shortfall_mw = np.minimum(sizes * sizer.gamma_mw(level, span)[:, None], room_mw[:, None])
        return ErrorModel(
            share=weibull.share,
            shape=weibull.shape,
            scale_mw=weibull.scale * span * sizer.capacity_mw,
            room_mw=room_mw,
            period_mixing=mixing(ranks, axis=1),
            farm_mixing=mixing(ranks, axis=2),
            held_out_mw=excess_mw - shortfall_mw,
            held_out_scale=self.needed_scale(held_out, factor),
            held_out_week=weeks,
        )


def calibrate(outlooks: list[Outlook], start_s: int, tuning: Tuning) -> Calibration:
    """One set for all these histories, which holds all their errors at once."""
    forecasters = [each.forecaster for each in outlooks]
    coverage = forecasters[0].study.uncertainty.coverage or DEFAULT_COVERAGE
    by_site = [
        cut_windows(forecasters, window_starts_s(forecasters, part, start_s))
        for part in (FITTING, CALIBRATION, HELD_OUT)
    ]
    independent = [forecasters[0].history.split.independent(windows.starts_s) for windows in by_site]
    _require_enough(forecasters, by_site, independent, coverage)
    sizer = _fit(outlooks, by_site[FITTING], len(by_site[FITTING].starts_s) / independent[FITTING], tuning)
    turns = np.hstack([each.history.turns for each in outlooks])
    by_farm = [windows.on_farms(sizer.site_of_farm, turns) for windows in by_site]
    of_farms, of_load = zip(*map(sizer.demands, by_farm[:HELD_OUT]), strict=True)
    shape = proportions(of_farms[FITTING], coverage, tuning)
    weather = np.hstack([sizer.weather(windows.level) for windows in by_farm[:HELD_OUT]])
    curve = quantile_curve(
        weather, (np.vstack(of_farms) / shape).max(axis=1), coverage, sum(independent[:HELD_OUT])
    )
    load_limit = max(float(np.quantile(np.hstack(of_load), coverage)), 1e-3)
    unscaled = Calibration(sizer, shape, curve, load_limit, 1.0, coverage, by_site, by_farm)
    scale = conformal_quantile(_scores(unscaled, by_farm[CALIBRATION]), independent[CALIBRATION], coverage)
    return replace(unscaled, limits=shape * scale, load_limit=load_limit * scale, scale=scale)


def _fit(outlooks: list[Outlook], fitting: Windows, overlap: float, tuning: Tuning) -> Sizer:
    fits, sites, first = [], [], 0
    for outlook in outlooks:
        own = slice(first, first + len(outlook.history.sites))
        fits.append(fit_errors(fitting.at_sites(own), overlap, outlook.forecaster.has_leads))
        sites.append(first + outlook.history.site_of_farm)
        first = own.stop
    farms = sum(len(each.capacity_mw) for each in outlooks if each.history.section != LOAD)
    return Sizer(
        side_by_side(fits),
        np.hstack(sites),
        np.hstack([each.capacity_mw for each in outlooks]),
        farms,
        tuning,
    )


def _scores(unscaled: Calibration, windows: Windows) -> np.ndarray:
    """The least factor on all limits that holds each window. Output in the dark ranks last."""
    of_farms, of_load = unscaled.sizer.demands(windows)
    levelled = (of_farms / unscaled.limits).max(axis=1) / unscaled.curve.at(
        unscaled.sizer.weather(windows.level)
    )
    scores = np.maximum(levelled, of_load / unscaled.load_limit)
    return np.where(((windows.span == 0) & (windows.error > 1e-9)).any(axis=(1, 2)), scores.max(), scores)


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
    forecasters: list[Forecaster], parts: list[Windows], independent: list[int], coverage: float
) -> None:
    needed = max(1, math.ceil(coverage / (1 - coverage) - 1e-9))
    if min(independent[:HELD_OUT]) >= needed and independent[HELD_OUT]:
        return
    histories = [each.history for each in forecasters]
    shortest = min(histories, key=lambda each: each.actual.end_s - each.actual.first_s)
    shared_s = min(each.actual.end_s for each in histories) - max(each.actual.first_s for each in histories)
    spans = (
        "It spans"
        if len(histories) == 1
        else f"Together, {' and '.join(each.key for each in histories)} share"
    )
    split, has_solar = shortest.split, any(each.section == SOLAR for each in histories)
    spacing_s = max(split.horizon_s, histories[0].actual.step_s, DAY_S if has_solar else 3600)
    per_block = max(
        1, (split.weeks_per_block * WEEK_S - max(each.lookback_s for each in forecasters)) // spacing_s
    )
    weeks = 3 * split.weeks_per_block * math.ceil(needed / per_block)
    dropped = sum(part.dropped for part in parts)
    spoilt = dropped / max(1, dropped + sum(len(part.starts_s) for part in parts))
    gaps = f", and gaps spoil {spoilt:.0%} of its windows" if dropped else ""
    raise forecasters[0].study.error(
        (*shortest.key.split("."), "actual"),
        f"too little history: coverage {coverage:g} over {split.horizon_s / 3600:g} hours needs at least "
        f"{weeks} weeks without gaps ({needed} separate horizons to fit, {needed} to calibrate, and some to "
        f"hold out). {spans} {max(shared_s, 0) / DAY_S:,.1f} days{gaps}. "
        "Add data, or lower uncertainty.coverage or the horizon.",
    )
