"""Branch and cut over the commitment, on the master's own LPs.

A relaxation leaves only a dozen units partly on, and each node is a few hundred pivots from its parent. A
general integer solver needs many times as long, since it branches on one unit at a time where `UnitCounts`
takes all that are alike. Nor can it ask for the cuts that a new commitment needs.
"""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from battopf.lp.arrays import Basis
from battopf.lp.clock import Stopped
from battopf.lp.program import Infeasible
from battopf.solver.formulation.commitment import WHOLE
from battopf.solver.formulation.separation import Candidate, Finding, Together
from battopf.solver.formulation.unit_counts import CountLimit, UnitCounts
from battopf.solver.methods.search import Search

# With the commitment fixed an LP is quick, so a node's is rounded and tried this often.
_NODES_PER_ROUNDING = 4
# Units that are on by more than such a part are rounded up. The root tries all, and nodes the first two.
_ROUNDINGS = (0.3, 0.05, WHOLE)
_NODES_PER_LINE = 50
# Until there is a plan, nodes that cost this part more than the root are set aside.
_FAR = 0.5


class _Node(NamedTuple):
    bound: float
    number: int
    """Settles ties, the same way on every machine."""
    limits: tuple[CountLimit, ...]
    basis: Basis | None


class CommitmentTree:
    """From the open node with the least bound it plunges to a leaf, and leaves the other branches open."""

    def __init__(self, search: Search, root: Candidate) -> None:
        self._search, self._block = search, search.model.commitment
        self._counts = UnitCounts(search.model.master, self._block)
        self._root, self._open = root, [_Node(root.bound, 0, (), root.basis)]
        self._closed_bound, self._tried, self._nodes = math.inf, set[bytes](), 0

    def explore(self, most_nodes: int) -> bool:
        """Whether it came to an end. A gap may remain even so, where other either-ors hold the bound down."""
        search, node = self._search, None
        for part in _ROUNDINGS:
            if not search.is_settled:
                self._try(self._block.rounded(self._root, part), self._root)
        while (node or self._open) and not search.is_settled and self._nodes < most_nodes:
            node = self._visit(node or heapq.heappop(self._open))
            waiting = [each.bound for each in (node, *self._open[:1]) if each]
            search.raise_bound(min(self._closed_bound, search.objective, *waiting))
        search.record("commit", Finding())
        return search.is_settled or not (node or self._open)

    def _visit(self, node: _Node) -> _Node | None:
        """Returns the child to go on with."""
        search, self._nodes = self._search, self._nodes + 1
        if self._nodes % _NODES_PER_LINE == 0:
            search.record("commit", Finding())
        candidate, bound = self._bounded(node)
        if candidate and bound < search.cutoff and self._nodes % _NODES_PER_ROUNDING == 0:
            least_part = _ROUNDINGS[self._nodes // _NODES_PER_ROUNDING % 2]
            self._try(self._block.rounded(candidate, least_part), candidate)
        if not candidate or bound >= search.cutoff or self._block.is_decided(candidate):
            self._closed_bound = min(self._closed_bound, bound)
            return None
        first, second = self._counts.split(candidate)
        heapq.heappush(self._open, _Node(bound, self._nodes, (*node.limits, second), candidate.basis))
        return _Node(bound, self._nodes, (*node.limits, first), None)

    def _bounded(self, node: _Node) -> tuple[Candidate | None, float]:
        try:
            candidate = self._solve(node)
        except Infeasible:
            return None, self._cutoff
        except Stopped:  # one LP that the solver cannot finish costs only its part of the bound
            self._search.run.clock.check()
            return None, node.bound
        return candidate, max(node.bound, candidate.bound)

    @property
    def _cutoff(self) -> float:
        """Without one, the simplex takes very long over a node that has no solution."""
        search, root = self._search, self._root.bound
        if search.cutoff == math.inf:
            return root + _FAR * max(1.0, abs(root))
        # It becomes the bound, which should not rest on the very edge of the gap.
        return search.cutoff + search.gap * max(1.0, abs(search.cutoff)) / 100

    def _solve(self, node: _Node) -> Candidate:
        """Cuts are sought only where the commitment is whole, and may leave it in parts again."""
        search, basis, last = self._search, node.basis, None
        while True:
            with search.changes() as changes:
                self._counts.impose(node.limits, changes)
                candidate, basis = search.solver.solve_node(search.run.clock, self._cutoff, basis), None
            is_unmoved = last is not None and np.array_equal(last.x, candidate.x)
            if is_unmoved or candidate.bound >= search.cutoff or not self._block.is_decided(candidate):
                return candidate
            cuts, last = Together(search.convex).separate(candidate).cuts, candidate
            self._try(self._block.is_on(candidate), candidate)
            if not cuts:
                return candidate

    def _try(self, on: np.ndarray, anchor: Candidate) -> None:
        """Make a plan with this commitment, unless it proves dearer than the best."""
        if (key := np.packbits(on).tobytes()) in self._tried:
            return
        self._tried.add(key)
        with (search := self._search).changes() as changes, suppress(Infeasible, Stopped):
            restriction = search.restriction(anchor, changes)
            self._block.fix(on, changes)
            changes.assign(search.solver, "insists", False)
            search.solver.forget_basis()
            for made in search.rounds("repair", restriction, offers=True):
                if made.candidate.bound > search.objective:
                    break


def good_commitment(
    search: Search, gap: float, most_nodes: int, rank: Callable[[Candidate], float] = attrgetter("objective")
) -> Candidate:
    """For a master whose objective is not the plan's cost, and that needs no proof.

    Whole commitments are compared by `rank`, which is never below the objective.
    """
    *_, (root, *_) = search.rounds("commit")
    if search.model.commitment.is_decided(root):
        return root
    with search.changes() as changes:
        for name, value in {"objective_of": rank, "bound": root.bound}.items():
            changes.assign(search, name, value)
        changes.assign(search, "run", search.run.with_gap(gap))
        CommitmentTree(search, root).explore(most_nodes)
    return search.best or root
