"""The monitored set: the flow constraints that have a row in the master.

With ν a line's PTDF row, each reads

    ±planned flow + max over W of ±Σ_j (ν[bus j] − Σ_i ν[bus i]·λ[i,j,t])·w[j,t] ≤ limit.

The factor on w[j,t] is the flow's *gain* for source j, and the maximum is its *swing*.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.epigraph import Epigraph
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.network.allowances import Allowances
from battopf.solver.formulation.participation import Participation
from battopf.solver.formulation.separation import Candidate
from battopf.solver.plan import Limit
from battopf.solver.problem.network import INTACT, FlowConstraint
from battopf.uncertainty import SIGNS


class Overload(NamedTuple):
    excess_mw: float
    constraint: FlowConstraint
    error_mw: np.ndarray


@dataclass
class Monitor:
    row: int
    swing: int
    """The column."""
    epigraph: Epigraph | None = None
    response_rows: np.ndarray | None = None
    """By group: the row that defines Σ_i ν[bus i]·λ[i], or −1."""


class MonitoredSet:
    def __init__(self, master: Master, participation: Participation) -> None:
        self._master, self._participation, self._network = master, participation, master.problem.network
        self.fixed_flow_mw = self._network.flows_mw(master.fixed_injection_mw.T)
        """(line, period)"""
        self.allowances = Allowances(master)
        self.monitors: dict[FlowConstraint, Monitor] = {}
        self._cap_slopes: dict[FlowConstraint, np.ndarray] = {}

    @property
    def epigraphs(self) -> list[Epigraph]:
        return [each.epigraph for each in self.monitors.values() if each.epigraph]

    def cut(self, overloads: list[Overload], candidate: Candidate) -> int:
        """Monitor each constraint, and cut its swing at the error that overloads it. Returns the cuts."""
        rows = self._network.ptdf_rows([each.constraint for each in overloads])
        return sum(self._cut(each, ptdf, candidate) for each, ptdf in zip(overloads, rows, strict=True))

    def add(self, constraints: list[FlowConstraint]) -> None:
        for constraint, ptdf in zip(constraints, self._network.ptdf_rows(constraints), strict=True):
            self.monitors[constraint] = self._add(constraint, ptdf)

    def binding(self, candidate: Candidate) -> list[FlowConstraint]:
        return [constraint for constraint, each in self.monitors.items() if candidate.dual(each.row)]

    def gains(self, constraint: FlowConstraint, factors: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """By source, towards the limit, under participation factors (period, responder, source)."""
        ptdf, period = self._network.ptdf_rows([constraint])[0], constraint.period
        answered = ptdf[self._master.problem.policy.bus] @ factors[period]
        return SIGNS[constraint.side] * (scale * constraint.of(self._network.source_ptdf(period)) - answered)

    def cap_slopes(self, constraint: FlowConstraint) -> np.ndarray:
        """Where caps move: the swing's growth per MW of the box, by (side, source)."""
        if constraint not in self._cap_slopes:
            assert self._master.cap_tangents
            gains = self.gains(constraint, self._master.cap_tangents.anchor.factors)
            worst = self._master.problem.worst
            self._cap_slopes[constraint] = worst.box_prices_in_period(constraint.period, gains)
        return self._cap_slopes[constraint]

    def _cut(self, overload: Overload, ptdf: np.ndarray, candidate: Candidate) -> int:
        if is_new := (constraint := overload.constraint) not in self.monitors:
            self.monitors[constraint] = self._add(constraint, ptdf)
        if not overload.error_mw.any():
            return int(is_new)
        monitor = self.monitors[constraint]
        monitor.epigraph = monitor.epigraph or self._epigraph(constraint, monitor, ptdf)
        return monitor.epigraph.tighten(overload.error_mw, candidate)

    def _add(self, constraint: FlowConstraint, ptdf: np.ndarray) -> Monitor:
        """The one dense row: ±planned flow + swing − allowance ≤ limit."""
        master, period, sign = self._master, constraint.period, SIGNS[constraint.side]
        (columns, bus, weight), (limit_mw, limit) = master.injections, self._limit(constraint)
        swing = master.program.add_column()
        row = master.add_limit(
            np.append(columns[period], [swing, self.allowances.column(constraint)]),
            np.append(sign * ptdf[bus] * weight, [1.0, -1.0]),
            limit_mw - sign * float(constraint.of(self.fixed_flow_mw[:, period])),
            limit,
        )
        if master.cap_tangents and master.problem.lines_see_errors:
            master.program.add_entries(row, master.cap_tangents.box[:, period], self.cap_slopes(constraint))
        return Monitor(row, swing)

    def _limit(self, constraint: FlowConstraint) -> tuple[float, Limit]:
        line, after = constraint.line, self._master.problem.contingencies
        limit = Limit("line", int(self._network.branches[line]), constraint.period, constraint.side)
        if constraint.outage == INTACT:
            return self._network.limits_mw[constraint.side, line], limit
        assert after
        outage = after.names[constraint.outage]
        return after.emergency_mw[line], limit._replace(weight=after.emergency_per_normal, outage=outage)

    def _epigraph(self, constraint: FlowConstraint, monitor: Monitor, ptdf: np.ndarray) -> Epigraph:
        """With a column for each group's Σ_i ν[bus i]·λ[i], so that its cuts are short."""
        program, policy, sign = self._master.program, self._master.problem.policy, SIGNS[constraint.side]
        factors = self._participation.columns[constraint.period].T
        live = (factors != NO_COLUMN).any(axis=1)
        responses, monitor.response_rows = program.add_columns_where(live, lower=-np.inf), -1 * ~live
        terms = np.column_stack([factors, responses])[live]
        monitor.response_rows[live] = program.add_rows(terms, np.append(ptdf[policy.bus], -1.0), 0.0, 0.0)
        own = sign * constraint.of(self._network.source_ptdf(constraint.period))
        return Epigraph(
            self._master, monitor.swing, constraint.period, responses[policy.group_of], -sign, own
        )
