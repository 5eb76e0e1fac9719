"""Does the study name only things that its grid has?"""

import shlex

import numpy as np

from battopf.errors import InputError, require_extra
from battopf.grid.case import Case, require_ac_data
from battopf.grid.commitment_check import check_commitment
from battopf.grid.in_service import GENERATOR_KEYS, in_service
from battopf.grid.locate import is_named
from battopf.grid.responders import check_responders, sites_of
from battopf.study.fields import by_period
from battopf.study.messages import named, suggestion
from battopf.study.origin import Key
from battopf.study.records import LoadRange, Study

# Loads of both signs can cancel, and leave only rounding.
_NO_LOAD_MW = 1e-6


def check_study(study: Study, case: Case) -> None:
    """Raise InputError at the first mismatch. Time series are checked once they are inline."""
    study = in_service(study, case)
    buses = set(case.buses.bus.tolist())
    for position, farm in enumerate(study.farms):
        _check_bus(study, case, (*study.farm_key(position), "bus"), farm.bus, buses)
    for position, battery in enumerate(study.batteries):
        for bus in sites_of(study, battery, case):
            _check_bus(study, case, ("batteries", position, "bus"), bus, buses)
    for bus in _numbers(study.load.by_bus_mw):
        _check_bus(study, case, ("load", "by_bus_mw", str(bus)), bus, buses)
    _check_lines(study, case)
    _check_areas(study, case)
    for key in GENERATOR_KEYS:
        _check_generators(study, case, key, _numbers(getattr(getattr(study, key[0]), key[1])))
    _check_priced(study, case)
    _check_operating_data(study, case)
    check_commitment(study, case)
    check_responders(study, case)
    if study.validation.ac:
        try:
            require_extra("ac", "this")
            require_ac_data(case)
        except InputError as error:
            raise study.error(("validation", "ac"), str(error)) from None


def _numbers(by_number: object) -> list[int]:
    return list(by_number) if isinstance(by_number, dict) else []


def _check_bus(study: Study, case: Case, key: Key, bus: int, buses: set[int]) -> None:
    if bus not in buses:
        nearest = sorted(sorted(buses, key=lambda other: (abs(other - bus), other))[:3])
        fix = f"Use an id from the case's bus table, such as {', '.join(map(str, nearest))}."
        raise study.error(key, f"{case.name} has no bus {bus} in service. {fix}")


def _check_lines(study: Study, case: Case) -> None:
    starts, ends = case.branches.from_bus.to_numpy(), case.branches.to_bus.to_numpy()
    for written in study.grid.line_limits_mw:
        one, other = map(int, written.split("-"))
        neighbours = sorted({*ends[starts == one].tolist(), *starts[ends == one].tolist()})
        if other not in neighbours:
            lines = ", ".join(f"{one}-{bus}" for bus in neighbours)
            fix = f"Bus {one} has {lines}: use one of those." if lines else "Check both ids in the case."
            raise study.error(
                ("grid", "line_limits_mw", written),
                f"{case.name} has no branch in service between buses {one} and {other}. {fix}",
            )


def _check_areas(study: Study, case: Case) -> None:
    load_mw = case.buses.groupby("area").load_mw.sum()
    error = study.load.error
    for area in [*error.above, *error.below] if isinstance(error, LoadRange) else []:
        if area not in load_mw.index:
            fix = suggestion(str(area), map(str, load_mw.index))
            raise study.error(("load", "error"), f"{case.name} has no area {area}. {fix}")
    for area in _numbers(study.load.by_area_mw):
        key = ("load", "by_area_mw", str(area))
        if area not in load_mw.index:
            fix = suggestion(str(area), map(str, load_mw.index))
            raise study.error(key, f"{case.name} has no area {area}. {fix}")
        if abs(load_mw[area]) < _NO_LOAD_MW:
            raise study.error(
                key, f"area {area} has no load in {case.name} to spread it by. Use load.by_bus_mw."
            )


def _check_generators(study: Study, case: Case, key: Key, numbers: list[int]) -> None:
    listed = len(case.generators) + len(case.idle_generators)
    for number in numbers:
        if not 1 <= number <= listed:
            problem = (
                f"{case.name} has no generator {number}. Give a row of its gen table, from 1 to {listed}."
            )
            raise study.error((*key, str(number)), problem)


def _check_priced(study: Study, case: Case) -> None:
    stated, units = study.generators.cost_per_mwh, case.generators
    if isinstance(stated, str) or "has_cost" not in units:  # earlier releases stored only cases with costs
        return
    if len(unpriced := units[~units.has_cost & ~units.generator.isin(stated)]):
        first, written = unpriced.iloc[0], study.grid.case
        which = named("generator", "generators", unpriced.generator.tolist())
        where = f"({'the first at ' * (len(unpriced) > 1)}bus {first.bus}, unit {first.unit!r})"
        source = shlex.quote(written if is_named(written) else str(study.resolve(written)))
        raise study.error(
            ("generators", "cost_per_mwh"),
            f"{case.name} has no cost for {which} {where}. Give prices by generator, such as "
            f"{{{first.generator}: 30}}. Or run `battopf costs {source} > costs.csv`, fill in that table, "
            "and give its path here.",
        )


def _check_operating_data(study: Study, case: Case) -> None:
    stated, units, periods = study.generators, case.generators.set_index("generator"), study.horizon.periods
    if stated.initial_mw == "case" and (unknown := units.index[~np.isfinite(units.initial_mw)]).size:
        problem = f"generator {unknown[0]} has no finite PG in {case.name}. Give the outputs by generator."
        raise study.error(("generators", "initial_mw"), problem)
    if isinstance(stated.minimum_mw, str) or isinstance(stated.available_mw, str):
        return
    for number, series in stated.minimum_mw.items():
        least_mw = np.array(by_period(series, periods))
        most_mw = np.array(by_period(stated.available_mw.get(number, (units.max_mw[number],)), periods))
        is_off = (most_mw == 0) & study.control.commitment & (number in stated.available_mw)
        for period in np.flatnonzero((least_mw > most_mw) & ~is_off)[:1]:
            raise study.error(
                ("generators", "minimum_mw", str(number)),
                f"{least_mw[period]:g} MW in period {period + 1} is above its maximum. "
                f"Give at most {most_mw[period]:g}, or raise generators.available_mw.",
            )
