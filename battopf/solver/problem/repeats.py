"""Solving identical periods once.

A series' last value repeats, so long horizons often end in many equal periods. When only the batteries'
energy ties periods together and all is convex, averaging a plan over equal periods keeps it feasible and
costs no more. So some optimal plan repeats itself, and equal periods can be solved as one longer period.
"""

from dataclasses import replace

import numpy as np

from battopf.solver.problem.problem import Problem


def merge_repeats(problem: Problem) -> tuple[Problem, np.ndarray]:
    """The problem with each distinct period once, and for each original period its place there."""
    if not _order_is_free(problem):
        return problem, np.arange(problem.periods)
    places: dict[bytes, int] = {}
    merged_period = np.array(
        [places.setdefault(_data(problem, period), len(places)) for period in range(problem.periods)]
    )
    firsts = np.unique(merged_period, return_index=True)[1]
    merged = replace(
        problem,
        hours=np.bincount(merged_period, problem.hours),
        load_mw=problem.load_mw[firsts],
        forecast_mw=problem.forecast_mw[firsts],
        caps_mw=problem.caps_mw[firsts],
        units=problem.units.in_periods(firsts),
        errors=problem.errors.in_periods(firsts),
    )
    return merged, merged_period


def _order_is_free(problem: Problem) -> bool:
    return not (
        problem.study.control.battery_schedule
        or problem.units.two_way.size
        or len(problem.errors.coupling_rows)
        or np.isfinite(problem.ramp_mw_per_hour).any()
        or any(any(curves.tapers()) for curves in problem.batteries)
    )


def _data(problem: Problem, period: int) -> bytes:
    units, errors = problem.units, problem.errors
    by_period = [problem.load_mw, problem.forecast_mw, problem.caps_mw, units.min_mw, units.max_mw]
    by_period += [units.quadratic, units.slopes, units.intercepts]
    parts = [*(values[period] for values in by_period), errors.box_mw[:, period], errors.period_rows[period]]
    return b"".join(part.tobytes() for part in parts)
