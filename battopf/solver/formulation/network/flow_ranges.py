"""How far a candidate's flows can go in one period: quick bounds first, and exact worst cases on request."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from battopf.solver.formulation.network.monitored import MonitoredSet, Overload
from battopf.solver.formulation.separation import TOLERANCE
from battopf.solver.problem.network import FlowConstraint
from battopf.uncertainty import SIGNS, WorstCases


@dataclass(frozen=True)
class FlowRanges:
    """Fields are by flow, then by source. Results are by (side, flow), and count towards that side."""

    worst: WorstCases
    period: int
    planned_mw: np.ndarray
    gains: np.ndarray | None = None
    """None where the flows see no errors."""
    anchor_gains: np.ndarray | None = None
    """Where caps move: the gains under the anchor's participation factors."""
    box_growth_mw: np.ndarray | None = None
    """Where caps move: by (side, source)."""

    def after_outages(self, lines: np.ndarray, lodf: sparse.csr_array) -> "FlowRanges":
        arrays = {name: getattr(self, name) for name in ("planned_mw", "gains", "anchor_gains")}
        return replace(self, **{name: a[lines] + lodf @ a for name, a in arrays.items() if a is not None})

    @cached_property
    def box_bound_mw(self) -> np.ndarray:
        """For every flow, by the box of W alone."""
        swing_mw = 0.0 if self.gains is None else self.worst.box_bounds(self.period, self.gains)
        return np.asarray(np.outer(SIGNS, self.planned_mw) + swing_mw + self._most_growth_mw)

    def sorted_bound_mw(self, side: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """A sharper bound for a few, by the sort that solves a box and one budget."""
        if self.gains is None:
            return np.asarray(self.box_bound_mw[side, flow])
        swing_mw = self.worst.in_period(self.period, SIGNS[side, None] * self.gains[flow], np.inf)[0]
        return np.asarray(SIGNS[side] * self.planned_mw[flow] + swing_mw + self._most_growth_mw[flow])

    def overloads(
        self,
        side: np.ndarray,
        flow: np.ndarray,
        limit_mw: np.ndarray,
        named: Callable[[int, int], FlowConstraint],
        monitored: MonitoredSet,
    ) -> list[Overload]:
        """Those of these flows that pass their limits at some error. `named` takes a side and a flow."""
        room_mw = limit_mw - SIGNS[side] * self.planned_mw[flow]
        swing_mw, errors_mw = np.zeros(len(flow)), np.zeros((len(flow), 0))
        if self.box_growth_mw is not None:
            for k in np.flatnonzero(self.sorted_bound_mw(side, flow) > limit_mw).tolist():
                room_mw[k] -= np.sum(
                    monitored.cap_slopes(named(int(side[k]), int(flow[k]))) * self.box_growth_mw
                )
        if self.gains is not None:
            gains = SIGNS[side, None] * self.gains[flow]
            swing_mw, errors_mw = self.worst.in_period(self.period, gains, room_mw + TOLERANCE)
        return [
            Overload(float(swing_mw[k] - room_mw[k]), named(int(side[k]), int(flow[k])), errors_mw[k])
            for k in np.flatnonzero(swing_mw > room_mw + TOLERANCE)
        ]

    @cached_property
    def _most_growth_mw(self) -> np.ndarray:
        if self.anchor_gains is None or self.box_growth_mw is None:
            return np.zeros(len(self.planned_mw))
        return np.asarray(np.abs(self.anchor_gains) @ np.maximum(self.box_growth_mw, 0).max(axis=0))
