"""Line limits: nominal + max over W of Σ_j (ν[bus j] − Σ_i ν[bus i]·λ[i,j,t])·w[j,t] ≤ limit."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.exposure import Exposure
from battopf.solver.master.master import Limit, Master
from battopf.solver.problem.flows import Flows
from battopf.solver.separators import TOLERANCE, Finding
from battopf.uncertainty import SIGNS

# Rows are dense, and relieving the worst few lines relieves most of their neighbours.
_NEW_LINES_PER_PERIOD = 12
# Where that does not happen, a round may add this part of the lines that a period already has.
_GROWTH = 0.5


class _Place(NamedTuple):
    line: int
    period: int
    side: int


class _Overload(NamedTuple):
    excess_mw: float
    place: _Place
    error_mw: np.ndarray


@dataclass
class _Watched:
    row: int
    swing: int
    """The column for the worst change of flow."""
    exposure: Exposure | None = None


class Lines:
    """A line enters the master, for one period and direction, when it is first overloaded."""

    def __init__(self, master: Master, flows: Flows) -> None:
        self._master, self._flows = master, flows
        self._fixed_flow_mw = flows.at(master.injections.fixed_mw.T)
        self._watched: dict[_Place, _Watched] = {}

    def separate(self, candidate: Candidate) -> Finding:
        columns, bus, weight, _ = self._master.injections
        nominal_mw = self._fixed_flow_mw + self._flows.change(bus, (candidate.x[columns] * weight).T)
        worst_mw, chosen = 0.0, []
        most = max(_NEW_LINES_PER_PERIOD, int(_GROWTH * len(self._watched) / self._master.problem.periods))
        for period in range(self._master.problem.periods):
            overloads = sorted(self._overloads(candidate, period, nominal_mw[:, period]), key=_worst_first)
            worst_mw = max(worst_mw, overloads[0].excess_mw if overloads else 0.0)
            chosen += [overload for overload in overloads if overload.place in self._watched]
            chosen += [overload for overload in overloads if overload.place not in self._watched][:most]
        rows = self._flows.rows([overload.place.line for overload in chosen])
        cuts = sum(
            self._cut(overload, factors, candidate) for overload, factors in zip(chosen, rows, strict=True)
        )
        return Finding(worst_mw, cuts)

    def congestion(self, duals: np.ndarray) -> np.ndarray:
        """(period, bus): what the lines add to the cost of one more MW of load."""
        added = np.zeros(self._master.injections.fixed_mw.shape)
        for (line, period, side), watched in self._watched.items():
            if watched.row < len(duals) and duals[watched.row]:
                added[period] += duals[watched.row] * SIGNS[side] * self._flows.rows([line])[0]
        return added

    def _overloads(self, candidate: Candidate, period: int, nominal_mw: np.ndarray) -> list[_Overload]:
        problem = self._master.problem
        gains = candidate.scale * self._flows.of_sources(period)
        if candidate.scale and gains.size:
            gains -= self._flows.change(problem.sharing.bus, candidate.shares[period])[
                :, problem.sharing.group_of
            ]
        found = []
        for side, sign in enumerate(SIGNS):
            room_mw = self._flows.limits_mw[side] - sign * nominal_mw
            near = np.flatnonzero(problem.worst.box_bound(period, sign * gains) > room_mw + TOLERANCE)
            swing_mw, errors_mw = problem.worst.in_period(
                period, sign * gains[near], room_mw[near] + TOLERANCE
            )
            excess_mw = swing_mw - room_mw[near]
            found += [
                _Overload(float(excess_mw[k]), _Place(int(near[k]), period, side), errors_mw[k])
                for k in np.flatnonzero(excess_mw > TOLERANCE)
            ]
        return found

    def _cut(self, overload: _Overload, factors: np.ndarray, candidate: Candidate) -> int:
        new = overload.place not in self._watched
        if new:
            self._watched[overload.place] = self._watch(overload.place, factors)
        watched = self._watched[overload.place]
        if not overload.error_mw.any():
            return int(new)
        if watched.exposure is None:
            watched.exposure = self._expose(overload.place, watched.swing, factors)
        return watched.exposure.tighten(overload.error_mw, candidate)

    def _watch(self, place: _Place, factors: np.ndarray) -> _Watched:
        """The one dense row: ±nominal + swing ≤ limit."""
        line, period, side = place
        columns, bus, weight, _ = self._master.injections
        swing = self._master.program.add_column()
        row = self._master.add_limit(
            np.append(columns[period], swing),
            np.append(SIGNS[side] * factors[bus] * weight, 1.0),
            self._flows.limits_mw[side, line] - SIGNS[side] * self._fixed_flow_mw[line, period],
            Limit("line", int(self._flows.branches[line]), period, side),
        )
        return _Watched(row, swing)

    def _expose(self, place: _Place, swing: int, factors: np.ndarray) -> Exposure:
        """One column for each group's Σ_i ν[bus i]·λ[i], so that the cuts are short."""
        line, period, side = place
        master, sharing = self._master, self._master.problem.sharing
        shares = master.shares[period].T
        live = (shares != NO_COLUMN).any(axis=1)
        seen = np.full(len(shares), NO_COLUMN)
        seen[live] = master.program.add_columns(int(live.sum()), lower=-np.inf)
        weights = np.append(factors[sharing.bus], -1.0)
        rows = master.program.add_rows(np.column_stack([shares, seen])[live], weights, 0.0, 0.0)
        master.program.defining_rows.update(zip(seen[live].tolist(), rows.tolist(), strict=True))
        offset = SIGNS[side] * self._flows.of_sources(period)[line]
        return Exposure(master, swing, period, seen[sharing.group_of], -SIGNS[side], offset)


def _worst_first(overload: _Overload) -> tuple[float, _Place]:
    return -overload.excess_mw, overload.place
