"""Of the plans with the optimal dispatch, one whose shares are even.

Where no line binds, the cost does not decide the shares, and the simplex returns a corner: a few responders
at their limits and the rest idle. That is as safe inside W as any other choice, but breaks at once outside.
"""

import numpy as np

from battopf.solve.candidate import Candidate
from battopf.solve.program import NO_COLUMN
from battopf.solve.tables import by_power_limit

# Above each of these multiples of its even share, a share costs that much more per unit, like a square.
_STEPS = np.array([1.0, 1.25, 1.6, 2.0, 3.0])


def prefer_even_shares(candidate: Candidate) -> bool:
    """Fix what the cost decided, and put a cost on uneven shares. False if none is left to choose."""
    master, program = candidate.master, candidate.master.program
    free = (master.shares != NO_COLUMN) & ~_congested(candidate)[:, None, None]
    if not (free.sum(axis=1) > 1).any():
        return False
    decided = np.setdiff1d(np.append(master.output, master.shares[~free]), NO_COLUMN)
    program.lower()[decided] = program.upper()[decided] = candidate.x[decided]
    columns, first = np.unique(master.shares[free], return_index=True)
    even = candidate.scale * by_power_limit(master.problem)[free][first]
    widths = np.column_stack([np.outer(even, np.diff(_STEPS, prepend=0)), np.ones(len(even))])
    pieces = program.add_columns(widths.shape, upper=widths, cost=np.append(0, _STEPS))
    program.add_rows(np.column_stack([columns, pieces]), np.append(1.0, -np.ones(widths.shape[1])), upper=0.0)
    return True


def _congested(candidate: Candidate) -> np.ndarray:
    """(period,): whether a line has a price. Without duals, every period counts."""
    duals, master = candidate.solution.duals, candidate.master
    if duals is None:
        return np.ones(master.problem.periods, dtype=bool)
    congested = np.zeros(master.problem.periods, dtype=bool)
    for row, limit in master.limits.items():
        if limit.kind == "line" and row < len(duals) and duals[row]:
            congested[limit.period] = True
    return congested
