"""Whether a master plans for a given α·W, or seeks the largest α. It keeps its rows and basis either way."""

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.master.master import Master


class ScaleGoal:
    def __init__(self, master: Master) -> None:
        self._master, self._program = master, master.program
        self.is_sought = False
        self._muted: tuple[np.ndarray, float] | None = None
        self._curtailment_rows = np.zeros(0, int)

    @property
    def ignores_cost(self) -> bool:
        return self._muted is not None

    def fix(self, scale: float) -> None:
        program = self._program
        if self._muted:
            cost, program.constant = self._muted
            program.cost()[: len(cost)] = cost
        self.is_sought, self._muted = False, None
        program.cost()[self._master.scale], program.active()[self._curtailment_rows] = 0.0, False
        self._master.fix_scale(scale)

    def seek(self, held_at_zero: np.ndarray, reward: float | None = None) -> None:
        """Minimise cost − reward·α, or with no reward −α alone. `held_at_zero` marks farms not to curtail."""
        self.fix(0.0)
        master, program, problem = self._master, self._program, self._master.problem
        if reward is None:
            self._muted = program.cost().copy(), program.constant
            program.cost()[:], program.constant = 0.0, 0.0
        self.is_sought = True
        program.upper()[master.scale], program.cost()[master.scale] = 1.0, -(reward or 1.0)
        present = master.curtailed != NO_COLUMN
        program.upper()[master.curtailed[present & held_at_zero]] = 0.0
        free = present & ~held_at_zero
        columns = np.column_stack([master.curtailed[free], np.full(free.sum(), master.scale)])
        weights = np.column_stack([np.ones(free.sum()), problem.shortfall_mw[free]])
        self._curtailment_rows = program.add_rows(columns, weights, upper=problem.forecast_mw[free])
