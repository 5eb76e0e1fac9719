"""What a block offers the cutting-plane loop: it measures a candidate's violation, and cuts it off."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Protocol

from battopf.lp.program import Changes, Solution

# MW or MWh. A tenth of what certification allows, so that validation's own rounding cannot tip a plan over.
TOLERANCE = 1e-5

Candidate = Solution
"""A solution of the master. It becomes a plan once no block finds it violated."""


class Finding(NamedTuple):
    violation: float = 0.0
    cuts: int = 0


class Separator(Protocol):
    def separate(self, candidate: Candidate) -> Finding:
        """Add rows that every plan meets and the candidate does not."""


class Disjunctions(Separator, Protocol):
    """Either-or constraints. They are not convex, so cuts alone may not remove a candidate."""

    def branch(self, candidate: Candidate) -> None:
        """Add binaries for the disjunctions that the candidate violates."""

    def restrict(self, anchor: Candidate, changes: Changes) -> Separator:
        """Choose each one's side as the anchor does. The master then gives plans, but no lower bound."""


class Cost(Protocol):
    def cost(self, candidate: Candidate) -> float:
        """The true cost, which the master's objective may understate."""


def combined(findings: Iterable[Finding]) -> Finding:
    violations, cuts = zip(Finding(), *findings, strict=True)
    return Finding(max(violations), sum(cuts))


class Together:
    """Several separators as one."""

    def __init__(self, parts: Sequence[Separator]) -> None:
        self._parts = parts

    def separate(self, candidate: Candidate) -> Finding:
        return combined(part.separate(candidate) for part in self._parts)
