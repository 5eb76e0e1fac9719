"""uncertainty.json, second half: what was fitted, and how much of held-out history the set holds."""

from typing import Any

import numpy as np

from battopf.fitting.calibration import Calibration, coverage_error
from battopf.fitting.error_model import ErrorModel
from battopf.fitting.fits import ZERO, SiteFit
from battopf.fitting.forecast_set import ForecastSet
from battopf.fitting.weather import THIRDS, third_of
from battopf.fitting.weibull import SIGNS, both_sides, fit_weibull
from battopf.history.wind.split import FITTING, HELD_OUT, PARTS
from battopf.study.wind import SOLAR

_BINS = 30


def calibration_record(
    forecast_set: ForecastSet, calibration: Calibration, errors: ErrorModel
) -> dict[str, Any]:
    history, cap = forecast_set.forecaster.history, forecast_set.study.uncertainty.max_total_error
    factor = forecast_set.fitted_set().factor
    fit, fitting = calibration.sizer.fit, calibration.by_site[FITTING]
    error = fitting.of_span(fitting.error)
    sizes, lit = both_sides(np.where(np.abs(error) < ZERO, 0, error / fit.lead_growth)), fitting.span > 0
    uncapped = float(np.mean(calibration.needed_scale(calibration.by_farm[HELD_OUT]) <= 1))
    sites = [
        f"{site} (solar)" if each.history.section == SOLAR else site
        for each in forecast_set.fitted
        if each is not forecast_set.of_load
        for site in each.history.sites
    ]
    return {
        "model": "weibull",
        "coverage": calibration.coverage,
        "held_out_windows": len(errors.held_out_scale),
        "held_out_coverage": errors.coverage_at(1),
        "held_out_coverage_error": coverage_error(errors.held_out_scale <= 1, errors.held_out_week),
        **_by_weather(forecast_set, calibration, errors),
        "cap": {"max_total_error": cap, "factor": factor, "coverage_before": uncapped} if cap else None,
        "scale": calibration.scale,
        "lead_growth": fit.lead_growth[:, 0].tolist(),
        "split": {
            part: {
                "weeks": len(np.unique(history.split.block(windows.starts_s)))
                * history.split.weeks_per_block,
                "windows": len(windows.starts_s),
            }
            for part, windows in zip(PARTS, calibration.by_site, strict=True)
        },
        "fits": [
            {
                "site": name,
                "sign": sign,
                **_error_fit(fit.sites[site], side, sizes[side, ..., site][lit[..., site]]),
            }
            for site, name in enumerate(sites)
            for side, sign in enumerate(SIGNS)
        ],
    }


def _by_weather(forecast_set: ForecastSet, calibration: Calibration, errors: ErrorModel) -> dict[str, Any]:
    """Held-out coverage in each third of the forecasts, and in the one that holds the study's."""
    if not calibration.sizer.farms:
        return {}
    weather = calibration.sizer.weather(calibration.by_farm[HELD_OUT].level)
    thirds, inside = third_of(weather, weather), errors.held_out_scale <= 1
    records = {
        name: {
            "third": name,
            "forecast_from": float(weather[own].min()),
            "forecast_to": float(weather[own].max()),
            "windows": int(own.sum()),
            "coverage": float(inside[own].mean()),
            "coverage_error": coverage_error(inside[own], errors.held_out_week[own]),
        }
        for third, name in enumerate(THIRDS)
        if (own := thirds == third).any()
    }
    own_third = THIRDS[third_of(calibration.sizer.weather(forecast_set.level), weather)]
    return {"by_weather": list(records.values()), "like_this": records.get(own_third)}


def _error_fit(fit: SiteFit, side: int, sizes: np.ndarray) -> dict[str, Any]:
    found = sizes[sizes > 0]
    share, shape, scale = fit.weibull.share[side], fit.weibull.shape[side], fit.weibull.scale[side]
    bands = zip(fit.edges[:-1], fit.edges[1:], fit.counts.tolist(), share, shape, scale, strict=True)
    return {
        "count": len(found),
        "share": len(found) / max(len(sizes), 1),
        "histogram": _histogram(found, fit.counts * share, shape, scale),
        "levels": [
            dict(zip(("from", "to", "count", "share", "shape", "scale"), band, strict=True)) for band in bands
        ],
    }


def speed_fit(site: str, speeds_ms: np.ndarray) -> dict[str, Any] | None:
    measured = speeds_ms[~np.isnan(speeds_ms)]
    moving = measured[measured > 0]
    if not moving.size:
        return None
    shape, scale = fit_weibull(moving)
    return {
        "site": site,
        "shape": shape,
        "scale_ms": scale,
        "calm_share": 1 - len(moving) / len(measured),
        "histogram": _histogram(moving, np.ones(1), np.array([shape]), np.array([scale]), whole_steps=True),
    }


def _histogram(
    values: np.ndarray, weights: np.ndarray, shape: np.ndarray, scale: np.ndarray, whole_steps: bool = False
) -> dict[str, list[float]]:
    """The data's density, and that of a mixture of Weibulls in the same bins."""
    top = values.max(initial=ZERO)
    edges = np.arange(np.ceil(top) + 1) if whole_steps else np.linspace(0, top, _BINS + 1)
    beyond = np.exp(-((edges[:, None] / scale) ** shape)) @ weights / max(weights.sum(), 1e-9)
    density = np.histogram(values, edges)[0] / max(len(values), 1) / np.diff(edges)
    arrays = {"edges": edges, "density": density, "fitted": -np.diff(beyond) / np.diff(edges)}
    return {name: np.round(array, 6).tolist() for name, array in arrays.items()}
