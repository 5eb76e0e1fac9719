"""Condition (c) without a schedule: for every w, A(w) ≤ a or U(w) ≤ v. This module finds violations."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from battopf.battery import Taper
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.master.peaks import Peaks
from battopf.solver.master.sizes import ENERGY, POWER
from battopf.solver.separators import TOLERANCE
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
    """(period, source); None where A and U reach their peaks together."""


class TaperCheck:
    def __init__(self, master: Master, peaks: Peaks) -> None:
        self._problem, self._peaks = master.problem, peaks
        self._tapers = [
            (battery, taper)
            for battery, curves in enumerate(master.problem.batteries)
            for taper in curves.tapers()
        ]
        periods = range(master.problem.periods)
        self._separable = [master.problem.worst.separable(np.arange(period + 1)) for period in periods]
        self._last: tuple[Candidate, dict[Disjunction, Worst]] | None = None

    def violated(self, candidate: Candidate) -> dict[Disjunction, Worst]:
        if self._last is None or self._last[0] is not candidate:
            found = {suspect: self.worst(suspect, candidate) for suspect in self._suspects(candidate)}
            self._last = (
                candidate,
                {key: worst for key, worst in found.items() if worst.violation > TOLERANCE},
            )
        return self._last[1]

    def worst(self, disjunction: Disjunction, candidate: Candidate) -> Worst:
        """The paper's LP (9), maximising the smaller of the two violations."""
        battery, taper, period = disjunction
        hours, shares = self._problem.hours, candidate.shares_by_source(battery)
        gains = np.zeros((2, *shares.shape))
        gains[0, :period] = SIGNS[taper.history] * hours[:period, None] * shares[:period]
        gains[1, period] = SIGNS[taper.side] * shares[period]
        offsets = np.array([taper.energy_mwh, taper.limit_mw]) * candidate.sizes[[ENERGY, POWER], battery]
        if self._separable[period]:
            peaks_mw = self._peaks.true_mw(candidate)[:, :, battery]
            moved_mwh = hours[:period] @ peaks_mw[taper.history, :period]
            over = np.array([moved_mwh, peaks_mw[taper.side, period]]) - offsets
            return Worst(float(over.min()), float(over[0] < hours[period] * over[1]), None)
        error_mw, weight = self._problem.worst.smaller_of_two(gains, offsets)
        return Worst(float((np.tensordot(gains, error_mw, 2) - offsets).min()), weight, error_mw)

    def _suspects(self, candidate: Candidate) -> Iterator[Disjunction]:
        """Those that would be violated if every period could meet its peak at once."""
        peaks_mw = self._peaks.true_mw(candidate)
        moved_mwh = np.cumsum(peaks_mw * self._problem.hours[:, None], axis=1)
        for battery, taper in self._tapers:
            power, energy = candidate.sizes[:, battery]
            reached = moved_mwh[taper.history, :-1, battery] > energy * taper.energy_mwh + TOLERANCE
            too_fast = peaks_mw[taper.side, 1:, battery] > power * taper.limit_mw + TOLERANCE
            for before in np.flatnonzero(reached & too_fast).tolist():
                yield Disjunction(battery, taper, before + 1)
