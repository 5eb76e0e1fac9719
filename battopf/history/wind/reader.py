"""A study's wind history: its farms' sites, as fractions of capacity on one time line."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from battopf.files.time_table.clock import Clock
from battopf.files.time_table.columns import Column
from battopf.files.time_table.reader import TimeTable, read_time_table
from battopf.history.input_files import input_files
from battopf.history.wind.fractions import Converter
from battopf.history.wind.headers import may_hold
from battopf.history.wind.output_series import OutputSeries
from battopf.history.wind.power_curve import DEFAULT_HUB_HEIGHT_M
from battopf.history.wind.readings import Reading
from battopf.history.wind.sites import Finder, assign_sites, forecast_column
from battopf.history.wind.split import DEALS, HELD_OUT, Split
from battopf.study import Study
from battopf.study.formats import FileFormat, WindFormat
from battopf.study.wind import History

ACTUAL, FORECAST = "wind.history.actual", "wind.history.forecast"
_OWN_TO_EACH_FILE = {"sheet", "column", "step_minutes", "unit"}


@dataclass
class WindHistory:
    sites: list[str]
    site_of_farm: np.ndarray
    site_capacity_mw: list[float | None]
    actual: OutputSeries
    forecast: OutputSeries | None
    clock: Clock
    split: Split
    seen_speeds_ms: list[np.ndarray]
    """By site, as measured outside the held-out weeks. Empty for a history of power."""
    data: list[dict[str, Any]] = field(default_factory=list)
    inputs: dict[str, dict[str, str]] = field(default_factory=dict)
    defaults: list[str] = field(default_factory=list)

    @property
    def turns(self) -> np.ndarray:
        """By farm: 0 for a site's first farm, and k/n for the k-th further one of n."""
        same = self.site_of_farm[:, None] == self.site_of_farm
        turns: np.ndarray = np.tril(same, -1).sum(axis=1) / same.sum(axis=1)
        return turns


def read_history(study: Study, deal: tuple[int, ...] = DEALS[0]) -> WindHistory:
    settings, paths = study.wind.history, input_files(study)
    assert settings
    defaults: list[str] = []
    finders = {key: _finder(settings, key, paths[key]) for key in (ACTUAL, FORECAST) if key in paths}
    tables = {key: finder.table for key, finder in finders.items()}
    clock = _shared_clock(study, tables, defaults)
    horizon_s = study.horizon.periods * study.horizon.hours * 3600
    split = Split(tables[ACTUAL].first_s, tables[ACTUAL].step_s, horizon_s, deal)
    of_farms = assign_sites(study, finders[ACTUAL], defaults)
    columns = {ACTUAL: list(dict.fromkeys(of_farms))}
    sites = [finders[ACTUAL].name(column) for column in columns[ACTUAL]]
    if FORECAST in finders:
        columns[FORECAST] = _forecast_columns(study, of_farms, finders)
    converter = Converter(study, paths, finders[ACTUAL], defaults)
    fractions = {key: np.empty((table.steps, len(sites)), order="F") for key, table in tables.items()}
    parts = {
        key: split.part(table.first_s + table.step_s * np.arange(table.steps))
        for key, table in tables.items()
    }
    capacities, speeds = [], []
    for site, name in enumerate(sites):
        readings = [
            _reading(finders[key], columns[key][site], parts[key] != HELD_OUT, bool(settings.unit))
            for key in tables
        ]
        converted = converter.convert(name, readings)
        for key, values in zip(tables, converted.fractions, strict=True):
            fractions[key][:, site] = values
        capacities.append(converted.capacity_mw)
        if converted.speeds_ms is not None:
            speeds.append(converted.speeds_ms[parts[ACTUAL] != HELD_OUT])
    data = [_summary(key, tables[key], fractions[key], clock) for key in tables]
    by_key = {
        key: OutputSeries(table.first_s, table.step_s, fractions.pop(key).clip(0, 1))
        for key, table in tables.items()
    }
    hashes = {key: table.body.sha256 for key, table in tables.items()} | converter.hashes
    defaults += [
        f"{table.body.options.path.name}: {note}" for table in tables.values() for note in table.body.notes
    ]
    return WindHistory(
        sites=sites,
        site_of_farm=np.array([columns[ACTUAL].index(column) for column in of_farms]),
        site_capacity_mw=capacities,
        actual=by_key[ACTUAL],
        forecast=by_key.get(FORECAST),
        clock=clock,
        split=split,
        seen_speeds_ms=speeds,
        data=data,
        inputs={key: {"file": paths[key].name, "sha256": sha256} for key, sha256 in hashes.items()},
        defaults=list(dict.fromkeys(defaults)),
    )


def _finder(settings: History, key: str, path: Path) -> Finder:
    file_format: WindFormat = settings
    section = "wind.history"
    if key == FORECAST:
        inherited = {
            name: getattr(settings, name) for name in FileFormat.model_fields.keys() - _OWN_TO_EACH_FILE
        }
        own = settings.forecast_format.model_dump(exclude_defaults=True) if settings.forecast_format else {}
        file_format, section = WindFormat(**inherited | own), "wind.history.forecast_format"
    table = read_time_table(file_format.options(path, section))
    height_m = settings.height_m or settings.hub_height_m or DEFAULT_HUB_HEIGHT_M
    return Finder(table, settings.quantity, key == FORECAST, file_format.column, height_m)


def _forecast_columns(study: Study, of_farms: list[Column], finders: dict[str, Finder]) -> list[Column]:
    actual, forecast = finders[ACTUAL], finders[FORECAST]
    found: dict[Column, Column] = {}
    for position, site in enumerate(of_farms):
        if site in found and not study.wind.farms[position].forecast_site:
            continue
        column = forecast_column(study, position, actual.name(site), actual, forecast)
        key = ("wind", "farms", position, "forecast_site")
        if found.setdefault(site, column) != column:
            raise study.error(
                key, f"another farm at {actual.name(site)!r} reads another forecast. Give both the same."
            )
        same_cells = actual.table.body.sha256 == forecast.table.body.sha256 and site == column
        if same_cells and actual.table.body.options.sheet == forecast.table.body.options.sheet:
            raise study.error(
                key, f"the forecast of {actual.name(site)!r} would be its actual values. Name its column."
            )
    return list(found.values())


def _reading(finder: Finder, column: Column, usable: np.ndarray, unit_stated: bool) -> Reading:
    reading = Reading(finder.table, column, finder.values(column), usable)
    if not unit_stated and not may_hold(column, finder.quantity):
        raise reading.error(
            f"its header says that it is not {finder.quantity}. Check wind.history.quantity and `unit`."
        )
    if not reading.seen.size:
        raise reading.error("has no values outside the held-out weeks. Choose another site, or add data.")
    return reading


def _shared_clock(study: Study, tables: dict[str, TimeTable], defaults: list[str]) -> Clock:
    """The actual file's clock, once it is clear that the forecast and the study can be put on it."""
    actual, start = tables[ACTUAL], study.wind.start or study.horizon.start
    for table in tables.values():
        options = table.body.options
        if table.is_dated:
            continue
        if not options.first_time and (study.wind.start or any(other.is_dated for other in tables.values())):
            raise options.error(
                f"has no dates. Set {options.key('first_time')} to the time of its first row."
            )
        if not options.step_minutes:
            table.body.notes.append(
                f"It has no dates, so its rows are taken as hourly ({options.key('step_minutes')})."
            )
    clocks = [table.clock for table in tables.values()]
    if any(clock.is_stated for clock in clocks) and all(clock.is_utc or clock == Clock() for clock in clocks):
        if Clock() in clocks:
            defaults.append(
                "One file's times are UTC, so the other's are taken as UTC too (wind.history.timezone)."
            )
        return Clock("UTC")
    if len({clock.is_stated or clock for clock in clocks}) > 1:
        problem = "the two files keep different clocks, and one does not say which."
        raise study.error(("wind", "history"), f"{problem} Add `timezone`, such as Europe/Berlin.")
    if start and start.tzinfo and not actual.clock.is_stated:
        defaults.append(
            "The history states no time zone, so it is taken to be in the start's (wind.history.timezone)."
        )
    elif start and not start.tzinfo and actual.clock.offsets:
        defaults.append(
            "The start states no time zone, so it is read on the history's clock (wind.history.timezone)."
        )
    return actual.clock


def _summary(key: str, table: TimeTable, fractions: np.ndarray, clock: Clock) -> dict[str, Any]:
    return {
        "key": key,
        "file": table.body.options.path.name,
        "rows": len(table.body.lines),
        "step_minutes": table.step_s / 60,
        "first": clock.text(table.first_s),
        "last": clock.text(table.first_s + (table.steps - 1) * table.step_s),
        "values": fractions.size,
        "dropped": int(np.isnan(fractions).sum()),
        "clipped": int(((fractions < 0) | (fractions > 1 + 1e-9)).sum()),
    }
