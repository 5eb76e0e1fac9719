"""A plan's flows after outages, as limits that are linear in the errors.

There are too many pairs of line and outage to write out. Given the range of each intact flow, a pair is
passed over only if that range shows it to be safe, or to be less loaded than another pair of its line.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from battopf.validate.model.limits import Limits, branch_flows, nominal_injections_mw
from battopf.validate.model.outages import Block, Outages
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem

# Pairs are written out this many at a time.
_PAIRS_AT_ONCE = 20_000


class Pairs(NamedTuple):
    line: np.ndarray
    outage: np.ndarray
    detours: sparse.csr_array
    """(pair, branch)"""

    def only(self, kept: np.ndarray) -> "Pairs":
        return Pairs(self.line[kept], self.outage[kept], self.detours[kept])


class AfterOutages:
    def __init__(self, problem: Problem, plan: Plan, outages: Outages) -> None:
        self.outages, everyone = outages, np.arange(len(outages.ratings_mw))
        self.flows = list(branch_flows(problem, plan, nominal_injections_mw(problem, plan), everyone))
        self.limits_mw = outages.ratings_mw + plan.allowances_mw
        """(period, branch)"""

    def in_doubt(
        self, ranges_mw: np.ndarray, limits_mw: np.ndarray, worst_only: bool = True
    ) -> Iterator[tuple[Limits, Pairs]]:
        """`ranges_mw` is (highest or lowest, period, branch). Pairs come sorted by line."""
        most_mw = np.abs(ranges_mw).max(axis=0)
        room_mw = (limits_mw - most_mw).min(axis=0)[self.outages.watched]
        parts = [self._near(block, most_mw.max(axis=0), room_mw) for block in self.outages.blocks()]
        if not sum(len(part.line) for part in parts):
            return
        line, outage, detours = zip(*parts, strict=True)
        near = Pairs(np.concatenate(line), np.concatenate(outage), sparse.vstack(detours, format="csr"))
        near = near.only(np.argsort(near.line, kind="stable"))
        for t, flows in enumerate(self.flows):
            doubted = np.flatnonzero(_may_pass(near, ranges_mw[:, t], limits_mw[t], worst_only))
            for start in range(0, len(doubted), _PAIRS_AT_ONCE):
                pairs = near.only(doubted[start : start + _PAIRS_AT_ONCE])
                nominal, gains = (
                    own[pairs.line] + pairs.detours @ own for own in (flows.nominal, flows.gains)
                )
                high = limits_mw[t, pairs.line]
                yield Limits("outage", flows.periods, pairs.line, nominal, gains, -high, high), pairs

    def _near(self, block: Block, most_mw: np.ndarray, room_mw: np.ndarray) -> Pairs:
        """By the largest flow and the least room of any period. The NaN of a lost line is never near."""
        outage, watched = np.nonzero((block.owns * most_mw[block.lost]) @ np.abs(block.detours) > room_mw)
        own = block.owns[outage].tocoo()
        entries = block.detours[own.col, watched[own.row]], (own.row, block.lost[own.col])
        detours = sparse.csr_array(entries, shape=(len(outage), len(most_mw)))
        return Pairs(self.outages.watched[watched], block.outages[outage], detours)


def _may_pass(pairs: Pairs, ranges_mw: np.ndarray, limits_mw: np.ndarray, worst_only: bool) -> np.ndarray:
    highest, lowest = ranges_mw
    centre, swing = pairs.detours @ ((highest + lowest) / 2), abs(pairs.detours) @ ((highest - lowest) / 2)
    first = np.flatnonzero(np.diff(pairs.line, prepend=-1))
    counts, doubted = np.diff(first, append=len(pairs.line)), np.zeros(len(pairs.line), bool)
    for added, own in ((centre, highest), (-centre, -lowest)):
        may_be_worst = added + swing >= np.maximum.reduceat(added - swing, first).repeat(counts)
        doubted |= (added + swing > (limits_mw - own)[pairs.line]) & (may_be_worst | (not worst_only))
    return doubted
