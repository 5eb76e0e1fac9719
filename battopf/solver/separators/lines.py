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
        self._slopes: dict[_Place, np.ndarray] = {}
        """Where caps move: the swing's growth per MW of the box, by (side, source)."""

    def separate(self, candidate: Candidate) -> Finding:
        nominal_mw, periods = self._nominal_mw(candidate), self._master.problem.periods
        worst_mw, chosen = 0.0, self._recalled(candidate)
        most = max(_NEW_LINES_PER_PERIOD, int(_GROWTH * len(self._watched) / periods))
        for period in range(periods):
            overloads = sorted(self._overloads(candidate, period, nominal_mw[:, period]), key=_worst_first)
            worst_mw = max(worst_mw, overloads[0].excess_mw if overloads else 0.0)
            chosen += [overload for overload in overloads if overload.place in self._watched]
            chosen += [overload for overload in overloads if overload.place not in self._watched][:most]
        rows = self._flows.rows([overload.place.line for overload in chosen])
        cuts = sum(
            self._cut(overload, factors, candidate) for overload, factors in zip(chosen, rows, strict=True)
        )
        return Finding(worst_mw, cuts)

    def remember(self, candidate: Candidate) -> None:
        """Leave the lines that bind for the next master on these flows."""
        duals, shares = (
            candidate.solution.duals,
            candidate.shares[:, :, self._master.problem.sharing.group_of],
        )
        if duals is None:
            return
        binding = [
            place for place, each in self._watched.items() if each.row < len(duals) and duals[each.row]
        ]
        self._flows.last_binding = {
            place: self._gains_of(place, candidate.scale, shares[place.period]) for place in binding
        }

    def _recalled(self, candidate: Candidate) -> list[_Overload]:
        if self._watched or not (candidate.scale and self._master.problem.lines_see_errors):
            return []
        worst = self._master.problem.worst
        return [
            _Overload(0.0, _Place(*place), worst.in_period(place[1], gains[None])[1][0])
            for place, gains in self._flows.last_binding.items()
        ]

    def _nominal_mw(self, candidate: Candidate) -> np.ndarray:
        """(line, period)"""
        columns, bus, weight, _ = self._master.injections
        return self._fixed_flow_mw + self._flows.change(bus, (candidate.x[columns] * weight).T)

    def _gains_of(self, place: _Place, scale: float, shares: np.ndarray) -> np.ndarray:
        """By source: the flow towards the limit per MW of error, under shares (responder, source)."""
        answered = self._flows.rows([place.line])[0][self._master.problem.sharing.bus] @ shares
        return SIGNS[place.side] * (scale * self._flows.of_sources(place.period)[place.line] - answered)

    def congestion(self, duals: np.ndarray) -> np.ndarray:
        """(period, bus): what the lines add to the cost of one more MW of load."""
        added = np.zeros(self._master.injections.fixed_mw.shape)
        for (line, period, side), watched in self._watched.items():
            if watched.row < len(duals) and duals[watched.row]:
                added[period] += duals[watched.row] * SIGNS[side] * self._flows.rows([line])[0]
        return added

    def _overloads(self, candidate: Candidate, period: int, nominal_mw: np.ndarray) -> list[_Overload]:
        problem, rooms_mw = (
            self._master.problem,
            self._flows.limits_mw - np.outer(SIGNS, nominal_mw) + TOLERANCE,
        )
        if not (candidate.scale and problem.lines_see_errors and problem.source_names):
            calm = np.zeros(len(problem.source_names))
            overloaded = np.argwhere(rooms_mw < 0).tolist()
            return [
                _Overload(TOLERANCE - rooms_mw[side, line], _Place(line, period, side), calm)
                for side, line in overloaded
            ]
        answered = self._flows.change(problem.sharing.bus, candidate.shares[period])
        gains = candidate.scale * self._flows.of_sources(period) - (
            answered if answered.shape[1] == 1 else answered[:, problem.sharing.group_of]
        )
        reach_mw = problem.worst.box_bounds(period, gains)
        if self._master.cap_moves:
            rooms_mw -= self._growth_mw(candidate, period, rooms_mw - reach_mw)
        side, line = np.nonzero(reach_mw > rooms_mw)
        swing_mw, errors_mw = problem.worst.in_period(
            period, SIGNS[side, None] * gains[line], rooms_mw[side, line]
        )
        excess_mw = swing_mw - rooms_mw[side, line]
        return [
            _Overload(
                float(excess_mw[k] + TOLERANCE), _Place(int(line[k]), period, int(side[k])), errors_mw[k]
            )
            for k in np.flatnonzero(excess_mw > 0)
        ]

    def _growth_mw(self, candidate: Candidate, period: int, spare_mw: np.ndarray) -> np.ndarray:
        """(side, line): what moving the caps adds to each swing that could then pass its limit."""
        moves, problem = self._master.cap_moves, self._master.problem
        assert moves
        change_mw, growth_mw = candidate.x[moves.box[:, period]], np.zeros(spare_mw.shape)
        gains = self._flows.of_sources(period) - self._flows.change(
            problem.sharing.bus, moves.anchor.shares[period]
        )
        for side, line in np.argwhere(
            np.abs(gains) @ np.maximum(change_mw, 0).max(axis=0) > spare_mw
        ).tolist():
            if (place := _Place(line, period, side)) not in self._slopes:
                self._slopes[place] = problem.worst.box_prices_in_period(period, SIGNS[side] * gains[line])
            growth_mw[side, line] = np.sum(self._slopes[place] * change_mw)
        return growth_mw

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
        if (moves := self._master.cap_moves) and self._master.problem.lines_see_errors:
            if place not in self._slopes:
                gains = self._gains_of(place, 1.0, moves.anchor.shares[period])
                self._slopes[place] = self._master.problem.worst.box_prices_in_period(period, gains)
            columns = moves.box[:, period].ravel()
            self._master.program.add_entries(np.full(len(columns), row), columns, self._slopes[place].ravel())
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
