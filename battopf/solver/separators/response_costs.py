"""What responses cost: Δ·Σ_t price·(max u⁺ + max u⁻) for reserve, and a price on scheduled discharge."""

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.master.peaks import Peaks
from battopf.solver.separators import Finding
from battopf.uncertainty import SIGNS


class ResponseCosts:
    def __init__(self, master: Master, peaks: Peaks) -> None:
        self._master, self._peaks, problem = master, peaks, master.problem
        self._reserve = np.outer(problem.hours, problem.reserve_per_mwh)
        self._cycling = np.outer(problem.hours, [each.cycle_cost_per_mwh for each in problem.study.batteries])
        priced = (peaks.columns != NO_COLUMN) & (self._reserve > 0)
        discharges = self._add_discharges()
        self.columns = np.append(peaks.columns[priced], discharges[0])
        self.weights = np.append((self._reserve * peaks.weights)[priced], discharges[1])
        np.add.at(master.program.cost(), self.columns, self.weights)
        self._price_cap_moves()

    def cost(self, candidate: Candidate) -> float:
        reserve = np.sum(self._reserve * self._peaks.true_mw(candidate)) if self._reserve.any() else 0.0
        return float(reserve + np.sum(self._cycling * np.maximum(-candidate.schedule_mw, 0)))

    def separate(self, candidate: Candidate) -> Finding:
        """A responder with several shares may understate its peaks, and so be paid too little."""
        if not self._reserve.any() or self._master.problem.sharing.one_share:
            return Finding(0.0, 0)
        claimed_mw = self._peaks.weights * candidate.x[self._peaks.columns]
        understated = np.argwhere((self._peaks.true_mw(candidate) > claimed_mw) & (self._reserve > 0))
        return Finding(0.0, sum(self._peaks.tighten(candidate, *place) for place in understated.tolist()))

    def _add_discharges(self) -> tuple[np.ndarray, np.ndarray]:
        program, priced = self._master.program, (self._master.schedule != NO_COLUMN) & (self._cycling > 0)
        columns = program.add_columns(int(priced.sum()))
        program.add_rows(np.column_stack([columns, self._master.schedule[priced]]), 1.0, lower=0.0)
        return columns, self._cycling[priced]

    def _price_cap_moves(self) -> None:
        if not (moves := self._master.cap_moves):
            return
        alone = np.eye(self._master.problem.periods)
        for period, responder in np.argwhere(moves.anchor.shares.any(axis=2) & (self._reserve > 0)).tolist():
            for sign in SIGNS:
                columns, weights = moves.tangent(responder, sign * alone[period])
                real = columns != NO_COLUMN
                self._master.program.cost()[columns[real]] += self._reserve[period, responder] * weights[real]
