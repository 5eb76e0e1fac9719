"""How far a candidate's flows can go in one period: quick bounds first, and exact worst cases on request."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from battopf.solver.master.candidate import Candidate
from battopf.solver.problem.flows import Flows, Place
from battopf.solver.separators import TOLERANCE
from battopf.solver.separators.network.watch import Overload, Watch
from battopf.uncertainty import SIGNS


@dataclass(frozen=True)
class Swings:
    """Arrays are by flow, then by source. Results are by (side, flow), and count towards that side."""

    candidate: Candidate
    period: int
    nominal_mw: np.ndarray
    gains: np.ndarray | None
    """None where the flows see no errors."""
    anchor_gains: np.ndarray | None = None
    """Where caps move: the gains under the anchor's shares."""

    @classmethod
    def of_lines(cls, candidate: Candidate, flows: Flows, period: int, nominal_mw: np.ndarray) -> "Swings":
        problem, moves = candidate.master.problem, candidate.master.cap_moves
        if not (candidate.scale and problem.lines_see_errors and problem.source_names):
            return cls(candidate, period, nominal_mw, None)
        own, sharing = flows.of_sources(period), problem.sharing
        answered = flows.change(sharing.bus, candidate.shares[period])
        gains = candidate.scale * own - (
            answered if answered.shape[1] == 1 else answered[:, sharing.group_of]
        )
        anchored = own - flows.change(sharing.bus, moves.anchor.shares[period]) if moves else None
        return cls(candidate, period, nominal_mw, gains, anchored)

    def with_detours(self, lines: np.ndarray, factors: sparse.csr_array) -> "Swings":
        arrays = {name: getattr(self, name) for name in ("nominal_mw", "gains", "anchor_gains")}
        return replace(self, **{name: a[lines] + factors @ a for name, a in arrays.items() if a is not None})

    @cached_property
    def most_mw(self) -> np.ndarray:
        """By the box alone."""
        planned_mw, worst = np.outer(SIGNS, self.nominal_mw), self.candidate.master.problem.worst
        if self.gains is None:
            return planned_mw
        return np.asarray(planned_mw + worst.box_bounds(self.period, self.gains) + self._most_growth_mw)

    def sorted_bound_mw(self, side: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """A sharper bound for a few, which takes no LP."""
        if self.gains is None:
            return np.asarray(self.most_mw[side, flow])
        worst = self.candidate.master.problem.worst
        swing_mw = worst.in_period(self.period, SIGNS[side, None] * self.gains[flow], np.inf)[0]
        return np.asarray(SIGNS[side] * self.nominal_mw[flow] + swing_mw + self._most_growth_mw[flow])

    def overloads(
        self,
        side: np.ndarray,
        flow: np.ndarray,
        limit_mw: np.ndarray,
        place: Callable[[int, int], Place],
        watch: Watch,
    ) -> list[Overload]:
        """Those of these flows that pass their limits. `place` names a (side, flow)."""
        problem, room_mw = self.candidate.master.problem, limit_mw - SIGNS[side] * self.nominal_mw[flow]
        swing_mw, errors_mw = np.zeros(len(flow)), np.zeros((len(flow), len(problem.source_names)))
        if self.anchor_gains is not None:
            for k in np.flatnonzero(self.sorted_bound_mw(side, flow) > limit_mw).tolist():
                room_mw[k] -= np.sum(watch.slopes(place(int(side[k]), int(flow[k]))) * self._box_change_mw)
        if self.gains is not None:
            gains = SIGNS[side, None] * self.gains[flow]
            swing_mw, errors_mw = problem.worst.in_period(self.period, gains, room_mw + TOLERANCE)
        return [
            Overload(float(swing_mw[k] - room_mw[k]), place(int(side[k]), int(flow[k])), errors_mw[k])
            for k in np.flatnonzero(swing_mw > room_mw + TOLERANCE)
        ]

    @cached_property
    def _box_change_mw(self) -> np.ndarray:
        assert self.candidate.master.cap_moves
        return np.asarray(self.candidate.x[self.candidate.master.cap_moves.box[:, self.period]])

    @cached_property
    def _most_growth_mw(self) -> np.ndarray:
        if self.anchor_gains is None:
            return np.zeros(len(self.nominal_mw))
        return np.asarray(np.abs(self.anchor_gains) @ np.maximum(self._box_change_mw, 0).max(axis=0))
