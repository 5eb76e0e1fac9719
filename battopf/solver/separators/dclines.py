"""A two-way DC line's loss: reversal = max(0, turning point − sent).

The master knows only that the reversal is at least that. Where power has no worth, it may take more, as if
the line ran both ways at once. A binary then chooses one way.
"""

import numpy as np

from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.problem.dclines import reversal_loss, turning_point_mw
from battopf.solver.separators import TOLERANCE, Finding
from battopf.solver.separators.switches import Switched


class Directions(Switched):
    def __init__(self, master: Master) -> None:
        super().__init__(master)
        problem, program, lines = master.problem, master.program, master.problem.units.two_way
        units = len(problem.case.generators) + lines
        self._sent, self._loss = master.output[:, units], reversal_loss(problem.case.dclines)[lines]
        # Measured from what a line with no column sends.
        self._turn_mw = turning_point_mw(problem.case.dclines)[lines] - master.fixed_output_mw[:, units]
        limits_mw = np.clip(
            [problem.units.min_mw, problem.units.max_mw], -problem.unlimited_mw, problem.unlimited_mw
        )
        low_mw, high_mw = limits_mw[:, :, units] - master.fixed_output_mw[:, units]
        self._backwards_mw, self._forwards_mw = np.maximum(
            [self._turn_mw - low_mw, high_mw - self._turn_mw], 0
        )
        program.upper()[master.reversal] = self._backwards_mw
        columns = np.column_stack([master.reversal.ravel(), self._sent.ravel()])
        program.add_rows(columns, 1.0, lower=self._turn_mw.ravel())

    def separate(self, candidate: Candidate) -> Finding:
        return Finding(float(self._wasted_mw(candidate).max(initial=0)), 0)

    def branch(self, candidate: Candidate) -> int:
        wasteful = map(tuple, np.argwhere(self._wasted_mw(candidate) > TOLERANCE).tolist())
        new = [place for place in wasteful if place not in self._switches]
        for place in new:
            self._choose_direction(place)
        return 2 * len(new)

    def _wasted_mw(self, candidate: Candidate) -> np.ndarray:
        needed_mw = np.maximum(0, self._turn_mw - candidate.x[self._sent])
        return np.abs(self._loss * (candidate.x[self._master.reversal] - needed_mw))

    def _choose_direction(self, place: tuple[int, ...]) -> None:
        """1: forwards. 0: backwards."""
        reversal, sent, turn_mw = self._master.reversal[place], self._sent[place], self._turn_mw[place]
        switch = self._new_switch(place, lambda candidate: candidate.x[sent] >= turn_mw)
        self._require(switch, 1, [reversal], 1.0, 0.0, self._backwards_mw[place])
        self._require(switch, 0, [reversal, sent], 1.0, turn_mw, self._forwards_mw[place])
