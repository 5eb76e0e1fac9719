"""Tables of how far a plan's lines, batteries and totals can go within W."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from battopf.validate.assessment import Assessment
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.limits import Limits
from battopf.validate.model.problem import Problem

# Grids with up to this many limited lines get them all. Larger ones get the most loaded.
_ALL_LINES_UP_TO = 200
_MOST_LOADED = 40

EXTREME_COLUMNS = {
    "line_loading": "period branch from_bus to_bus min_mw max_mw nominal_mw lowest_mw highest_mw "
    "nominal_loading worst_loading",
    "battery_range": "period battery nominal_mwh lowest_mwh highest_mwh most_charge_mw most_discharge_mw",
    "totals": "period demand_mw generation_mw forecast_mw curtailed_mw schedule_mw wind_excess_mw "
    "wind_shortfall_mw load_error_mw generators_up_mw generators_down_mw batteries_up_mw "
    "batteries_down_mw cost",
    "cap_effects": "period farm forecast_mw highest_mw cap_mw held_out_spill_mwh branch overload_mw",
}


def extreme_tables(assessed: Assessment | None) -> dict[str, pd.DataFrame]:
    """Each table of `EXTREME_COLUMNS`, with no rows where there is no plan or no such element."""
    builders = {
        "line_loading": _line_loading,
        "battery_range": _battery_range,
        "totals": _totals,
        "cap_effects": _cap_effects,
    }
    return {
        name: pd.DataFrame(builders[name](assessed) if assessed else None, columns=columns.split())
        for name, columns in EXTREME_COLUMNS.items()
    }


def _loading(lowest: np.ndarray, highest: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The flow as a fraction of the limit in its direction."""
    forward = np.divide(highest, high, out=np.zeros_like(highest), where=high > 0)
    return np.maximum(forward, np.divide(lowest, low, out=np.zeros_like(lowest), where=low < 0))


def _most_loaded(problem: Problem, periods: list[Limits]) -> np.ndarray:
    """Ranked by quick bounds, which are sharpened only for lines that might make the list."""
    low, high = periods[0].low, periods[0].high
    if len(low) <= _ALL_LINES_UP_TO:
        return np.arange(len(low))
    loading = np.max([_loading(lines.nominal, lines.nominal, low, high) for lines in periods], axis=0)
    to_beat = max(np.sort(loading)[-_MOST_LOADED], np.finfo(float).tiny)
    for lines in periods:
        section = problem.section(lines.periods)
        highest = lines.nominal + section.upper_bounds(lines.gains, to_beat * high - lines.nominal)
        lowest = lines.nominal - section.upper_bounds(-lines.gains, lines.nominal - to_beat * low)
        loading = np.maximum(loading, _loading(lowest, highest, low, high))
    return np.sort(np.argsort(-loading, kind="stable")[:_MOST_LOADED])


def _line_loading(assessed: Assessment) -> pd.DataFrame:
    problem = assessed.problem
    periods = [limits for limits in assessed.replayer.limits if limits.family == "line"]
    chosen = _most_loaded(problem, periods)
    tables = []
    for lines in periods:
        gains, nominal, low, high = (a[chosen] for a in (lines.gains, lines.nominal, lines.low, lines.high))
        rise, fall = np.split(problem.section(lines.periods).maximise(np.vstack([gains, -gains])).bound, 2)
        table = problem.case.branches.iloc[lines.elements[chosen]].assign(
            period=lines.periods.stop,
            min_mw=low,
            max_mw=high,
            nominal_mw=nominal,
            lowest_mw=nominal - fall,
            highest_mw=nominal + rise,
            nominal_loading=_loading(nominal, nominal, low, high),
            worst_loading=_loading(nominal - fall, nominal + rise, low, high),
        )
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _battery_range(assessed: Assessment) -> dict[str, np.ndarray]:
    """Charges are at each period's end."""
    problem, reach = assessed.problem, assessed.reach
    highest, lowest = reach.envelope_mwh
    if problem.errors.time_coupled:
        idle = ~assessed.plan.schedule_mw.T.any(axis=1, keepdims=True)
        fleet, (taken_mwh, given_mwh) = problem.fleet, reach.moved_mwh
        highest = np.where(idle, fleet.step(fleet.initial, taken_mwh.T), highest)
        lowest = np.where(idle, fleet.step(fleet.initial, -given_mwh.T), lowest)
    names = [battery.name for battery in problem.study.batteries]
    return {
        "period": np.arange(1, problem.periods + 1).repeat(len(names)),
        "battery": np.tile(np.array(names, dtype=object), problem.periods),
        "nominal_mwh": reach.planned_mwh.T[1:].ravel(),
        "lowest_mwh": lowest.T[1:].ravel(),
        "highest_mwh": highest.T[1:].ravel(),
        "most_charge_mw": np.maximum(reach.scheduled_mw[0], 0).ravel(),
        "most_discharge_mw": np.maximum(reach.scheduled_mw[1], 0).ravel(),
    }


def _totals(assessed: Assessment) -> dict[str, np.ndarray]:
    problem, plan = assessed.problem, assessed.plan
    generators_down, generators_up = problem.worst_swings_mw(plan.generator_shares.sum(axis=1))
    batteries_down, batteries_up = problem.worst_swings_mw(plan.battery_shares.sum(axis=1))
    return {
        "period": np.arange(1, problem.periods + 1),
        "demand_mw": problem.demand_mw.sum(axis=1),
        "generation_mw": plan.output_mw.sum(axis=1),
        "forecast_mw": problem.forecast_mw.sum(axis=1),
        "curtailed_mw": plan.curtailed_mw.sum(axis=1),
        "schedule_mw": plan.schedule_mw.sum(axis=1),
        "wind_excess_mw": problem.fleet_error_mw[0],
        "wind_shortfall_mw": problem.fleet_error_mw[1],
        "load_error_mw": problem.load_error_mw,
        "generators_up_mw": generators_up,
        "generators_down_mw": generators_down,
        "batteries_up_mw": batteries_up,
        "batteries_down_mw": batteries_down,
        "cost": assessed.period_costs,
    }


def _cap_effects(assessed: Assessment) -> pd.DataFrame:
    """Each cap that bites within the set, and the line that would be worst off without that farm's cap."""
    uncapped, problem = assessed.uncapped, assessed.problem
    highest_mw = uncapped.wind_mw + uncapped.errors.reach[0, :, : len(problem.farm_bus)]
    period, farm = np.nonzero(problem.caps_mw < highest_mw - TOLERANCE)
    spilled_mwh = assessed.spilled_mwh.get("held_out", np.full(highest_mw.shape, np.nan))
    lines = [limits for limits in assessed.replayer.limits if limits.family == "line"]
    lost_mw = highest_mw - problem.caps_mw
    guarded = [
        row for t in np.unique(period) for row in _guarded(problem, lines[t], farm[period == t], lost_mw[t])
    ]
    columns = {
        "period": period + 1,
        "farm": np.array(problem.sources, dtype=object)[farm],
        "forecast_mw": uncapped.wind_mw[period, farm],
        "highest_mw": highest_mw[period, farm],
        "cap_mw": problem.caps_mw[period, farm],
        "held_out_spill_mwh": spilled_mwh[period, farm],
        "branch": pd.array([branch for branch, _ in guarded], dtype="Int64"),
        "overload_mw": np.array([overload_mw for _, overload_mw in guarded], dtype=float),
    }
    return pd.DataFrame(columns)


def _guarded(
    problem: Problem, lines: Limits, farms: np.ndarray, lost_mw: np.ndarray
) -> Iterator[tuple[int | None, float]]:
    """An upper estimate: a farm's lost headroom is added in full to each line's worst case."""
    section, (gains, margin) = problem.section(lines.periods), lines.both_ways()
    added_mw = np.maximum(gains[:, farms], 0) * lost_mw[farms]
    enough = margin - added_mw.max(axis=1)
    near = np.flatnonzero(section.upper_bounds(gains, enough) > enough)
    overloads_mw = added_mw[near] + (section.maximise(gains[near]).bound - margin[near])[:, None]
    for overload_mw in overloads_mw.T:
        if overload_mw.max(initial=0) > TOLERANCE:
            line = lines.elements[near[overload_mw.argmax()] % len(lines.elements)]
            yield int(problem.case.branches["branch"].iloc[line]), float(overload_mw.max())
        else:
            yield None, 0.0
