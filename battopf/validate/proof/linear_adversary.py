"""The worst point of W for each limit that is linear in the errors."""

from collections.abc import Iterator

import numpy as np

from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.limits import Limits
from battopf.validate.model.problem import Problem
from battopf.validate.proof.findings import Findings

# A quick bound this close to the limit settles a constraint, and spares the LP.
SETTLED = TOLERANCE / 100
# Solved even when the quick bounds settle them, so that the replay always meets the tightest points.
_ALWAYS_SOLVED = 4


def linear_findings(problem: Problem, limits: Limits) -> Iterator[Findings]:
    """Each limit is two constraints, max ±gains·w ≤ margin. Quick bounds settle most, and LPs the rest."""
    section = problem.section(limits.periods)
    gains, margin = limits.both_ways()
    swing = section.upper_bounds(gains, enough=margin)
    excess = swing - margin
    by_bound = ~np.isposinf(margin)
    moving = np.flatnonzero(by_bound & (swing > SETTLED))
    tightest = moving[np.argsort(-excess[moving], kind="stable")[:_ALWAYS_SOLVED]]
    solved = np.union1d(moving[excess[moving] > SETTLED], tightest)
    by_bound[solved] = False
    maxima = section.maximise(gains[solved])

    def worst_point(position: int) -> np.ndarray:
        errors = np.zeros(problem.errors.reach.shape[1:])
        errors[limits.periods] = maxima.points[position].reshape(len(limits.periods), -1)
        return errors

    elements, periods = np.tile(limits.elements, 2), np.full(len(margin), limits.periods[-1])
    yield Findings(limits.family, elements, periods, excess).only(by_bound)
    yield Findings(
        limits.family, elements[solved], periods[solved], maxima.bound - margin[solved], worst_point
    )
