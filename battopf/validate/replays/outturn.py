"""What a plan would really cost and spill, once the errors have come and its responders have answered."""

from dataclasses import dataclass

import numpy as np

from battopf.validate.model.cost import cycle_prices, generator_rates, has_straight_cost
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
    total, prices, is_straight = 0.0, cycle_prices(problem), has_straight_cost(problem)
    for t, errors in enumerate(delivered_mw):
        moves = plan.generator_shares[t].any(axis=1)
        # Along a straight line, all trajectories together cost as much as their mean does each time.
        mean = errors.mean(axis=1, keepdims=True)
        total += errors.shape[1] * _extra_rate(problem, plan, t, moves & is_straight[t], mean)
        total += _extra_rate(problem, plan, t, moves & ~is_straight[t], errors)
        if prices.any():
            schedule_mw = plan.schedule_mw[t, :, None]
            given_mw = np.maximum(-schedule_mw - plan.battery_shares[t] @ errors, 0) - np.maximum(
                -schedule_mw, 0
            )
            total += float(np.sum(prices @ given_mw))
    return problem.hours * total


def _extra_rate(problem: Problem, plan: Plan, t: int, chosen: np.ndarray, errors: np.ndarray) -> float:
    """The hourly cost of these generators' responses, summed over errors by (source, trajectory)."""
    if not len(at := np.flatnonzero(chosen)):
        return 0.0
    responses_mw = np.pad(errors.T @ plan.generator_shares[t, at].T, [(1, 0), (0, 0)])
    rates = generator_rates(problem, t, plan.output_mw[t, at] - responses_mw, at).sum(axis=1)
    return float(np.sum(rates - rates[0]))


def spilled_mwh(problem: Problem, errors: np.ndarray) -> np.ndarray:
    """`errors` are the wind's, by (trajectory, period, source)."""
    wind_mw = problem.wind_mw + errors[:, :, : len(problem.farm_bus)]
    return problem.hours * np.maximum(wind_mw - problem.caps_mw, 0).sum(axis=0)
