"""What a plan would really cost and spill, once the errors have come and its responders have answered."""

from dataclasses import dataclass

import numpy as np

from battopf.validate.model.cost import cycle_prices, generator_rates
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem


@dataclass
class Outturn:
    """Sums over trajectories."""

    extra_cost: float
    """Beyond the plan's own."""
    spilled_mwh: np.ndarray
    """By (period, farm): the wind above the caps."""

    def extend(self, later: "Outturn") -> None:
        self.extra_cost += later.extra_cost
        self.spilled_mwh += later.spilled_mwh


def extra_cost(problem: Problem, plan: Plan, delivered_mw: np.ndarray) -> float:
    """Generators move along their cost curves, and batteries pay for all that they deliver.

    `delivered_mw` is by (period, source, trajectory). The charge that a battery gains or loses has no price.
    """
    total, prices = 0.0, cycle_prices(problem)
    for t, errors in enumerate(delivered_mw):
        moving = np.flatnonzero(plan.generator_shares[t].any(axis=1))
        if len(moving):
            responses_mw = np.pad(errors.T @ plan.generator_shares[t, moving].T, [(1, 0), (0, 0)])
            rates = generator_rates(problem, t, plan.output_mw[t, moving] - responses_mw, moving).sum(axis=1)
            total += float(np.sum(rates - rates[0]))
        if prices.any():
            schedule_mw = plan.schedule_mw[t, :, None]
            given_mw = np.maximum(-schedule_mw - plan.battery_shares[t] @ errors, 0) - np.maximum(
                -schedule_mw, 0
            )
            total += float(np.sum(prices @ given_mw))
    return problem.hours * total


def spilled_mwh(problem: Problem, errors: np.ndarray) -> np.ndarray:
    """`errors` are the wind's, by (trajectory, period, source)."""
    wind_mw = problem.wind_mw + errors[:, :, : len(problem.farm_bus)]
    return problem.hours * np.maximum(wind_mw - problem.caps_mw, 0).sum(axis=0)
