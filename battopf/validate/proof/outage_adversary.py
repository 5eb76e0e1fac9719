"""The worst outage and error for each line, and which outages leave an overload."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from battopf.validate.model.after_outages import AfterOutages, Pairs
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.limits import Limits
from battopf.validate.model.problem import Problem
from battopf.validate.proof.findings import Findings
from battopf.validate.proof.linear_adversary import SETTLED, linear_findings


class OutageAdversary:
    def __init__(self, problem: Problem, after: AfterOutages) -> None:
        self._problem, self._after = problem, after

    def findings(self) -> Iterator[Findings]:
        """A pair that is not here is safe, or less loaded than one of its line that is."""
        branches = len(self._problem.case.branches)
        for limits, pairs in self.worst_pairs(self._after.limits_mw):
            yield from linear_findings(
                self._problem, replace(limits, elements=pairs.line + branches * (1 + pairs.outage))
            )

    def worst_pairs(self, limits_mw: np.ndarray) -> Iterator[tuple[Limits, Pairs]]:
        """In each period, each line's worst pairs, one way and the other, that can pass these limits."""
        for limits, pairs in self._after.in_doubt(self._ranges_mw, limits_mw):
            section, (gains, margin) = self._problem.section(limits.periods), limits.both_ways()
            excess = section.upper_bounds(gains, margin) - margin
            order = np.flatnonzero(excess > SETTLED)
            group = np.append(2 * pairs.line, 2 * pairs.line + 1)
            order = order[np.lexsort((-excess[order], group[order]))]
            _, first, counts = np.unique(group[order], return_index=True, return_counts=True)
            top = order[first]
            reached = np.einsum("ij,ij->i", gains[top], section.maximise(gains[top]).points) - margin[top]
            rivals = order[excess[order] > reached.repeat(counts)]
            if len(kept := np.unique(np.append(top, rivals) % len(pairs.line))):
                yield limits.only(kept), pairs.only(kept)

    def overloading_outages(self) -> np.ndarray:
        """By listed outage: whether some error then takes a line past its rating, allowance aside."""
        after = self._after
        overloads = np.zeros(len(after.outages.listed), bool)
        # Where there is no allowance, the proof has already shown that none does.
        ratings_mw = np.where(after.limits_mw > after.outages.ratings_mw, after.outages.ratings_mw, np.inf)
        for limits, pairs in after.in_doubt(self._ranges_mw, ratings_mw, worst_only=False):
            section, (gains, margin) = self._problem.section(limits.periods), limits.both_ways()
            outage, margin = np.tile(pairs.outage, 2), margin + TOLERANCE
            overloads[outage[margin < 0]] = True
            unknown = np.flatnonzero(~overloads[outage])
            unknown = unknown[section.upper_bounds(gains[unknown], margin[unknown]) > margin[unknown]]
            overloads[outage[unknown[section.maximise(gains[unknown]).bound > margin[unknown]]]] = True
        return overloads

    @cached_property
    def _ranges_mw(self) -> np.ndarray:
        """Outer bounds, which are sharpened for the flows that the box takes over half way to a limit."""
        ranges = []
        for flows, limits_mw in zip(self._after.flows, self._after.limits_mw, strict=True):
            section = self._problem.section(flows.periods)
            rise, fall = (
                section.upper_bounds(sign * flows.gains, (limits_mw - sign * flows.nominal) / 2)
                for sign in (1, -1)
            )
            ranges.append([flows.nominal + rise, flows.nominal - fall])
        return np.array(ranges).transpose(1, 0, 2)
