"""DC lines. One that runs both ways loses more when it runs backwards, by max(0, turning point − sent).

The master knows only that this *reversal* is at least that much. Where power has no worth it may take more,
as if the line ran both ways at once. An indicator then chooses one way.
"""

import numpy as np

from battopf.solver.formulation.dispatch import Dispatch
from battopf.solver.formulation.indicators import Indicators
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding


class DcLineBlock(Indicators):
    """Arrays are (period, DC line)."""

    def __init__(self, master: Master, cost_gap: float) -> None:
        super().__init__(master)
        lines, program = master.problem.dclines, master.program
        self.dispatch = sent = Dispatch(master, lines.units, cost_gap)
        self._backwards_mw = np.maximum(lines.turning_point_mw - sent.low_mw, 0)
        self._forwards_mw = np.maximum(sent.high_mw - lines.turning_point_mw, 0)
        self._turn_mw = lines.turning_point_mw - sent.fixed_mw
        two_way, kept = np.broadcast_to(lines.reversal_loss > 0, sent.columns.shape), 1 - lines.loss_fraction
        self._reversal = program.add_columns_where(two_way, upper=self._backwards_mw)
        pairs = np.column_stack([self._reversal[two_way], sent.columns[two_way]])
        program.add_rows(pairs, 1.0, lower=self._turn_mw[two_way])
        master.inject(sent.columns, lines.from_bus, -1.0, -sent.fixed_mw)
        master.inject(sent.columns, lines.to_bus, kept, kept * sent.fixed_mw - lines.loss_mw)
        master.inject(self._reversal, lines.to_bus, -lines.reversal_loss)

    def separate(self, candidate: Candidate) -> Finding:
        return Finding(float(self._wasted_mw(candidate).max(initial=0)), 0)

    def branch(self, candidate: Candidate) -> None:
        for at in map(tuple, np.argwhere(self._wasted_mw(candidate) > TOLERANCE).tolist()):
            if at not in self._indicators:
                self._choose_direction(at)

    def _wasted_mw(self, candidate: Candidate) -> np.ndarray:
        needed_mw = np.maximum(0, self._turn_mw - candidate.x[self.dispatch.columns])
        return np.abs(self._master.problem.dclines.reversal_loss * (candidate.x[self._reversal] - needed_mw))

    def _choose_direction(self, at: tuple[int, ...]) -> None:
        """1: forwards. 0: backwards."""
        reversal, sent, turn_mw = self._reversal[at], self.dispatch.columns[at], self._turn_mw[at]
        forwards = self._add(at, lambda candidate: candidate.x[sent] >= turn_mw)
        self._require(forwards, 1, [reversal], 1.0, 0.0, self._backwards_mw[at])
        self._require(forwards, 0, [reversal, sent], 1.0, turn_mw, self._forwards_mw[at])
