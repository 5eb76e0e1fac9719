"""The shares that a plan takes where nothing else decides them."""

import numpy as np

from battopf.solver.problem.problem import Problem
from battopf.solver.problem.units import UNLIMITED_MW

_TRACE = 1e-12


def by_power_limit(problem: Problem, sizes: np.ndarray | float = 1.0) -> np.ndarray:
    """The shares of a plan that has not looked at W: in proportion to each responder's power limit."""
    units, sharing = problem.units, problem.sharing
    batteries = [
        (curves.initial_limit_mw(0) + curves.initial_limit_mw(1)) / 2 for curves in problem.batteries
    ]
    ranges_mw = np.minimum(units.max_mw - units.min_mw, UNLIMITED_MW)[:, sharing.generators]
    limits_mw = np.hstack([np.tile(np.multiply(batteries, sizes), (problem.periods, 1)), ranges_mw])
    weights = limits_mw[:, :, None] * sharing.answers
    weights = np.where(weights.any(axis=1, keepdims=True), weights, sharing.answers)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), _TRACE)
