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
    def envelope_mwh(self) -> np.ndarray:
        """The highest and lowest charge, by (direction, battery, period's start): the tighter of two bounds.

        One lets every period's worst case happen at once. The other is the planned charge plus its drift.
        """
        fleet, hours = self.problem.fleet, self.problem.hours
        paths = [
            fleet.trajectory(sign * hours * power_mw.T)
            for sign, power_mw in zip(SIGNS, self.scheduled_mw, strict=True)
        ]
        if not (self.problem.errors.time_coupled and self.problem.study.control.battery_schedule):
            return np.array(paths)
        up_mwh, down_mwh = self._drift[0]
        return np.array(
            [
                np.minimum(paths[0], self.planned_mwh + up_mwh),
                np.maximum(paths[1], self.planned_mwh - down_mwh),
            ]
        )

    @cached_property
    def _drift(self) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Bounds on the distance from the planned charge, and by period the errors up to it that attain them.

        A response moves the charge by at most the curves' steepest slope per MWh. Where efficiencies differ
        by segment, each later step can stretch that distance by their ratio.
        """
        problem, fleet = self.problem, self.problem.fleet
        slopes = np.stack([1 / fleet.taken_in.slopes, 1 / fleet.delivered.slopes])
        steepest, stretch = slopes.max(axis=(0, 2)), (slopes.max(axis=2) / slopes.min(axis=2)).max(axis=0)
        shares = self.plan.battery_shares.swapaxes(0, 1)
        drift, points = np.zeros((2, len(shares), problem.periods + 1)), {}
        for t in range(problem.periods if len(shares) else 0):
            growth = np.exp(np.minimum(np.outer(np.log(stretch), np.arange(t, -1, -1)), 100))
            gains = (problem.hours * steepest[:, None] * growth)[:, :, None] * shares[:, : t + 1]
            gains = gains.reshape(len(shares), -1)
            maxima = problem.section(range(t + 1)).maximise(np.vstack([gains, -gains]))
            # Past that size the stretch is capped above, and so bounds nothing.
            drift[:, :, t + 1] = np.where(t * np.log(stretch) < 100, maxima.bound.reshape(2, -1), np.inf)
            points[t] = maxima.points.reshape(2, len(shares), t + 1, -1)
        return drift, points

    def furthest(self, battery: int, period: int, direction: int) -> np.ndarray:
        """Errors that take a scheduled battery's charge far one way by the end of a period."""
        errors = self.push(battery, direction, period, direction)
        if self.problem.errors.time_coupled:
            errors[: period + 1] = self._drift[1][period][direction, battery]
        return errors

    def push(self, battery: int, history: int | None, period: int, direction: int) -> np.ndarray:
        """Errors that push a battery one way (or not at all) before a period, and then `direction` in it."""
        errors = np.zeros(self.problem.errors.reach.shape[1:])
        if history is not None:
            errors[:period] = self.points[history, :period, battery]
        errors[period] = self.points[direction, period, battery]
        return errors
