"""The paper's condition (c), for a battery with no schedule: finding the errors that violate it.

A *taper* is a power limit v that holds once the charge has left its initial segment, which takes an energy
a. With A(w) the energy moved before a period and U(w) the power in it, every w has A(w) ≤ a or U(w) ≤ v.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from battopf.battery import Taper
from battopf.solver.formulation.batteries.fleet import Fleet
from battopf.solver.formulation.separation import TOLERANCE, Candidate
from battopf.solver.problem.batteries import ENERGY, POWER
from battopf.uncertainty import SIGNS


class Disjunction(NamedTuple):
    """A is the energy moved on side `taper.history` before `period`; U is the power on `taper.side` in it."""

    battery: int
    taper: Taper
    period: int


class Worst(NamedTuple):
    """The solution of max over W of min(A − a, U − v)."""

    violation: float
    history_weight: float
    """μ: the maximum of μ·(A − a) + (1 − μ)·(U − v) over W has the same sign as the violation."""
    error_mw: np.ndarray | None
    """(period, source); None where A and U reach their maxima together."""


class TaperCheck:
    def __init__(self, fleet: Fleet) -> None:
        self._problem = fleet.master.problem
        self._participation = fleet.participation
        self._sizes = fleet.sizes
        self._tapers = [
            (at, taper) for at, each in enumerate(self._problem.batteries) for taper in each.curves.tapers()
        ]
        periods = range(self._problem.periods)
        self._separable = [self._problem.worst.separable(np.arange(period + 1)) for period in periods]
        self._solved: dict[bytes, tuple[np.ndarray, float]] = {}
        """Most batteries keep their factors from one round to the next, and many are alike."""

    def violated(self, candidate: Candidate) -> dict[Disjunction, Worst]:
        found = {suspect: self.worst(suspect, candidate) for suspect in self._suspects(candidate)}
        return {key: each for key, each in found.items() if each.violation > TOLERANCE}

    def worst(self, disjunction: Disjunction, candidate: Candidate) -> Worst:
        """The paper's LP (9), maximising the smaller of the two violations."""
        battery, taper, period = disjunction
        hours, factors = self._problem.hours, self._participation.factors_of(candidate, battery)
        gains = np.zeros((2, *factors.shape))
        gains[0, :period] = SIGNS[taper.history] * hours[:period, None] * factors[:period]
        gains[1, period] = SIGNS[taper.side] * factors[period]
        offsets = (
            np.array([taper.energy_mwh, taper.limit_mw]) * self._sizes.of(candidate)[[ENERGY, POWER], battery]
        )
        if self._separable[period]:
            reserve_mw = self._participation.reserve_mw(candidate)[:, :, battery]
            moved_mwh = hours[:period] @ reserve_mw[taper.history, :period]
            over = np.array([moved_mwh, reserve_mw[taper.side, period]]) - offsets
            return Worst(float(over.min()), float(over[0] < hours[period] * over[1]), None)
        if (key := gains.round(12).tobytes() + offsets.tobytes()) not in self._solved:
            self._solved[key] = self._problem.worst.smaller_of_two(gains, offsets)
        error_mw, weight = self._solved[key]
        return Worst(float((np.tensordot(gains, error_mw, 2) - offsets).min()), weight, error_mw)

    def _suspects(self, candidate: Candidate) -> Iterator[Disjunction]:
        """Those that would be violated if every period could meet its worst case at once."""
        reserve_mw, sizes = self._participation.reserve_mw(candidate), self._sizes.of(candidate)
        moved_mwh = np.cumsum(reserve_mw * self._problem.hours[:, None], axis=1)
        for battery, taper in self._tapers:
            power, energy = sizes[:, battery]
            reached = moved_mwh[taper.history, :-1, battery] > energy * taper.energy_mwh + TOLERANCE
            too_fast = reserve_mw[taper.side, 1:, battery] > power * taper.limit_mw + TOLERANCE
            for before in np.flatnonzero(reached & too_fast).tolist():
                yield Disjunction(battery, taper, before + 1)
