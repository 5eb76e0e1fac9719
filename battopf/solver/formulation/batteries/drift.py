"""A scheduled battery on a time-coupled set: its nominal charge, and how far errors can move it from there.

A MWh of response moves the charge by between the lowest η_c and the highest 1/η_d. Each later step keeps that
distance, but for a factor between 1/ρ and ρ, where ρ is the widest ratio of two segments' efficiencies.
Summed over the periods, that bounds the drift from both sides by a worst case over W.
"""

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.batteries.envelope import NOMINAL, Envelope
from battopf.solver.formulation.batteries.fleet import Fleet
from battopf.solver.formulation.response_limits import ResponseLimits, Responses, Term
from battopf.solver.formulation.separation import Candidate
from battopf.solver.plan import Limit
from battopf.solver.problem.batteries import ENERGY
from battopf.uncertainty import SIGNS


class Drift(Envelope):
    has_outer_paths = False
    weights: np.ndarray
    """(time − 1, period): the drift at a time, per MW of response in a period."""


class LeastDrift(Drift):
    """What every plan must meet. Only the nominal path is replayed, so its solutions are not plans."""

    pins = False

    def __init__(self, fleet: Fleet, battery: int) -> None:
        super().__init__(fleet, battery)
        age = np.subtract.outer(*[np.arange(len(fleet.schedule))] * 2)
        kept = np.tril(self.curves.efficiency_ratio ** -np.maximum(age, 0))
        self.weights = kept * self._master.problem.hours / self.curves.energy_per_charge[CHARGE].max()


class MostDrift(Drift):
    """Safe for a battery with ρ = 1, and exact for a lossless one with one speed."""

    def __init__(self, fleet: Fleet, battery: int) -> None:
        super().__init__(fleet, battery)
        steepest = 1 / self.curves.energy_per_charge[DISCHARGE].min()
        self.weights = np.tri(len(fleet.schedule)) * self._master.problem.hours * steepest
        self._drifts: dict[tuple[int, int], tuple[int, ResponseLimits]] = {}

    def edge(self, side: int, time: int) -> tuple[np.ndarray, np.ndarray]:
        if (side, time) not in self._drifts:
            self._drifts[side, time] = self._add_drift(side, time)
        columns, weights = super().edge(side, time)
        return np.append(columns, self._drifts[side, time][0]), np.append(weights, SIGNS[side])

    def least_spread(self, time: int) -> tuple[np.ndarray, np.ndarray]:
        return np.zeros(0, dtype=int), np.zeros(0)

    def tighten(self, candidate: Candidate) -> int:
        known = (row for column, row in self._drifts.values() if candidate.knows(column))
        return super().tighten(candidate) + sum(row.separate(candidate).cuts for row in known)

    def _add_drift(self, side: int, time: int) -> tuple[int, ResponseLimits]:
        column = self._master.program.add_column()
        responses = Responses(
            responders=np.array([self.battery]),
            periods=np.arange(len(self.weights)),
            weights=SIGNS[side] * self.weights[[time - 1]],
            terms=[Term(np.array([column]), -np.ones(1))],
            limits=[Limit("battery_energy", self.battery, time - 1, side)],
        )
        return column, ResponseLimits(self._master, self._participation, responses)

    def _band_mwh(self, candidate: Candidate, path_mwh: np.ndarray) -> np.ndarray:
        """The sum of the reserves stands in for the drift wherever it passes no level that matters."""
        nominal_mwh, factors = path_mwh[NOMINAL], self._participation.factors_of(candidate, self.battery)
        drift_mwh = np.pad(
            self._participation.reserve_mw(candidate)[:, :, self.battery] @ self.weights.T, [(0, 0), (1, 0)]
        )
        levels = self.sized(candidate).levels_mwh
        levels = levels if np.ptp(self.curves.limits_mw, axis=1).any() else levels[[0, -1]]
        for side, sign in enumerate(SIGNS):
            latest_mwh = np.inf
            for time in range(len(self.weights), 0, -1):
                drift_mwh[side, time] = min(drift_mwh[side, time], latest_mwh)
                ahead_mwh = sign * (levels - nominal_mwh[time])
                if ((ahead_mwh > -self.pinned_mwh) & (ahead_mwh < drift_mwh[side, time])).any():
                    gains = sign * self.weights[time - 1, :, None] * factors
                    drift_mwh[side, time] = latest_mwh = np.sum(
                        gains * self._master.problem.worst.over_horizon(gains)
                    )
        return nominal_mwh + SIGNS[:, None] * drift_mwh


def drift_limits(fleet: Fleet, drifts: list[Drift]) -> Responses:
    """The nominal charge, plus or minus the drift, is in range."""
    periods = len(fleet.schedule)
    keys = [(drift, side, period) for drift in drifts for side in (0, 1) for period in range(periods)]
    fills = np.full(
        (len(keys), max((len(drift.curves.widths_mwh) for drift in drifts), default=0)), NO_COLUMN
    )
    for row, (drift, _, period) in zip(fills, keys, strict=True):
        row[: len(drift.curves.widths_mwh)] = drift.paths[NOMINAL].fills[period + 1]
    batteries = np.array([drift.battery for drift, _, _ in keys], dtype=int)
    signs = SIGNS[[side for _, side, _ in keys], None]
    ranges_mwh = [drift.curves.widths_mwh.sum() if side == CHARGE else 0.0 for drift, side, _ in keys]
    return Responses(
        responders=batteries,
        periods=np.arange(periods),
        weights=signs * np.reshape([drift.weights[period] for drift, _, period in keys], (-1, periods)),
        terms=[Term(fills, signs), fleet.sizes.limit(ENERGY, batteries, ranges_mwh)],
        limits=[Limit("battery_energy", drift.battery, period, side) for drift, side, period in keys],
    )
