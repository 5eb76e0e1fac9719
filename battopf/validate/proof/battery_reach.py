"""How far the errors can push each battery, in one period and over the horizon."""

from functools import cached_property

import numpy as np

from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem

SIGNS = (1, -1)
"""By direction: charging answers a surplus, and discharging a shortfall."""


class BatteryReach:
    """Shares are not negative, so the errors that push a battery furthest one way all have one sign."""

    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        periods, batteries, sources = plan.battery_shares.shape
        self.power_mw = np.zeros((2, periods, batteries))
        """max ±Σλw, by (direction, period, battery)."""
        self.points = np.zeros((2, periods, batteries, sources))
        for t, shares in enumerate(plan.battery_shares):
            maxima = problem.section(range(t, t + 1)).maximise(np.vstack([shares, -shares]))
            self.power_mw[:, t] = maxima.bound.reshape(2, batteries)
            self.points[:, t] = maxima.points.reshape(2, batteries, sources)

    @cached_property
    def over_horizon(self) -> tuple[np.ndarray, np.ndarray]:
        """max Δ·Σ_t u^± by (direction, battery), and its points by (direction, battery, period, source)."""
        problem = self.problem
        if not problem.errors.time_coupled:
            return problem.hours * self.power_mw.sum(axis=1), self.points.swapaxes(1, 2)
        periods, batteries, sources = self.plan.battery_shares.shape
        gains = problem.hours * self.plan.battery_shares.swapaxes(0, 1).reshape(batteries, periods * sources)
        maxima = problem.section(range(periods)).maximise(np.vstack([gains, -gains]))
        return maxima.bound.reshape(2, batteries), maxima.points.reshape(2, batteries, periods, sources)

    @cached_property
    def moved_mwh(self) -> np.ndarray:
        """A bound on the energy moved before each period and after the last, by (direction, period, battery).

        It is exact on a per-period set, and at the end of the horizon on any set.
        """
        each_at_worst = np.pad(self.problem.hours * self.power_mw.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
        return np.minimum(each_at_worst, self.over_horizon[0][:, None, :])

    @cached_property
    def scheduled_mw(self) -> np.ndarray:
        """The greatest power each way with the schedule's part, by (direction, period, battery)."""
        return self.power_mw + np.stack([self.plan.schedule_mw, -self.plan.schedule_mw])

    @cached_property
    def planned_mwh(self) -> np.ndarray:
        """The charge if the forecast comes true, by (battery, period's start)."""
        return self.problem.fleet.trajectory(self.problem.hours * self.plan.schedule_mw.T)

    @cached_property
    def envelope_mwh(self) -> tuple[np.ndarray, np.ndarray]:
        """The highest and lowest trajectories of charge, by (battery, period's start)."""
        fleet, hours = self.problem.fleet, self.problem.hours
        return fleet.trajectory(hours * self.scheduled_mw[0].T), fleet.trajectory(
            -hours * self.scheduled_mw[1].T
        )

    def push(self, battery: int, history: int | None, period: int, direction: int) -> np.ndarray:
        """Errors that push a battery one way (or not at all) before a period, and then `direction` in it."""
        errors = np.zeros(self.problem.errors.reach.shape[1:])
        if history is not None:
            errors[:period] = self.points[history, :period, battery]
        errors[period] = self.points[direction, period, battery]
        return errors
