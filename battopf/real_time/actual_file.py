"""The table of what each farm can give, and each area takes, in the periods so far."""

import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from battopf.errors import InputError
from battopf.files.cells import folded
from battopf.files.options import Options
from battopf.files.text import require_file
from battopf.files.time_table.columns import Column
from battopf.files.time_table.reader import TimeTable, read_time_table
from battopf.files.units import without_unit
from battopf.grid.case import Case
from battopf.history.series.reader import in_unit, period_means
from battopf.real_time.outturn import ROUNDING_MW
from battopf.solver.problem.loads import load_mw
from battopf.study import Study, by_period
from battopf.study.actual import Actual
from battopf.study.checks import LOAD_PREFIX
from battopf.study.fields import MAX_MAGNITUDE
from battopf.study.formats import FileFormat
from battopf.study.messages import named, suggestion
from battopf.uncertainty import SIGNS
from battopf.uncertainty.error_set import stated_box_mw

# As parts of a farm's capacity: what it may draw while it stands still, and beyond what the unit is wrong.
_OWN_USE, _FAR_ABOVE = 0.02, 1.5


def options_for(path: Path, written: Mapping[str, object], section: str) -> Options:
    """For a file that no study names, with keys from the command line or from Python."""
    try:
        return FileFormat.model_validate(written).options(path, section)
    except ValidationError as error:
        key, finding = str(error.errors()[0]["loc"][0]), error.errors()[0]
        is_unknown = finding["type"] == "extra_forbidden"
        problem = (
            f"unknown key. {suggestion(key, FileFormat.model_fields)}" if is_unknown else f"{finding['msg']}."
        )
        raise InputError(f"{section} {key}: {problem.removeprefix('Value error, ')}") from None


def read_actual(
    options: Options, study: Study, case: Case, start: datetime | None
) -> tuple[Actual, list[str]]:
    """With the notes on reading it. `study` is explicit, and `start` is that of its first period."""
    require_file(options.path)
    farms, areas_mw = [farm.name for farm in study.farms], _area_forecasts_mw(study, case)
    table, notes = _read(options, farms, 60 * study.horizon.hours)
    columns = _columns(table, farms, [f"{LOAD_PREFIX}{area}" for area in areas_mw])
    edges, on_periods = _period_edges(table, study, start)
    notes += [*_unread(table, columns), *on_periods]
    series = [in_unit(table, column, ("actual", "output")) for column in columns.values()]
    values_mw = dict(zip(columns, period_means(series, edges, np.inf).T, strict=True)) if series else {}
    for name, (least_mw, most_mw) in _plausible_mw(study, areas_mw).items():
        if name in values_mw:
            _check_values(options, name, values_mw[name], least_mw, most_mw)
    given = {area: values_mw[name] for area in areas_mw if (name := f"{LOAD_PREFIX}{area}") in values_mw}
    actual = Actual(len(edges) - 1, {name: values_mw[name] for name in farms}, given)
    return actual, [
        f"{options.path.name}: {note}" for note in (*table.body.doubts, *table.body.notes, *notes)
    ]


def _read(options: Options, farms: list[str], period_minutes: float) -> tuple[TimeTable, list[str]]:
    """One or two stamps do not show how long a row lasts, and must not stand for periods yet to come."""
    table = read_time_table(options, is_name=farms.__contains__)
    is_long = table.step_s > 60 * period_minutes
    if options.step_minutes or not table.is_dated or not (is_long or table.steps == 1):
        return table, []
    if table.steps <= 2:
        table = read_time_table(replace(options, step_minutes=period_minutes), is_name=farms.__contains__)
    return table, [
        f"Each row is taken to last {table.step_s / 60:g} minutes ({options.key('step_minutes')})."
    ]


def _unread(table: TimeTable, columns: dict[str, Column]) -> list[str]:
    used = {*table.times.columns, *(each.position for each in columns.values())}
    texts = (
        each.name for at, each in enumerate(table.body.headings) if at not in used and each.kind == "text"
    )
    return [
        f"The column {name!r} holds text, and is no farm." for name in texts if name not in table.label_names
    ]


def _area_forecasts_mw(study: Study, case: Case) -> dict[int, np.ndarray]:
    by_bus_mw, areas = load_mw(study, case), case.buses["area"].to_numpy()
    return {area: by_bus_mw[:, areas == area].sum(axis=1) for area in np.unique(areas).tolist()}


def _columns(table: TimeTable, farms: list[str], loads: list[str]) -> dict[str, Column]:
    """By farm or area."""
    names, options = [*farms, *loads], table.body.options
    exact = _exactly_named(table, names)
    if exact and table.label_names:
        raise options.error(f"the column {table.label_names[0]!r} is no farm of the study. Remove it.")
    others = [each for each in (*table.columns, *table.capacities) if each.position not in exact]
    found: dict[str, Column] = {}
    for column in (*exact.values(), *others):
        if (name := _name(column.site or column.name, names, options)) in found:
            raise options.error(f"has two columns of values for {name}. Keep one.")
        found[name] = column
    if missing := [name for name in farms if name not in found]:
        raise options.error(
            f"has no column for {named('farm', 'farms', missing)}. Add the MW that each can give."
        )
    return found


def _exactly_named(table: TimeTable, names: list[str]) -> dict[int, Column]:
    """By position. A header that is exactly a name means nothing else, such as a unit or a capacity."""
    units, found = {each.position: each.unit for each in table.columns if not each.site}, {}
    for at, heading in enumerate(table.body.headings):
        if (name := heading.name) in names and at not in table.times.columns:
            table.body.numbers(at)  # Raises at a cell that is not a number.
            found[at] = Column(at, name, None, name, units.get(at) if without_unit(name) == name else None)
    return found


def _name(header: str, names: list[str], options: Options) -> str:
    spellings = {folded(header), folded(re.sub(r"[(\[]\s*[)\]]", "", without_unit(header)))}
    matches = [header] if header in names else [name for name in names if folded(name) in spellings]
    if len(matches) != 1:
        problem = f"{header!r} is no farm of the study, and no {LOAD_PREFIX}AREA."
        raise options.error(f"{problem} {suggestion(header, names)}")
    return matches[0]


def _period_edges(table: TimeTable, study: Study, start: datetime | None) -> tuple[np.ndarray, list[str]]:
    """Where the periods so far begin and end, in the table's steps, with any notes."""
    options, periods = table.body.options, study.horizon.periods
    is_dated, first = table.is_dated or bool(options.first_time), table.clock.text(table.first_s)
    is_timed = is_dated or options.step_minutes or re.match("h|stunde", folded(table.times.heading))
    if not is_dated and table.first_number not in ((0, 1) if is_timed else (1,)):
        counted = "hours" if is_timed else "periods"
        raise options.error(f"its {counted} start at {table.first_number}. Give all so far, from 1.")
    start_s = table.clock.instant(start) if start and is_dated else table.first_s
    period_s = study.horizon.hours * 3600 if is_timed else table.step_s
    edges = np.round((start_s - table.first_s + period_s * np.arange(periods + 1)) / table.step_s, 9)
    if edges[-1] < table.steps and not (start and is_dated):
        count = f"{table.steps * table.step_s / period_s:g}"
        raise options.error(f"has {count} periods, but the plan has only {periods}. Remove the rest.")
    if edges[0] < 0 or edges[1] > table.steps:
        last = table.clock.text(table.first_s + table.steps * table.step_s)
        span = (
            f"runs from {first} to {last}, but period 1 starts at {table.clock.text(start_s)}"
            if is_dated
            else "is too short"
        )
        raise options.error(f"{span}. Give rows for the whole of period 1, at least.")
    whole, notes = edges[edges <= table.steps], []
    if is_dated and not start:
        notes.append(f"The study states no start, so period 1 is taken to start at {first}.")
    if whole[-1] < min(table.steps, edges[-1]):
        notes.append(f"Its rows end within period {len(whole)}, which is left out.")
    return whole, notes


def _plausible_mw(study: Study, areas_mw: dict[int, np.ndarray]) -> dict[str, np.ndarray]:
    """By column: (least or most, period). An area's load is spread as its forecast is, and so needs one."""
    periods, found = study.horizon.periods, {}
    for farm, box_mw in zip(study.farms, stated_box_mw(study).transpose(2, 0, 1), strict=True):
        highest_mw, lowest_mw = by_period(farm.forecast_mw or (0.0,), periods) + SIGNS[:, None] * box_mw
        least_mw = np.minimum(lowest_mw, 0) - _OWN_USE * (farm.capacity_mw or 0)
        most_mw = np.maximum(highest_mw, _FAR_ABOVE * farm.capacity_mw if farm.capacity_mw else MAX_MAGNITUDE)
        found[farm.name] = np.array([least_mw, most_mw])
    for area, forecast_mw in areas_mw.items():
        found[f"{LOAD_PREFIX}{area}"] = np.sort(
            [0 * forecast_mw, MAX_MAGNITUDE * np.sign(forecast_mw)], axis=0
        )
    return found


def _check_values(
    options: Options, name: str, values_mw: np.ndarray, least_mw: np.ndarray, most_mw: np.ndarray
) -> None:
    for period, (value, least, most) in enumerate(zip(values_mw, least_mw, most_mw, strict=False), start=1):
        if np.isnan(value):
            raise options.error(
                f"has a gap for {name} in period {period}. Fill it in, or end the table before it."
            )
        if not least - ROUNDING_MW <= value <= most + ROUNDING_MW:
            raise options.error(
                f"holds {value:g} for {name} in period {period}. Give MW, from {least:g} to {most:g}."
            )
