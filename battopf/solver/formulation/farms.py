"""Wind and solar farms. Each plans for its forecast, less what is curtailed or held back by a cap."""

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate


class FarmBlock:
    """Arrays are (period, farm)."""

    def __init__(self, master: Master) -> None:
        self._problem, program = (problem := master.problem), master.program
        forecast_mw, shortfall_mw = problem.forecast_mw, problem.shortfall_mw
        can_fall = problem.controllable & (forecast_mw > 0)
        self.curtailed = program.add_columns_where(
            own := can_fall & problem.may_curtail & (shortfall_mw <= forecast_mw), upper=forecast_mw
        )
        # curtailed + α·shortfall ≤ forecast, so that the output is never negative.
        columns = np.column_stack([self.curtailed[own], np.full(own.sum(), master.scale)])
        self.rows = program.add_rows(
            columns, np.column_stack([np.ones(own.sum()), shortfall_mw[own]]), upper=forecast_mw[own]
        )
        if master.cap_tangents:
            self._held_back = master.cap_tangents.held_back
        else:
            self._held_back = program.add_columns_where(can_fall & problem.may_spill, upper=forecast_mw)
        both = own & (self._held_back != NO_COLUMN)
        program.add_rows(
            np.column_stack([self._held_back[both], self.curtailed[both]]), 1.0, upper=forecast_mw[both]
        )
        master.inject(self.curtailed, problem.farm_bus, -1.0, forecast_mw)
        master.inject(self._held_back, problem.farm_bus, -1.0)

    def output_mw(self, candidate: Candidate) -> np.ndarray:
        withheld_mw = np.maximum(candidate.x[self.curtailed] + candidate.x[self._held_back], 0)
        return np.asarray(self._problem.forecast_mw - withheld_mw)

    def caps_mw(self, candidate: Candidate) -> np.ndarray:
        held_mw = candidate.x[self._held_back]
        return np.where(
            held_mw > 1e-9, np.maximum(self._problem.forecast_mw - held_mw, 0), self._problem.caps_mw
        )
