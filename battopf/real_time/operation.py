"""The steps of one horizon. Each reads its own period's outturn, and nothing later."""

import math
from collections.abc import Iterator

import numpy as np

from battopf.real_time.aims import Aims
from battopf.real_time.guard import Guard, Rule
from battopf.real_time.outturn import Outturn
from battopf.real_time.step import SetPoints, cheapest_step
from battopf.real_time.window import State, Windows
from battopf.solver.problem.network import FlowConstraint
from battopf.solver.problem.problem import Problem
from battopf.study.records import RealTime


def operate(
    problem: Problem,
    on: np.ndarray,
    outturn: Outturn,
    rule: Rule | None,
    reserve_mw: np.ndarray | float = 0.0,
) -> Iterator[tuple[SetPoints, State]]:
    """Each period's set-points, and the state that they leave. Without a `rule`, nothing is guarded.

    `reserve_mw` is what a reserve rule holds, by period. The batteries aim to stay charged for it.
    """
    settings, windows, state = problem.real_time or RealTime(), Windows(problem, on), State.initial(problem)
    ahead = max(1, math.ceil(settings.look_ahead_hours / problem.hours[0] - 1e-9))
    guard, lines = Guard(problem, rule) if rule else None, set[FlowConstraint]()
    aims = Aims(
        problem, windows, ahead, settings.lost_load_cost_per_mwh, reserve_mw * np.ones(problem.periods)
    )
    for period in range(len(outturn.farms_mw)):
        periods = slice(period, min(period + ahead, problem.periods))
        window = windows.of(periods, state, *outturn.expected(problem, periods))
        bounds = guard.bounds(period, outturn, state.charge_mwh) if guard else None
        points = cheapest_step(
            window, aims.after(periods, outturn), settings.lost_load_cost_per_mwh, bounds, lines
        )
        points = points._replace(on=points.on & windows.may_be_on(period))
        if guard and bounds:
            guard.record(bounds, points.charging_mw)
        state = _after(problem, state, points)
        yield points, state


def _after(problem: Problem, state: State, points: SetPoints) -> State:
    hours, moves = problem.hours[0], zip(problem.batteries, state.charge_mwh, points.charging_mw, strict=True)
    return State(
        on=points.on,
        hours_off=np.where(points.on, 0.0, state.hours_off + hours),
        output_mw=np.where(points.on, points.output_mw, np.nan),
        charge_mwh=np.array([each.curves.step(charge, hours * power) for each, charge, power in moves]),
    )
