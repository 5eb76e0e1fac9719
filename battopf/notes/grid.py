"""Notes on keys that meet something else in the case than they expect."""

from collections.abc import Iterator

import numpy as np

from battopf.grid.case import Case
from battopf.grid.commitment_check import committed_units
from battopf.grid.in_service import left_out
from battopf.study import Study, by_period
from battopf.study.messages import named

# Slow steam units manage 1 % of their capacity a minute. Read as half-hourly, 5 % a minute comes to this.
_SLOWEST_FRACTION_PER_HOUR = 0.1


def out_of_service(study: Study, case: Case) -> Iterator[str]:
    for (section, name), kind, numbers in left_out(study, case):
        which = named(kind, "buses" if kind == "bus" else f"{kind}s", numbers)
        unserved = section == "load" and any(any(getattr(study.load, name)[number]) for number in numbers)
        yield (
            f"{section}.{name}: {case.name} has {which} out of service, so "
            f"{'that load is not served' if unserved else 'those values are not used'}. "
            "If that is not meant, change the case."
        )


def loads_out_of_reach(study: Study, case: Case) -> Iterator[str]:
    load, units = study.load, case.generators
    given = {
        "load.scale": set(by_period(load.scale, study.horizon.periods)) != {1.0},
        "load.error": load.error,
        "load.by_area_mw": load.by_area_mw,
    }
    if not (keys := ", ".join(key for key, is_given in given.items() if is_given)):
        return
    dispatchable = units[(units.min_mw < 0) & (units.max_mw == 0)]  # as MATPOWER's isload
    if len(dispatchable):
        yield (
            f"{keys}: only the buses' loads change. The dispatchable load of "
            f"{named('generator', 'generators', dispatchable.generator.tolist())}, up to "
            f"{-dispatchable.min_mw.sum():g} MW, stays as in the case. To make it follow, switch it off "
            "there and give it as a bus's load."
        )
    elif not case.buses.load_mw.any() and not load.by_bus_mw:
        yield f"{keys}: no effect, since no bus of {case.name} has a load. Give loads in load.by_bus_mw."


def ramps(study: Study, case: Case) -> Iterator[str]:
    for name in ("ramp_mw_per_hour", "ramp_down_mw_per_hour"):
        yield from _ramps(study, case, f"grid.{name}", getattr(study.grid, name))
    is_used = study.grid.ramp_mw_per_hour or study.grid.ramp_down_mw_per_hour or study.control.commitment
    if study.generators.initial_mw and not is_used:
        yield "generators.initial_mw has no effect, since there are no ramps. Add grid.ramp_mw_per_hour."


def _ramps(study: Study, case: Case, key: str, written: object) -> Iterator[str]:
    if written == "case" and not case.generators.ramp_30_mw.any():
        yield (
            f"{key}: `case` has no effect, since no generator of {case.name} has a RAMP_30. "
            "Give the limits by generator."
        )
    elif (
        written
        and study.horizon.periods == 1
        and not (study.generators.initial_mw or study.control.commitment)
    ):
        yield f"{key} has no effect, since it binds between periods and there is only one. Add periods."
    elif written == "case" and (evidence := _signs_of_ramps_per_minute(case)):
        yield (
            f"{key}: `case` reads RAMP_30 as MW in 30 minutes, but {case.name} seems to hold MW per minute: "
            f"{evidence}. If so, the limits are 30 times too tight. Give them by generator, in MW per hour."
        )


def _signs_of_ramps_per_minute(case: Case) -> str:
    units = case.generators
    limited = units[(units.ramp_30_mw > 0) & (units.ramp_30_mw < units.max_mw) & np.isfinite(units.max_mw)]
    if limited.empty:
        return ""
    if limited.ramp_30_repeats.mean() > 0.5:
        return "it repeats RAMP_AGC or RAMP_10, which are for shorter times"
    fraction_per_hour = (2 * limited.ramp_30_mw / limited.max_mw).median()
    if fraction_per_hour < _SLOWEST_FRACTION_PER_HOUR:
        return f"a typical unit would take {1 / fraction_per_hour:.0f} h to reach its maximum"
    return ""


def units_that_cannot_switch(study: Study, case: Case) -> Iterator[str]:
    units = list(committed_units(study, case)) if study.control.commitment else []
    for verb in ("start", "stop"):
        limits_mw = [(unit, getattr(unit.stated, f"{verb}_mw")) for unit in units]
        if stuck := [unit.number for unit, mw in limits_mw if mw is not None and mw < unit.min_mw.min()]:
            yield (
                f"generators.commitment: {named('generator', 'generators', stuck)} can never {verb}, since "
                f"{verb}_mw is below the minimum output. If that is not meant, raise it."
            )


def emergency_ratings(study: Study, case: Case) -> Iterator[str]:
    if not (security := study.security):
        return
    normal_mw = case.ratings_mw(study.grid.line_limits_mw)
    if not np.isfinite(normal_mw).any():
        yield f"security: no branch of {case.name} has a rating, so no outage limits the plan. Add ratings."
    elif isinstance(security.rating, str):
        yield from _rating_column(case, security.rating, normal_mw)
    if not security.outages:
        yield "security.outages: there is no outage to survive. List some, or give `all`."
    watch = security.watch or ()
    if idle := sorted({row for row, *_ in case.idle_branches}.intersection(watch)):
        which = named("branch", "branches", idle)
        yield f"security.watch: {case.name} has {which} out of service. Check the list."
    if unrated := sorted(set(case.branches.branch[np.isinf(normal_mw)].tolist()).intersection(watch)):
        which = named("branch", "branches", unrated)
        yield f"security.watch: there is no rating to check for {which}. Give one in grid.line_limits_mw."


def _rating_column(case: Case, column: str, normal_mw: np.ndarray) -> Iterator[str]:
    branches = case.branches
    is_higher = branches[f"{column}_mw"] > normal_mw
    if not is_higher.any():
        yield (
            f"security.rating: {column.upper()} is nowhere above RATE_A in {case.name}, so the "
            "normal limits hold after an outage too. To allow more, give a factor such as 1.2."
        )
    elif lowered := branches.branch[is_higher & (branches.rate_mw > normal_mw)].tolist():
        yield (
            f"security.rating: after an outage, {named('branch', 'branches', lowered)} may still carry "
            f"the {column.upper()} of {case.name}, which grid.line_limits_mw does not lower. "
            "To follow those limits, give a factor such as 1.2."
        )
