"""Rules that tie several keys together. Those that need the grid are in `battopf.grid`."""

import re
from collections.abc import Iterable
from itertools import pairwise

from battopf.study.fields import by_period
from battopf.study.messages import suggestion
from battopf.study.origin import Key
from battopf.study.records import MUST_TAKE, Battery, LoadRange, Study
from battopf.study.wind import Row

LOAD_PREFIX = "load:"
CURVE_KEYS = ("charge_efficiency", "discharge_efficiency", "charge_mw", "discharge_mw")
_BUS_PAIR = re.compile(r"(\d+)\s*-\s*(\d+)")


def check(study: Study) -> None:
    _check_line_keys(study)
    if study.generators.minimum_mw == MUST_TAKE and not study.generators.available_mw:
        problem = f"`{MUST_TAKE}` applies to the units in available_mw, and there are none. Add them."
        raise study.error(("generators", "minimum_mw"), problem)
    if study.control.commitment and not study.solver.branching:
        problem = "control.commitment needs binaries, which `false` forbids. Remove one of the two."
        raise study.error(("solver", "branching"), problem)
    _check_unique(study, {study.farm_key(at): farm.name for at, farm in enumerate(study.farms)})
    _check_unique(study, {("batteries", at): battery.name for at, battery in enumerate(study.batteries)})
    _check_load_range(study)
    for position, farm in enumerate(study.farms):
        if farm.name.startswith(LOAD_PREFIX):
            problem = f"names that start with {LOAD_PREFIX!r} stand for load error. Rename the farm."
            raise study.error((*study.farm_key(position), "name"), problem)
    for position, battery in enumerate(study.batteries):
        _check_battery(study, ("batteries", position), battery)
    _check_farm_names(study, ("uncertainty", "excess_mw"), study.uncertainty.excess_mw)
    _check_farm_names(study, ("uncertainty", "shortfall_mw"), study.uncertainty.shortfall_mw)
    _check_fits(study)
    for position, row in enumerate(study.uncertainty.rows):
        _check_row(study, ("uncertainty", "rows", position), row)


def _check_fits(study: Study) -> None:
    key, periods = ("uncertainty", "fits"), study.horizon.periods
    _check_farm_names(study, key, study.uncertainty.fits)
    for name, fit in study.uncertainty.fits.items():
        chances = zip(
            by_period(fit.excess.chance, periods), by_period(fit.shortfall.chance, periods), strict=True
        )
        if max(map(sum, chances)) > 1 + 1e-3:
            raise study.error(
                (*key, name), "the chances of an excess and a shortfall sum to more than 1. Lower them."
            )
        if not all(fit.excess.shape + fit.shortfall.shape):
            raise study.error((*key, name), "a Weibull shape of 0 is no distribution. Give one above 0.")


def _check_load_range(study: Study) -> None:
    for side, by_area in study.load.error if isinstance(study.load.error, LoadRange) else ():
        for area, fractions in by_area.items():
            if max(fractions) > 1:
                problem = f"found {max(fractions):g}. Give a fraction of the area's load, from 0 to 1."
                raise study.error(("load", "error", side, str(area)), problem)


def _check_line_keys(study: Study) -> None:
    seen: dict[frozenset[int], str] = {}
    for written in study.grid.line_limits_mw:
        key = ("grid", "line_limits_mw", written)
        if not (match := _BUS_PAIR.fullmatch(written)):
            raise study.error(key, "is not a pair of buses. Write it as FROM-TO, such as 4-5.")
        ends = frozenset(map(int, match.groups()))
        if ends in seen:
            raise study.error(key, f"is the same line as {seen[ends]}. Keep one.")
        seen[ends] = written


def _check_unique(study: Study, names: dict[Key, str]) -> None:
    seen: set[str] = set()
    for key, name in names.items():
        if name in seen:
            raise study.error((*key, "name"), f"{name!r} is used twice. Rename one.")
        seen.add(name)


def _check_farm_names(study: Study, key: Key, names: Iterable[str]) -> None:
    farms = dict.fromkeys(farm.name for farm in study.farms)
    for name in names:
        if name not in farms:
            listed = "wind.farms or solar.farms" if study.solar.farms else "wind.farms"
            raise study.error(key, f"there is no farm {name!r} in {listed}. {suggestion(name, farms)}")


def _check_battery(study: Study, key: Key, battery: Battery) -> None:
    levels = battery.levels_mwh
    if any(upper <= lower for lower, upper in pairwise(levels)):
        raise study.error(
            (*key, "levels_mwh"), f"found {list(levels)}. List them in rising order, each once."
        )
    for name, charge_mwh in (("initial_mwh", battery.initial_mwh), ("final_mwh", battery.final_mwh)):
        if charge_mwh is not None and not levels[0] <= charge_mwh <= levels[-1]:
            raise study.error(
                (*key, name),
                f"{charge_mwh:g} is outside levels_mwh of battery {battery.name!r}. "
                f"Give a charge from {levels[0]:g} to {levels[-1]:g}.",
            )
    if (battery.final_mwh or 0) > battery.initial_mwh and not study.control.battery_schedule:
        problem = "only a schedule can raise the charge. Set control.battery_schedule: true, or remove this."
        raise study.error((*key, "final_mwh"), problem)
    for curve in CURVE_KEYS:
        if (count := len(getattr(battery, curve))) not in (1, len(levels) - 1):
            raise study.error(
                (*key, curve),
                f"has {count} values, but levels_mwh makes {len(levels) - 1} segment(s). "
                "Give one number, or one per segment.",
            )
    _check_farm_names(study, (*key, "responds_to"), battery.responds_to or ())
    _check_candidate(study, key, battery)


def _check_candidate(study: Study, key: Key, battery: Battery) -> None:
    if not (build := battery.build):
        if not isinstance(battery.bus, int):
            raise study.error(
                (*key, "bus"), "only a candidate may name several buses. Give one, or add `build`."
            )
        return
    if isinstance(battery.bus, tuple) and len(set(battery.bus)) < len(battery.bus):
        raise study.error((*key, "bus"), "names a bus twice. List each once.")
    if not battery.power_mw:
        raise study.error((*key, "charge_mw"), "a candidate's power limits give its shape. Make one above 0.")
    limited = [limit is not None for limit in (build.max_mw, build.max_mwh)]
    if not (build.cost_per_mw_year or build.cost_per_mwh_year or (any if build.hours else all)(limited)):
        problem = (
            f"{battery.name!r} is free and unlimited, so no size is best. Give a cost, or max_mw and max_mwh."
        )
        raise study.error((*key, "build"), problem)


def _check_row(study: Study, key: Key, row: Row) -> None:
    _check_farm_names(study, (*key, "excess"), row.excess)
    _check_farm_names(study, (*key, "shortfall"), row.shortfall)
    if not row.excess and not row.shortfall:
        raise study.error(key, "weighs no farm. Add `excess` or `shortfall`, or remove the row.")
    if row.periods != "each" and len(row.limit) > 1:
        raise study.error((*key, "limit"), "a row summed over periods has one limit. Give one number.")
    if isinstance(row.periods, str):
        return
    if max(row.periods) > study.horizon.periods or len(set(row.periods)) < len(row.periods):
        raise study.error(
            (*key, "periods"),
            f"found {list(row.periods)}. List periods from 1 to {study.horizon.periods}, each once.",
        )
