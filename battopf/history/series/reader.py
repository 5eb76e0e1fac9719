"""One time-series file of loads or generators' data, put on a study's periods."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from battopf.files.cells import folded
from battopf.files.time_table.columns import Column
from battopf.files.time_table.reader import TimeTable, read_time_table
from battopf.files.time_table.series import Series
from battopf.files.units import MW_PER, MWH_PER, without_unit
from battopf.history.series.rts_units import rts_units
from battopf.study import Study
from battopf.study.fields import MAX_MAGNITUDE
from battopf.study.formats import FileFormat
from battopf.study.wind import RTS_GMLC

_SUBJECTS = {"by_area_mw": "area", "error": "area", "by_bus_mw": "bus"}
_WORDS = {"area": "area|region|zone", "bus": "bus|node|b", "generator": "generator|gen|unit|g"}
_SIGNED = ("by_bus_mw", "minimum_mw", "cost_per_mwh")


@dataclass(frozen=True)
class SeriesFile:
    key: tuple[str, str]
    table: TimeTable
    numbers: list[int]
    """The area, bus or generator of each column."""
    series: list[Series]
    """By column, in the key's unit."""

    def by_period(self, study: Study, unused: tuple[int, ...] = ()) -> dict[int, tuple[float, ...]]:
        """Each period's mean. Rows without dates are the study's periods, and the last one repeats."""
        periods, options = study.horizon.periods, self.table.body.options
        if self.table.is_dated or options.first_time:
            means = self._means(study, self._start_s(study))
        elif options.step_minutes or re.match("h|stunde", folded(self.table.times.heading)):
            means = self._means(study, self.table.first_s)
        elif self.table.first_number != 1:
            raise options.error(f"its periods start at {self.table.first_number}. Number them from 1.")
        else:
            means = _values(self.series, np.minimum(np.arange(periods), self.table.steps - 1), np.inf)
        means = np.where(np.isnan(means) & np.isin(self.numbers, unused), 0.0, means)  # blank in an outage
        lowest = -MAX_MAGNITUDE if self.key[1] in _SIGNED else 0
        allowed = f"Give a value from {lowest:g} to {MAX_MAGNITUDE:g}"
        for period, column in np.argwhere(~((means >= lowest) & (means <= MAX_MAGNITUDE)))[:1]:
            value = means[period, column]
            found, fix = ("has a gap", "Fill it in") if np.isnan(value) else (f"holds {value:g}", allowed)
            subject = f"{_subject(self.key)} {self.numbers[column]}"
            problem = f"{options.path} {found} for {subject} in period {period + 1}."
            raise study.error(self.key, f"{problem} {fix}.")
        return dict(sorted(zip(self.numbers, map(tuple, means.T.tolist()), strict=True)))

    def _start_s(self, study: Study) -> int:
        start = study.horizon.start or study.history_start
        if start is None:
            first = self.table.clock.text(self.table.first_s)
            raise study.error(
                self.key, f"its rows are dated, from {first}. Set horizon.start to the first period's time."
            )
        return self.table.clock.instant(start)

    def _means(self, study: Study, start_s: int) -> np.ndarray:
        table = self.table
        edges_s = start_s - table.first_s + np.arange(study.horizon.periods + 1) * study.horizon.hours * 3600
        edges = np.round(edges_s / table.step_s, 9)
        if edges[0] < 0 or edges[-1] > table.steps:
            times_s = (
                table.first_s,
                table.first_s + table.steps * table.step_s,
                start_s,
                table.first_s + edges_s[-1],
            )
            first, last, start, end = map(table.clock.text, times_s)
            problem = f"runs from {first} to {last}, but the horizon from {start} to {end}."
            fix = "Add rows, or change horizon.start."
            raise study.error(self.key, f"{table.body.options.path} {problem} {fix}")
        return period_means(self.series, edges, start_s)


def period_means(series: list[Series], edges: np.ndarray, known_by_s: float) -> np.ndarray:
    """(period, column), between these edges, which count the table's steps. NaN where a step has a gap."""
    first_step = int(edges[0])
    values, means = _values(series, np.arange(first_step, int(np.ceil(edges[-1]))), known_by_s), []
    for begin, finish in pairwise(edges):
        steps = np.arange(int(begin), int(np.ceil(finish)))
        weights = (np.minimum(steps + 1, finish) - np.maximum(steps, begin)) / (finish - begin)
        means.append((weights[:, None] * values[steps - first_step]).sum(axis=0))
    return np.array(means)


def _values(series: list[Series], steps: np.ndarray, known_by_s: float) -> np.ndarray:
    """(steps, columns). Of revised values, the last issued before that time."""
    return np.column_stack(
        [each.known(steps, np.array(known_by_s if each.is_revised else np.inf)) for each in series]
    )


def read_series_file(study: Study, key: tuple[str, str], path: Path) -> SeriesFile:
    section = getattr(study, key[0])
    is_packaged = getattr(section, key[1]) == RTS_GMLC
    file_format = FileFormat() if is_packaged else section.format or FileFormat()
    table = read_time_table(file_format.options(path, f"{key[0]}.format"), is_name=str.isdecimal)
    if is_packaged and key[0] == "generators":
        rows = {row["GEN UID"]: number for number, row in rts_units(study, key).items()}
        numbers = [rows[column.name] for column in table.columns]
    else:
        numbers = _numbers(table, key)
    return SeriesFile(key, table, numbers, [in_unit(table, column, key) for column in table.columns])


def in_unit(table: TimeTable, column: Column, key: tuple[str, str]) -> Series:
    series = table.series(column)
    is_energy = column.unit in MWH_PER and key[1] != "cost_per_mwh"
    return replace(
        series, values=series.values * _factor(table, column, key) / (series.spans if is_energy else 1)
    )


def _subject(key: tuple[str, str]) -> str:
    return _SUBJECTS.get(key[1], "generator")


def _numbers(table: TimeTable, key: tuple[str, str]) -> list[int]:
    """From names such as `3`, `bus 3` or `Gen_3 (MW)`."""
    options, subject = table.body.options, _subject(key)
    for position, heading in enumerate(table.body.headings):
        if heading.kind == "text" and re.fullmatch(rf"(?:{_WORDS[subject]})? ?\d+", folded(heading.name)):
            table.body.numbers(position)  # Raises at the cell that is not a number.
        if position and not heading.name and heading.kind == "number":
            raise options.error(f"column {position + 1} has no name. Name it by its {subject}'s number.")
    if not table.columns:
        raise options.error(f"has no columns of values. Add one for each {subject}, named by its number.")
    numbers: list[int] = []
    for column in table.columns:
        name = column.site or column.name
        bare = re.sub(r"[(\[].*[)\]]|\.0$", "", without_unit(name))
        if not (match := re.fullmatch(rf"(?:{_WORDS[subject]})? ?(\d{{1,18}})", folded(bare))):
            raise options.error(
                f"{name!r} names no {subject}. Name it by number, such as `3` or `{subject} 3`."
            )
        if int(match[1]) in numbers:
            raise options.error(f"has two columns of values for {subject} {match[1]}. Keep one.")
        numbers.append(int(match[1]))
    return numbers


def _factor(table: TimeTable, column: Column, key: tuple[str, str]) -> float:
    unit = column.unit
    if unit is None or key[1] == "cost_per_mwh":
        return 1 / MWH_PER[per[1]] if (per := re.search("/ ?([kMG]?Wh)", column.description)) else 1.0
    factors = {"pu": 1.0, "%": 0.01} if key[1] == "cost_scale" else dict(MW_PER)
    if key[1] != "cost_scale" and table.is_dated:
        factors |= {energy: factor * 3600 / table.step_s for energy, factor in MWH_PER.items()}
    if unit not in factors:
        problem = f"column {column.name!r} is in {unit}, which does not suit {'.'.join(key)}."
        raise table.body.options.error(f"{problem} Use one of: {', '.join(factors)}.")
    return factors[unit]
