"""The paper's own master: bus angles, and every nominal line row from the start, with battopf's cuts."""

import numpy as np

from battopf.grid.case import Case
from battopf.lp.clock import Clock
from battopf.solver.formulation.batteries.block import Form
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.network.monitored import Monitor, MonitoredSet
from battopf.solver.methods.approximations import least_cost
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import Search
from battopf.solver.plan import Limit
from battopf.solver.problem.network import FlowConstraint
from battopf.solver.problem.positions import bus_positions
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import Method, choose_strategy
from battopf.study.records import Solver
from battopf.uncertainty import SIGNS


def paper_master(problem: Problem, case: Case) -> float:
    run = Run(choose_strategy(problem, Solver()), Clock(3600)).without(Method.EVEN_PARTICIPATION)
    model = Model(Master(problem), Form.UNSCHEDULED, run.strategy.cost_gap)
    model.network.monitored = _AngleLines(model, case)
    least_cost(search := Search(model, run))
    assert search.best and search.is_settled, search.stop_reason
    return search.objective


class _AngleLines(MonitoredSet):
    """Flow = susceptance · (θ_from − θ_to) − offset."""

    def __init__(self, model: Model, case: Case) -> None:
        super().__init__(master := model.master, model.participation)
        flows, program = self._network, master.program
        self._ends = np.column_stack(
            [bus_positions(case, case.branches[end]) for end in ("from_bus", "to_bus")]
        )
        self._susceptance = 1 / case.branches.reactance_pu.to_numpy()
        self._offset_mw = case.base_mva * self._susceptance * case.branches.shift_rad.to_numpy()
        reach = np.where(case.buses.is_reference, 0.0, np.inf)
        self._angles = program.add_columns(master.fixed_injection_mw.shape, -reach, reach)
        # The buses' balances imply it.
        program.active()[model.network.balance_rows] = False
        for period in range(master.problem.periods):
            self._add_bus_balances(period)
            lines, offset_mw = flows.branches, self._offset_mw[flows.branches]
            limits_mw = offset_mw - flows.limits_mw[1], offset_mw + flows.limits_mw[0]
            weights = np.outer(self._susceptance[lines], SIGNS)
            program.add_rows(self._angles[period, self._ends[lines]], weights, *limits_mw)

    def _add_bus_balances(self, period: int) -> None:
        program, (columns, bus, weight) = self._master.program, self._master.injections
        demand_mw = -self._master.fixed_injection_mw[period]
        np.subtract.at(demand_mw, self._ends, np.outer(self._offset_mw, SIGNS))
        rows = program.add_rows(np.empty((len(demand_mw), 0), dtype=int), 0.0, demand_mw, demand_mw)
        program.add_entries(rows[bus], columns[period], weight)
        for end, other in np.ndindex(2, 2):
            leaving = SIGNS[end] * SIGNS[other] * self._susceptance
            program.add_entries(
                rows[self._ends[:, end]], self._angles[period, self._ends[:, other]], -leaving
            )

    def _add(self, constraint: FlowConstraint, ptdf: np.ndarray) -> Monitor:
        line, period, side = constraint.line, constraint.period, constraint.side
        branch, swing = self._network.branches[line], self._master.program.add_column()
        row = self._master.add_limit(
            np.append(self._angles[period, self._ends[branch]], swing),
            np.append(SIGNS[side] * self._susceptance[branch] * SIGNS, 1.0),
            self._network.limits_mw[side, line] + SIGNS[side] * self._offset_mw[branch],
            Limit("line", int(branch), period, side),
        )
        return Monitor(row, swing)
