"""The paper's cutting-plane loop."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding, Separator, combined


class Round(NamedTuple):
    candidate: Candidate
    finding: Finding
    convex_cuts: int
    saw_disjunctions: bool
    is_last: bool


def cutting_planes(
    solve: Callable[[], Candidate], convex: Separator, disjunctions: Separator
) -> Iterator[Round]:
    """The paper's three steps, until no cut is left to add or the cuts move nothing."""
    previous = None
    while True:
        # Step 1: solve the master.
        candidate = solve()
        unmoved = previous is not None and np.array_equal(candidate.x, previous.x)
        # Steps 2 and 3: each limit finds its worst error, and adds the cut for it if that breaks the limit.
        found = convex.separate(candidate)
        # Disjunctions get their turn once the convex limits are met.
        met = found.violation <= TOLERANCE or not found.cuts or unmoved
        finding = combined([found, disjunctions.separate(candidate)]) if met else found
        is_last = unmoved or not finding.cuts
        yield Round(candidate, finding, found.cuts, met, is_last)
        if is_last:
            return
        previous = candidate
