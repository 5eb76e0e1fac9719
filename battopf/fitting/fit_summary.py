"""uncertainty.json: what was read, assumed and fitted, and how much of held-out history the set holds."""

from typing import Any

import numpy as np

from battopf.files.time_table.dates import DAY_S
from battopf.fitting.calibration import DEFAULT_COVERAGE, Calibration, coverage_error
from battopf.fitting.error_model import ErrorModel
from battopf.fitting.fits import ZERO, SiteFit
from battopf.fitting.forecast import FADE_S
from battopf.fitting.forecast_set import ForecastSet, make_forecast_set
from battopf.fitting.update import DEFAULT_FADE_S
from battopf.fitting.weather import THIRDS, third_of
from battopf.fitting.weibull import SIGNS, both_sides, fit_weibull
from battopf.history.input_files import CREDIT
from battopf.history.wind.split import FITTING, HELD_OUT, PARTS
from battopf.study import Study
from battopf.study.wind import RTS_GMLC

_BINS = 30


def history_record(forecast_set: ForecastSet) -> dict[str, Any]:
    study, history = forecast_set.study, forecast_set.forecaster.history
    assert study.wind.history
    from_history = not all(farm.forecast_mw for farm in study.wind.farms)
    speed_fits = map(_speed_fit, history.sites, history.seen_speeds_ms)
    return {
        "start": history.clock.text(forecast_set.start_s) if from_history else None,
        "forecast": "study" if not from_history else "file" if history.forecast else "made",
        "speed_fits": [fit for fit in speed_fits if fit],
        "farms": [
            {
                "name": farm.name,
                "site": history.sites[site],
                "rotated_days": int(source_s - forecast_set.start_s) // DAY_S,
                "capacity_mw": float(capacity_mw),
                "site_capacity_mw": history.site_capacity_mw[site],
            }
            for farm, site, source_s, capacity_mw in zip(
                study.wind.farms,
                history.site_of_farm,
                forecast_set.sources_s,
                forecast_set.capacity_mw,
                strict=True,
            )
        ],
        "data": history.data,
        "defaults": history.defaults + _defaults(forecast_set, from_history),
        "doubts": history.doubts,
        "notes": _notes(forecast_set),
        "inputs": history.inputs,
        "credits": [CREDIT] if RTS_GMLC in (study.wind.history.actual, study.wind.history.forecast) else [],
    }


def history_lines(study: Study) -> list[str]:
    """What was read and assumed, for a user to hold against the file before anything is solved."""
    if not study.wind.history:
        return []
    forecast_set = make_forecast_set(study)
    record = history_record(forecast_set)
    files = [
        f"{file['file']}: {file['rows']:,} rows, every {file['step_minutes']:g} min, "
        f"from {file['first']} to {file['last']}"
        for file in record["data"]
    ]
    farms = [
        f"{farm['name']} reads {farm['site']!r}: forecast {mean_mw:.1f} of {farm['capacity_mw']:g} MW"
        for farm, mean_mw in zip(record["farms"], forecast_set.forecast_mw.mean(axis=0), strict=True)
    ]
    return files + farms + record["defaults"] + record["notes"]


def calibration_record(
    forecast_set: ForecastSet, calibration: Calibration, errors: ErrorModel
) -> dict[str, Any]:
    history, cap = forecast_set.forecaster.history, forecast_set.study.uncertainty.max_total_error
    factor = forecast_set.fitted_set().factor
    fit, fitting = calibration.sizer.fit, calibration.by_site[FITTING]
    sizes = both_sides(np.where(np.abs(fitting.error) < ZERO, 0, fitting.error / fit.lead_growth[:, None]))
    uncapped = errors.coverage_at(1 / max(factor, 1e-100))
    return {
        "model": "weibull",
        "coverage": calibration.coverage,
        "held_out_windows": len(errors.held_out_scale),
        "held_out_coverage": errors.coverage_at(1),
        "held_out_coverage_error": coverage_error(errors.held_out_scale <= 1, errors.held_out_week),
        **_by_weather(forecast_set, calibration, errors),
        "cap": {"max_total_error": cap, "factor": factor, "coverage_before": uncapped} if cap else None,
        "scale": calibration.scale,
        "lead_growth": fit.lead_growth.tolist(),
        "split": {
            part: {
                "weeks": len(np.unique(history.split.block(windows.starts_s)))
                * history.split.weeks_per_block,
                "windows": len(windows.starts_s),
            }
            for part, windows in zip(PARTS, calibration.by_site, strict=True)
        },
        "fits": [
            {"site": name, "sign": sign, **_error_fit(fit.sites[site], side, sizes[side, ..., site].ravel())}
            for site, name in enumerate(history.sites)
            for side, sign in enumerate(SIGNS)
        ],
    }


def _by_weather(forecast_set: ForecastSet, calibration: Calibration, errors: ErrorModel) -> dict[str, Any]:
    """Held-out coverage in each third of the forecasts, and in the one that holds the study's."""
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


def _defaults(forecast_set: ForecastSet, from_history: bool) -> list[str]:
    study = forecast_set.study
    start = forecast_set.forecaster.history.clock.text(forecast_set.start_s)
    taken = {
        f"The study starts at {start}, the latest time with a forecast (wind.start).": from_history
        and not (study.wind.start or study.horizon.start),
        "A farm without capacity_mw has that of its site.": not all(
            farm.capacity_mw for farm in study.wind.farms
        ),
        f"The coverage is {DEFAULT_COVERAGE} (uncertainty.coverage).": forecast_set.calibration
        and not study.uncertainty.coverage,
    }
    return [sentence for sentence, applies in taken.items() if applies]


def _notes(forecast_set: ForecastSet) -> list[str]:
    history, notes = forecast_set.forecaster.history, []
    if not history.forecast:
        notes.append(
            "There is no forecast file, so each forecast is made from earlier data: it fades from the last "
            f"value towards the mean of the day before, with a time constant of {FADE_S // 3600} hours."
        )
    if fade := forecast_set.forecaster.fade:
        origin = (
            f"fitted on {fade.windows:,} windows of the fitting weeks before the start"
            if fade.windows
            else f"a default of {DEFAULT_FADE_S // 3600} hours, since too little history precedes the start"
        )
        notes.append(
            f"The forecast is updated by its last error: {fade.kept[0]:.0%} of it in the first period, and "
            f"{fade.kept[-1]:.0%} in the last. That fade is {origin}."
        )
    if reused := int(np.count_nonzero(history.turns)):
        notes.append(
            f"{len(history.turns)} farms share {len(history.sites)} site(s), so {reused} of them read a site "
            "rotated by whole days, inside each part of the split. Their errors are less alike than "
            "neighbours' would be."
        )
    notes += [
        f"{file['file']}: {file['dropped']:,} of {file['values']:,} values are missing or implausible. "
        "No gap is filled."
        for file in history.data
        if file["dropped"]
    ]
    if not forecast_set.calibration:
        return notes
    parts = forecast_set.calibration.by_site
    if dropped := sum(part.dropped for part in parts):
        total = dropped + sum(len(part.starts_s) for part in parts)
        notes.append(f"{dropped:,} of {total:,} windows were left out, because a site has a gap in them.")
    if forecast_set.fitted_set().factor == 0:
        notes.append(
            "The fleet's forecast is zero in some period, so max_total_error leaves no uncertainty at all."
        )
    return notes


def _error_fit(fit: SiteFit, side: int, sizes: np.ndarray) -> dict[str, Any]:
    found = sizes[sizes > 0]
    share, shape, scale = fit.weibull.share[side], fit.weibull.shape[side], fit.weibull.scale[side]
    bands = zip(fit.edges[:-1], fit.edges[1:], fit.counts.tolist(), share, shape, scale, strict=True)
    return {
        "count": len(found),
        "share": len(found) / len(sizes),
        "histogram": _histogram(found, fit.counts * share, shape, scale),
        "levels": [
            dict(zip(("from", "to", "count", "share", "shape", "scale"), band, strict=True)) for band in bands
        ],
    }


def _speed_fit(site: str, speeds_ms: np.ndarray) -> dict[str, Any] | None:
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
