"""A scheduled battery on a time-coupled set: its nominal charge, and how far errors can move it from there.

A MWh of response moves the charge by between the lowest η_c and the highest 1/η_d. Each later step keeps that
distance, but for a factor between 1/ρ and ρ, where ρ is the widest ratio of two segments' efficiencies.
Summed over the periods, that bounds the drift from both sides by a worst case over W.
"""

import numpy as np

from battopf.battery import CHARGE, DISCHARGE, Curves
from battopf.lp.program import NO_COLUMN
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Limit, Master
from battopf.solver.master.peaks import Peaks
from battopf.solver.master.sizes import ENERGY
from battopf.solver.separators.response import ResponseLimits, Responses
from battopf.solver.separators.storage.envelope import NOMINAL, Envelope
from battopf.uncertainty import SIGNS


def efficiency_ratio(curves: Curves) -> float:
    """ρ"""
    return float((curves.energy_per_charge.max(axis=1) / curves.energy_per_charge.min(axis=1)).max())


class Drift(Envelope):
    has_outer_paths = False
    weights: np.ndarray
    """(time − 1, period): the drift at a time, per MW of response in a period."""


class LeastDrift(Drift):
    """What every plan must meet. Only the nominal path is replayed, so its solutions are not plans."""

    pins = False

    def __init__(self, master: Master, peaks: Peaks, battery: int) -> None:
        super().__init__(master, peaks, battery)
        age = np.subtract.outer(*[np.arange(master.problem.periods)] * 2)
        kept = np.tril(efficiency_ratio(self.curves) ** -np.maximum(age, 0))
        self.weights = kept * master.problem.hours / self.curves.energy_per_charge[CHARGE].max()


class MostDrift(Drift):
    """Safe for a battery with ρ = 1, and exact for a lossless one with one speed."""

    def __init__(self, master: Master, peaks: Peaks, battery: int) -> None:
        super().__init__(master, peaks, battery)
        steepest = 1 / self.curves.energy_per_charge[DISCHARGE].min()
        self.weights = np.tri(master.problem.periods) * master.problem.hours * steepest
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
            upper=np.zeros(1),
            limits=[Limit("battery_energy", self.battery, time - 1, side)],
            base=np.array([[column]]),
            base_weights=-np.ones((1, 1)),
        )
        return column, ResponseLimits(self._master, self._peaks, responses)

    def _band_mwh(self, candidate: Candidate, path_mwh: np.ndarray) -> np.ndarray:
        """The sum of the peaks stands in for the drift wherever it passes no level that matters."""
        nominal_mwh, shares = path_mwh[NOMINAL], candidate.shares_by_source(self.battery)
        drift_mwh = np.pad(
            self._peaks.true_mw(candidate)[:, :, self.battery] @ self.weights.T, [(0, 0), (1, 0)]
        )
        levels = self.sized(candidate).levels_mwh
        levels = levels if np.ptp(self.curves.limits_mw, axis=1).any() else levels[[0, -1]]
        for side, sign in enumerate(SIGNS):
            latest_mwh = np.inf
            for time in range(len(self.weights), 0, -1):
                drift_mwh[side, time] = min(drift_mwh[side, time], latest_mwh)
                ahead_mwh = sign * (levels - nominal_mwh[time])
                if ((ahead_mwh > -self.pinned_mwh) & (ahead_mwh < drift_mwh[side, time])).any():
                    gains = sign * self.weights[time - 1, :, None] * shares
                    drift_mwh[side, time] = latest_mwh = np.sum(
                        gains * self._master.problem.worst.over_horizon(gains)
                    )
        return nominal_mwh + SIGNS[:, None] * drift_mwh


def drift_limits(master: Master, peaks: Peaks, drifts: list[Drift]) -> ResponseLimits:
    """The nominal charge, plus or minus the drift, is in range."""
    periods = master.problem.periods
    keys = [(drift, side, period) for drift in drifts for side in (0, 1) for period in range(periods)]
    base = np.full((len(keys), max(len(drift.curves.widths_mwh) for drift in drifts)), NO_COLUMN)
    for row, (drift, _, period) in zip(base, keys, strict=True):
        row[: len(drift.curves.widths_mwh)] = drift.paths[NOMINAL].fills[period + 1]
    responses = Responses(
        responders=np.array([drift.battery for drift, _, _ in keys]),
        periods=np.arange(periods),
        weights=np.array([SIGNS[side] * drift.weights[period] for drift, side, period in keys]),
        upper=np.zeros(len(keys)),
        limits=[Limit("battery_energy", drift.battery, period, side) for drift, side, period in keys],
        base=base,
        base_weights=np.array([[SIGNS[side]] for _, side, _ in keys]),
    )
    ranges_mwh = [drift.curves.widths_mwh.sum() if side == CHARGE else 0.0 for drift, side, _ in keys]
    room = master.sizes.term(ENERGY, responses.responders, ranges_mwh)
    return ResponseLimits(master, peaks, responses.scaled_by(room), lazy=True)
