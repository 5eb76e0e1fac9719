"""Of the plans with the optimal dispatch, one whose shares are even.

Where no line binds, the cost does not decide the shares, and the simplex returns a corner: a few responders
at their limits and the rest idle. That is as safe inside W as any other choice, but breaks at once outside.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from battopf.lp.clock import Stopped
from battopf.lp.program import NO_COLUMN, Infeasible
from battopf.solver.master.candidate import Candidate
from battopf.solver.problem.even_shares import by_power_limit
from battopf.solver.search.outcome import Outcome
from battopf.solver.search.progress import Progress
from battopf.solver.search.search import Search
from battopf.solver.separators import TOLERANCE

# Above each of these multiples of its even share, a share costs that much more per unit, like a square.
_STEPS = np.array([1.0, 1.25, 1.6, 2.0, 3.0])


def with_even_shares(outcome: Outcome, progress: Progress) -> Outcome:
    """With the most even shares that keep its dispatch safe. The model is of no use afterwards."""
    plan = outcome.plan
    if plan and _prefer_even_shares(plan.candidate):
        search = Search(plan.model, progress)
        search.raise_bound(outcome.bound)
        with suppress(Infeasible, Stopped, ArithmeticError):
            last = search.run_restricted(plan.model.disjunctions.restrict(plan.candidate), "even")
            if last.finding.violation <= TOLERANCE:
                # Both are optimal, so the first one's duals still price it.
                solution = replace(plan.candidate.solution, values=last.candidate.solution.values)
                outcome.plan = replace(plan, candidate=Candidate(plan.model.master, solution))
    return outcome


def _prefer_even_shares(candidate: Candidate) -> bool:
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
