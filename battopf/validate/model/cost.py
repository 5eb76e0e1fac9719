"""A plan's cost, from its own numbers."""

import numpy as np
import pandas as pd

from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem


def period_costs(problem: Problem, plan: Plan) -> np.ndarray:
    """Δ·Σ c(p) in each period, with constant terms and the DC lines' costs."""
    case, stated = problem.case, problem.study.generators
    count = len(case.generators)
    rates = _curve_rates(case.generators, case.cost_lines, "generator", plan.output_mw)
    price = problem.by_generator(stated.cost_per_mwh, np.full(count, np.nan))
    rates = np.where(np.isnan(price), rates, price * plan.output_mw)
    rates *= problem.by_generator(stated.cost_scale, np.ones(count))
    transfers = _curve_rates(case.dclines, case.dcline_cost_lines, "dcline", plan.sent_mw)
    return problem.hours * (rates.sum(axis=1) + transfers.sum(axis=1))


def _curve_rates(elements: pd.DataFrame, lines: pd.DataFrame, key: str, power_mw: np.ndarray) -> np.ndarray:
    """The hourly cost by (period, element): a square term plus the highest of the element's lines."""
    owner = pd.Index(elements[key]).get_indexer(lines[key])
    heights = power_mw[:, owner] * lines["slope"].to_numpy(float) + lines["intercept"].to_numpy(float)
    highest = np.full(power_mw.shape, -np.inf)
    np.maximum.at(highest.T, owner, heights.T)
    return elements["cost_quadratic"].to_numpy(float) * power_mw**2 + highest
