"""Errors that can really come under caps below the forecast, on which a proof of infeasibility must rest.

Such a cap hides the first part of a shortfall. Each farm that delivers any less has used that whole part of
the budgets of W, so the true set is not convex, and `Problem.capped` plans for a convex one around it.
"""

import numpy as np

from battopf.solver.problem.problem import Problem
from battopf.uncertainty import SHORTFALL, ErrorSet

_MOST_SUBSETS = 8


def real_subsets(uncapped: Problem) -> list[ErrorSet]:
    """Convex sets inside the true one. None if the set that is planned for is the true one.

    In each, some farms and periods have fallen as far as their caps, and only those may deliver less.
    """
    errors, box_mw = uncapped.errors, uncapped.delivered_box_mw(uncapped.caps_mw)
    hidden_mw = np.zeros(box_mw.shape)
    hidden_mw[SHORTFALL] = (errors.box_mw - box_mw)[SHORTFALL] * (box_mw[SHORTFALL] > 0)
    if not errors.loads(hidden_mw).any():
        return []
    entries, subsets = list(map(tuple, np.argwhere(hidden_mw))), []
    for first in range(0, len(entries), -(-len(entries) // _MOST_SUBSETS)):
        taken_mw = _fallen(errors, hidden_mw, entries[first:] + entries[:first])
        subsets.append(errors.beyond(taken_mw, np.where(taken_mw == hidden_mw, box_mw, 0.0)))
    return [*subsets, errors.within(np.where(hidden_mw > 0, 0.0, box_mw))]


def _fallen(errors: ErrorSet, hidden_mw: np.ndarray, entries: list[tuple[int, ...]]) -> np.ndarray:
    """The hidden parts of as many entries, in turn, as fit beside the whole shortfalls of those before."""
    taken_mw, whole_mw = np.zeros((2, *hidden_mw.shape))
    for entry in entries:
        alone = np.zeros(hidden_mw.shape)
        alone[entry] = hidden_mw[entry]
        if (errors.loads(whole_mw + alone)[errors.loads(alone) > 0] < 1 - 1e-9).all():
            taken_mw[entry], whole_mw[entry] = hidden_mw[entry], errors.box_mw[entry]
    return taken_mw
