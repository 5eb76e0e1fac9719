"""The paper's own master: bus angles, and every nominal line row from the start, with battopf's cuts."""

import numpy as np

from battopf.lp.clock import Clock
from battopf.solver.master.master import Limit, Master
from battopf.solver.problem.flows import Flows, Place
from battopf.solver.problem.problem import Problem, bus_positions
from battopf.solver.search.model import Form, Model
from battopf.solver.search.optimum import find_optimum
from battopf.solver.search.progress import Progress
from battopf.solver.separators.network.watch import Watch, _Watched
from battopf.uncertainty import SIGNS


def paper_master(problem: Problem) -> float:
    flows = Flows(problem)
    model = Model(problem, flows, Form.UNSCHEDULED).minimise_cost()
    model.lines.watch = _AngleLines(model.master, flows)
    outcome = find_optimum(model, Progress("paper", Clock(3600), lambda line: None))
    assert outcome.plan and outcome.settled, outcome.stop_reason
    return outcome.plan.cost


class _AngleLines(Watch):
    """Flow = susceptance · (θ_from − θ_to) − offset."""

    def __init__(self, master: Master, flows: Flows) -> None:
        super().__init__(master, flows)
        case, program = master.problem.case, master.program
        self._ends = np.column_stack(
            [bus_positions(case, case.branches[end]) for end in ("from_bus", "to_bus")]
        )
        self._susceptance = 1 / case.branches.reactance_pu.to_numpy()
        self._offset_mw = case.base_mva * self._susceptance * case.branches.shift_rad.to_numpy()
        reach = np.where(case.buses.is_reference, 0.0, np.inf)
        self._angles = program.add_columns(master.injections.fixed_mw.shape, -reach, reach)
        # The buses' balances imply it.
        program.active()[master.balance_rows] = False
        for period in range(master.problem.periods):
            self._add_bus_balances(period)
            lines, offset_mw = flows.branches, self._offset_mw[flows.branches]
            limits_mw = offset_mw - flows.limits_mw[1], offset_mw + flows.limits_mw[0]
            weights = np.outer(self._susceptance[lines], SIGNS)
            program.add_rows(self._angles[period, self._ends[lines]], weights, *limits_mw)

    def _add_bus_balances(self, period: int) -> None:
        program, (columns, bus, weight, fixed_mw) = self._master.program, self._master.injections
        demand_mw = -fixed_mw[period]
        np.subtract.at(demand_mw, self._ends, np.outer(self._offset_mw, SIGNS))
        rows = program.add_rows(np.empty((len(demand_mw), 0), dtype=int), 0.0, demand_mw, demand_mw)
        program.add_entries(rows[bus], columns[period], weight)
        for end, other in np.ndindex(2, 2):
            leaving = SIGNS[end] * SIGNS[other] * self._susceptance
            program.add_entries(
                rows[self._ends[:, end]], self._angles[period, self._ends[:, other]], -leaving
            )

    def _add(self, place: Place, factors: np.ndarray) -> _Watched:
        line, period, side = place.line, place.period, place.side
        branch, swing = self._flows.branches[line], self._master.program.add_column()
        row = self._master.add_limit(
            np.append(self._angles[period, self._ends[branch]], swing),
            np.append(SIGNS[side] * self._susceptance[branch] * SIGNS, 1.0),
            self._flows.limits_mw[side, line] + SIGNS[side] * self._offset_mw[branch],
            Limit("line", int(branch), period, side),
        )
        return _Watched(row, swing)
