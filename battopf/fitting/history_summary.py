"""uncertainty.json, first half: what was read and assumed."""

from typing import Any

import numpy as np

from battopf.files.time_table.dates import DAY_S
from battopf.fitting.calibration import DEFAULT_COVERAGE
from battopf.fitting.fit_summary import speed_fit
from battopf.fitting.forecast import FADE_S
from battopf.fitting.forecast_set import ForecastSet, make_forecast_set
from battopf.fitting.outlook import Outlook
from battopf.fitting.solar import CLOUD_FADE_S
from battopf.fitting.update import DEFAULT_FADE_S
from battopf.history.input_files import CREDIT
from battopf.history.series.load_errors import load_bias
from battopf.study import Study
from battopf.study.messages import named
from battopf.study.records import LoadRange
from battopf.study.wind import RTS_GMLC, SOLAR

_NOTABLE_BIAS = 0.02


def history_record(forecast_set: ForecastSet) -> dict[str, Any]:
    study, histories = forecast_set.study, [each.history for each in forecast_set.outlooks]
    forecasting = [
        each.history
        for each in forecast_set.of_farms
        if not all(farm.forecast_mw for farm in study.fleets[each.history.section].farms)
    ]
    speed_fits = [fit for each in histories for fit in map(speed_fit, each.sites, each.seen_speeds_ms)]
    settings = [fleet.history for fleet in study.fleets.values() if fleet.history]
    areas = _areas(forecast_set)
    return {
        "start": histories[0].clock.text(forecast_set.start_s) if forecasting else None,
        "forecast": "study"
        if not forecasting
        else "file"
        if all(each.forecast for each in forecasting)
        else "made",
        "speed_fits": [fit for fit in speed_fits if fit],
        "farms": [farm for each in forecast_set.of_farms for farm in _farms(each, forecast_set.start_s)],
        "load": areas,
        "data": [file for each in histories for file in each.data],
        "defaults": [line for each in histories for line in each.defaults]
        + _defaults(forecast_set, bool(forecasting)),
        "doubts": [line for each in histories for line in each.doubts] + _doubts(forecast_set, areas),
        "notes": [line for each in forecast_set.outlooks for line in _notes_on(each)]
        + _notes(forecast_set, areas),
        "inputs": {key: file for each in histories for key, file in each.inputs.items()},
        "credits": [CREDIT] if any(RTS_GMLC in (each.actual, each.forecast) for each in settings) else [],
    }


def history_lines(study: Study) -> list[str]:
    """What was read and assumed, for a user to hold against the file before anything is solved."""
    if not study.has_history:
        return []
    forecast_set = make_forecast_set(study)
    record = history_record(forecast_set)
    files = [
        f"{file['file']}: {file['rows']:,} rows, every {file['step_minutes']:g} min, "
        f"from {file['first']} to {file['last']}"
        for file in record["data"]
    ]
    means_mw = [mean_mw for each in forecast_set.of_farms for mean_mw in each.forecast_mw.mean(axis=0)]
    farms = [
        f"{farm['name']} reads {farm['site']!r}: forecast {mean_mw:.1f} of {farm['capacity_mw']:g} MW"
        for farm, mean_mw in zip(record["farms"], means_mw, strict=True)
    ]
    return files + farms + record["defaults"] + record["notes"]


def _farms(outlook: Outlook, start_s: int) -> list[dict[str, Any]]:
    history = outlook.history
    return [
        {
            "name": farm.name,
            "site": history.sites[site],
            "rotated_days": int(source_s - start_s) // DAY_S,
            "capacity_mw": farm.capacity_mw,
            "site_capacity_mw": history.site_capacity_mw[site],
        }
        for farm, site, source_s in zip(outlook.farms(), history.site_of_farm, outlook.sources_s, strict=True)
    ]


def _areas(forecast_set: ForecastSet) -> list[dict[str, Any]]:
    """All as fractions of the forecast load. The bias is the mean of actual − forecast."""
    if not forecast_set.of_load:
        return []
    found = forecast_set.explicit_study().load.error
    assert isinstance(found, LoadRange)
    return [
        {"area": area, "bias": bias, "above": found.above[area][0], "below": found.below[area][0]}
        for area, bias in zip(
            forecast_set.load_areas, load_bias(forecast_set.of_load.history).tolist(), strict=True
        )
    ]


def _defaults(forecast_set: ForecastSet, from_history: bool) -> list[str]:
    study = forecast_set.study
    section = forecast_set.forecaster.history.section
    start = forecast_set.forecaster.history.clock.text(forecast_set.start_s)
    taken = {
        f"The study starts at {start}, the latest time with a forecast ({section}.start).": from_history
        and not study.history_start,
        "A farm without capacity_mw has that of its site.": not all(
            farm.capacity_mw for fleet in study.fleets.values() if fleet.history for farm in fleet.farms
        ),
        f"The coverage is {DEFAULT_COVERAGE} (uncertainty.coverage).": forecast_set.calibration
        and not study.uncertainty.coverage,
    }
    return [sentence for sentence, applies in taken.items() if applies]


def _doubts(forecast_set: ForecastSet, areas: list[dict[str, Any]]) -> list[str]:
    study = forecast_set.study
    doubts = [
        f"load.error: the forecast of area {area['area']} is biased: "
        f"load averages {area['bias']:+.1%} against it. "
        "The set holds that as error, so correcting the forecast would make it smaller."
        for area in areas
        if abs(area["bias"]) >= _NOTABLE_BIAS
    ]
    if study.uncertainty.model == "weibull":
        doubts += [
            f"{name}.history is missing, so the set holds no errors of "
            f"{named('farm', 'farms', [farm.name for farm in fleet.farms])}. Add it, "
            "if their output is uncertain."
            for name, fleet in study.fleets.items()
            if fleet.farms and not fleet.history
        ]
    elif areas and study.farms:
        doubts.append(
            "Only the load's errors are fitted, "
            "so the coverage and the replays of history leave out the farms'. "
            "For one coverage of all, give the farms a history and set uncertainty.model to weibull."
        )
    return doubts


def _notes_on(outlook: Outlook) -> list[str]:
    history, notes = outlook.history, []
    if not history.forecast and history.section == SOLAR:
        notes.append(
            "There is no solar forecast file, "
            "so each forecast is a share of the clearest recent days. That share "
            "fades from the last value's to the day before's, "
            f"with a time constant of {CLOUD_FADE_S // 3600} hours."
        )
    elif not history.forecast:
        notes.append(
            "There is no forecast file, so each forecast is made from earlier data: it fades from the last "
            f"value towards the mean of the day before, with a time constant of {FADE_S // 3600} hours."
        )
    if fade := outlook.forecaster.fade:
        origin = (
            f"fitted on {fade.windows:,} windows of the fitting weeks before the start"
            if fade.windows
            else f"a default of {DEFAULT_FADE_S // 3600} hours, since too little history precedes the start"
        )
        notes.append(
            f"The {history.section} forecast is updated by its last error: "
            f"{fade.kept[0]:.0%} of it in the first period, and "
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
    if history.section == SOLAR and len(history.sites) < len(history.site_of_farm):
        notes.append("Solar farms that share a site have the very same errors, which widens the set.")
    return notes


def _notes(forecast_set: ForecastSet, areas: list[dict[str, Any]]) -> list[str]:
    notes = [
        f"The load of area {area['area']} may lie {area['above']:.1%} above or {area['below']:.1%} below the "
        f"study's. Its bias against the forecast is {area['bias']:+.1%}."
        for area in areas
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
