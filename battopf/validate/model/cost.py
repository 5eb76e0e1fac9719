"""A plan's cost, from its own numbers."""

import numpy as np
import pandas as pd

from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem


def generator_rates(
    problem: Problem, period: int, output_mw: np.ndarray, chosen: np.ndarray | slice = np.s_[:]
) -> np.ndarray:
    """The hourly cost of the chosen generators in one period, for outputs by (trial, generator)."""
    case, (price, scale) = problem.case, problem.stated_costs
    rates = _curve_rates(case.generators.iloc[chosen], case.cost_lines, "generator", output_mw)
    return (
        np.where(np.isnan(price[period, chosen]), rates, price[period, chosen] * output_mw)
        * scale[period, chosen]
    )


def has_straight_cost(problem: Problem) -> np.ndarray:
    """(period, generator)"""
    generators, lines = problem.case.generators, problem.case.cost_lines["generator"]
    is_line = ~generators["generator"].isin(lines[lines.duplicated()]) & (generators["cost_quadratic"] == 0)
    return np.asarray(is_line.to_numpy() | ~np.isnan(problem.stated_costs[0]))


def generator_costs(problem: Problem, plan: Plan) -> np.ndarray:
    """Δ·c(p) by (period, generator), with constant terms, while it is on."""
    (price, scale), output_mw = problem.stated_costs, plan.output_mw
    rates = _curve_rates(problem.case.generators, problem.case.cost_lines, "generator", output_mw)
    return problem.hours * np.where(np.isnan(price), rates, price * output_mw) * scale * plan.commitment.on


def idle_cost(problem: Problem, plan: Plan) -> float:
    """What the generators that give nothing are paid, since their curves do not start at zero."""
    return float(generator_costs(problem, plan)[np.abs(plan.output_mw) <= TOLERANCE].sum())


def cost_parts(problem: Problem, plan: Plan, pays_reserve: bool) -> dict[str, np.ndarray]:
    """Each part of the cost, by period."""
    case, study = problem.case, problem.study
    stated = study.generators.reserve_cost_per_mwh
    count = len(case.generators)
    of_generators = (
        problem.for_each_generator(stated, np.zeros(count))
        if isinstance(stated, dict)
        else np.full(count, stated)
    )
    of_batteries = np.array([battery.reserve_cost_per_mwh for battery in study.batteries])
    switching = {
        "starts": plan.commitment.costs(of_starts=True),
        "stops": plan.commitment.costs(of_starts=False),
    }
    transfers = _curve_rates(case.dclines, case.dcline_cost_lines, "dcline", plan.sent_mw)
    return {
        "generation": generator_costs(problem, plan).sum(axis=1),
        **(switching if study.control.commitment else {}),
        "dclines": problem.hours * transfers.sum(axis=1),
        "generator_reserve": _reserve(problem, plan.generator_shares, pays_reserve * of_generators),
        "battery_reserve": _reserve(problem, plan.battery_shares, pays_reserve * of_batteries),
        "cycling": problem.hours * np.maximum(-plan.schedule_mw, 0) @ cycle_prices(problem),
        "overloads": problem.hours * overload_price(problem) * plan.allowances_mw.sum(axis=1),
        "investment": np.full(problem.periods, problem.investment / problem.periods),
    }


def overload_price(problem: Problem) -> float:
    return (problem.study.security and problem.study.security.overload_cost_per_mwh) or 0.0


def cycle_prices(problem: Problem) -> np.ndarray:
    return np.array([battery.cycle_cost_per_mwh for battery in problem.study.batteries], dtype=float)


def _reserve(problem: Problem, shares: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """Δ · Σ price · (max u⁺ + max u⁻)"""
    costs = np.zeros(problem.periods)
    for t, by_responder in enumerate(shares):
        if len(paid := np.flatnonzero(by_responder.any(axis=1) & (prices > 0))):
            held_mw = (
                problem.section(range(t, t + 1))
                .maximise(np.vstack([by_responder[paid], -by_responder[paid]]))
                .bound
            )
            costs[t] = problem.hours * np.tile(prices[paid], 2) @ held_mw
    return costs


def _curve_rates(elements: pd.DataFrame, lines: pd.DataFrame, key: str, power_mw: np.ndarray) -> np.ndarray:
    """The hourly cost by (row, element): a square term plus the highest of the element's lines."""
    owner = pd.Index(elements[key]).get_indexer(lines[key])
    lines, owner = lines[owner >= 0], owner[owner >= 0]
    heights = power_mw[:, owner] * lines["slope"].to_numpy(float) + lines["intercept"].to_numpy(float)
    highest = np.full(power_mw.shape, -np.inf)
    # Each element's first line, then each one's second: a few whole columns at a time.
    rank = pd.Series(owner).groupby(owner).cumcount().to_numpy()
    for at in (rank == number for number in range(rank.max(initial=-1) + 1)):
        highest[:, owner[at]] = np.maximum(highest[:, owner[at]], heights[:, at])
    return elements["cost_quadratic"].to_numpy(float) * power_mw**2 + highest
