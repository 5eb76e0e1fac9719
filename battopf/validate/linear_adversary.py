"""The worst point of W for each limit that is linear in the errors."""

from collections.abc import Iterator

import numpy as np

from battopf.validate.families import TOLERANCE
from battopf.validate.findings import Findings
from battopf.validate.limits import Limits
from battopf.validate.problem import Problem

# A quick bound this close to the limit settles a constraint, and spares the LP.
SETTLED = TOLERANCE / 100
# Solved even when the quick bounds settle them, so that the replay always meets the tightest points.
_ALWAYS_SOLVED = 2


def linear_findings(problem: Problem, limits: Limits) -> Iterator[Findings]:
    for sign, limit in [(1, limits.high), (-1, limits.low)]:
        yield from _one_side(problem, limits, sign * limits.gains, sign * (limit - limits.nominal))


def _one_side(problem: Problem, limits: Limits, gains: np.ndarray, margin: np.ndarray) -> Iterator[Findings]:
    """max gains·w ≤ margin."""
    section = problem.section(limits.periods)
    swing = section.upper_bounds(gains, enough=margin)
    excess = swing - margin
    finite = ~np.isposinf(margin)
    moving = np.flatnonzero(finite & (swing > SETTLED))
    tightest = moving[np.argsort(-excess[moving], kind="stable")[:_ALWAYS_SOLVED]]
    solved = np.union1d(moving[excess[moving] > SETTLED], tightest)
    maxima = section.maximise(gains[solved])

    def worst_point(position: int) -> np.ndarray:
        errors = np.zeros(problem.errors.reach.shape[1:])
        errors[limits.periods] = maxima.points[position].reshape(len(limits.periods), -1)
        return errors

    periods = np.full(len(margin), limits.periods[-1])
    finite[solved] = False
    yield Findings(limits.family, limits.elements, periods, excess).only(finite)
    exact = maxima.bound - margin[solved]
    yield Findings(limits.family, limits.elements[solved], periods[solved], exact, worst_point)
