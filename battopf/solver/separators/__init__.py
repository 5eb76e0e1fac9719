"""One separator for each family of constraints. It measures a candidate's violation and cuts it off."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from battopf.solver.master.candidate import Candidate

# MW or MWh. A tenth of what certification allows, so that validation's own rounding cannot tip a plan over.
TOLERANCE = 1e-5


class Finding(NamedTuple):
    violation: float
    cuts: int


class Separator(Protocol):
    def separate(self, candidate: Candidate) -> Finding:
        """Add rows that every plan meets and the candidate does not."""


class Disjunctions(Separator, Protocol):
    """A family that is not convex, so that cuts alone may not remove a candidate."""

    def branch(self, candidate: Candidate) -> int:
        """Add binaries for the disjunctions that the candidate violates, and say how many rows that took."""

    def restrict(self, anchor: Candidate) -> Separator:
        """Settle the disjunctions the anchor's way. The master is then safe, but no lower bound."""

    def release(self) -> None:
        """Undo `restrict`."""


def combined(findings: list[Finding]) -> Finding:
    return Finding(
        max((found.violation for found in findings), default=0.0), sum(found.cuts for found in findings)
    )


class Together:
    """Several separators as one."""

    def __init__(self, families: Sequence[Separator]) -> None:
        self._families = families

    def separate(self, candidate: Candidate) -> Finding:
        return combined([family.separate(candidate) for family in self._families])


class AllDisjunctions(Together):
    def __init__(self, *families: Disjunctions) -> None:
        super().__init__(families)
        self._disjunctions = families

    def branch(self, candidate: Candidate) -> int:
        return sum(family.branch(candidate) for family in self._disjunctions)

    def restrict(self, anchor: Candidate) -> Separator:
        return Together([family.restrict(anchor) for family in self._disjunctions])

    def release(self) -> None:
        for family in self._disjunctions:
            family.release()
