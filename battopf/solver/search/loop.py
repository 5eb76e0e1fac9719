"""The paper's cutting-plane loop."""

from collections.abc import Iterator
from typing import NamedTuple

from battopf.lp.clock import Clock
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.separators import TOLERANCE, Finding, Separator, combined


class Round(NamedTuple):
    candidate: Candidate
    finding: Finding
    convex_cuts: int
    saw_every_family: bool
    is_last: bool


def cutting_planes(
    master: Master, families: list[Separator], disjunctions: Separator, clock: Clock
) -> Iterator[Round]:
    """The paper's three steps, until no cut is left to add or the cuts move nothing."""
    previous = None
    while True:
        # Step 1: solve the master.
        candidate = Candidate(master, master.solver.solve_relaxed(clock))
        unmoved = previous is not None and candidate.same_as(previous)
        # Steps 2 and 3: each family finds its worst errors, and adds the cuts for those that break it.
        convex = combined([family.separate(candidate) for family in families])
        # Disjunctions get their turn once the convex families are met.
        met = convex.violation <= TOLERANCE or not convex.cuts or unmoved
        finding = combined([convex, disjunctions.separate(candidate)]) if met else convex
        is_last = unmoved or not finding.cuts
        yield Round(candidate, finding, convex.cuts, met, is_last)
        if is_last:
            return
        previous = candidate
