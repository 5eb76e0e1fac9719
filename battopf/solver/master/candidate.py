"""One solution of the master, in the plan's terms."""

from functools import cached_property

import numpy as np

from battopf.lp.program import Solution
from battopf.solver.master.master import Master


class Candidate:
    def __init__(self, master: Master, solution: Solution) -> None:
        assert solution.values is not None
        self.master, self.solution = master, solution
        # The appended zero is what NO_COLUMN indexes.
        self.x = np.append(solution.values, 0.0)
        self.scale = float(self.x[master.scale])

    def knows(self, column: int) -> bool:
        """False for a column that was added after this candidate was found."""
        return column < len(self.x) - 1

    @cached_property
    def output_mw(self) -> np.ndarray:
        """(period, unit)"""
        return self.x[self.master.output] + self.master.fixed_output_mw

    @cached_property
    def shares(self) -> np.ndarray:
        """(period, responder, group), summing to `scale`."""
        return np.maximum(self.x[self.master.shares], 0.0)

    @property
    def schedule_mw(self) -> np.ndarray:
        """(period, battery)"""
        return self.x[self.master.schedule]

    @property
    def curtailed_mw(self) -> np.ndarray:
        """(period, farm)"""
        return self.x[self.master.curtailed]

    @property
    def caps_mw(self) -> np.ndarray:
        """(period, farm)"""
        problem, held_mw = self.master.problem, self.x[self.master.held_back]
        return np.where(held_mw > 1e-9, np.maximum(problem.forecast_mw - held_mw, 0), problem.caps_mw)

    @cached_property
    def sizes(self) -> np.ndarray:
        """(power or energy, battery), as multiples of its shape."""
        return self.master.sizes.of(self.x)

    def shares_by_source(self, responder: int) -> np.ndarray:
        """(period, source)"""
        return self.shares[:, responder][:, self.master.problem.sharing.group_of]

    def same_as(self, earlier: "Candidate") -> bool:
        """Whether the rows added since the earlier candidate moved nothing at all."""
        return np.array_equal(self.x, earlier.x)
