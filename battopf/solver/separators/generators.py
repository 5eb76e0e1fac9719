"""Generators' limits and ramps. With shares, a generator's output is p − u."""

import numpy as np

from battopf.solver.master.master import Limit, Master
from battopf.solver.master.peaks import Peaks
from battopf.solver.problem.units import initial_output_mw
from battopf.solver.separators.response import ResponseLimits, Responses
from battopf.uncertainty import SIGNS


def output_limits(master: Master, peaks: Peaks) -> ResponseLimits:
    """Pmin ≤ p − u ≤ Pmax for every w."""
    problem = master.problem
    side, period, position = np.indices((2, problem.periods, len(problem.sharing.generators))).reshape(3, -1)
    generator = problem.sharing.generators[position]
    limit_mw = np.stack([problem.units.max_mw, problem.units.min_mw])[side, period, generator]
    responses = Responses(
        responders=len(problem.batteries) + position,
        periods=period[:, None],
        weights=-SIGNS[side, None],
        upper=SIGNS[side] * (limit_mw - master.fixed_output_mw[period, generator]),
        limits=[Limit("generator", *key) for key in np.column_stack([generator, period, side]).tolist()],
        base=master.output[period, generator][:, None],
        base_weights=SIGNS[side, None],
    )
    return ResponseLimits(master, peaks, responses)


def ramps(master: Master, peaks: Peaks) -> ResponseLimits:
    """−Δ·down ≤ (p − u)[t] − (p − u)[t−1] ≤ Δ·up, for every w. Before period 1 stands the initial output."""
    problem, count = master.problem, len(master.problem.case.generators)
    initial_mw = initial_output_mw(problem.study, problem.case)
    low, high, fixed = (
        np.vstack([initial_mw, by_period[:, :count]])
        for by_period in (problem.units.min_mw, problem.units.max_mw, master.fixed_output_mw)
    )
    allowed_mw = problem.hours[:, None] * problem.ramp_mw_per_hour[:, None, :]
    side, period, generator = np.nonzero(np.stack([high[1:] - low[:-1], high[:-1] - low[1:]]) > allowed_mw)
    upper = allowed_mw[side, period, generator] - SIGNS[side] * np.diff(fixed, axis=0)[period, generator]
    limits = [Limit("ramp", *key) for key in np.column_stack([generator, period, side]).tolist()]
    periods = np.column_stack([period, np.maximum(period - 1, 0)])
    signs = SIGNS[side, None] * np.column_stack([np.ones(len(period)), -np.sign(period)])
    base = master.output[periods, generator[:, None]]

    responds = np.isin(generator, problem.sharing.generators)
    planned, shared = np.flatnonzero(~responds), np.flatnonzero(responds)
    master.add_limits(base[planned], signs[planned], upper[planned], [limits[row] for row in planned])
    responses = Responses(
        responders=len(problem.batteries) + np.searchsorted(problem.sharing.generators, generator[shared]),
        periods=periods[shared],
        weights=-signs[shared],
        upper=upper[shared],
        limits=[limits[row] for row in shared],
        base=base[shared],
        base_weights=signs[shared],
    )
    return ResponseLimits(master, peaks, responses)
