"""Balance and line limits. A flow constraint enters the master when a candidate first overloads it."""

from dataclasses import replace

import numpy as np

from battopf.solver.formulation.master import Master
from battopf.solver.formulation.network.flow_ranges import FlowRanges
from battopf.solver.formulation.network.monitored import MonitoredSet, Overload
from battopf.solver.formulation.network.security import overloads_after_outages
from battopf.solver.formulation.participation import Participation
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding
from battopf.solver.plan import Allowance, Limit
from battopf.solver.problem.network import INTACT, FlowConstraint
from battopf.uncertainty import SIGNS

# Rows are dense, and relieving the worst few lines relieves most of their neighbours.
_NEW_LINES_PER_PERIOD = 12
# Where that does not happen, a round may add this part of the lines that a period already has.
_GROWTH = 0.5

Binding = dict[FlowConstraint, np.ndarray]
"""The flow constraints that bound in a solution, each with its gains."""


class NetworkBlock:
    """It is built last, once every other block has told the master what it injects."""

    def __init__(self, master: Master, participation: Participation) -> None:
        self._master, self._problem, self._participation = master, master.problem, participation
        self._sees_errors = self._problem.lines_see_errors and self._problem.has_errors
        self.balance_rows = self._add_balance()
        self.monitored = MonitoredSet(master, participation)

    def separate(self, candidate: Candidate) -> Finding:
        planned_mw, monitors = self._planned_mw(candidate), self.monitored.monitors
        worst_mw, chosen = 0.0, list[Overload]()
        most = max(_NEW_LINES_PER_PERIOD, int(_GROWTH * len(monitors) / self._problem.periods))
        for period in range(self._problem.periods):
            flows = self._flow_ranges(candidate, period, planned_mw[:, period])
            after_outages = overloads_after_outages(self._problem, self.monitored, flows, candidate)
            for found in (self._intact_overloads(flows), after_outages):
                found.sort(key=lambda each: (-each.excess_mw, each.constraint))
                worst_mw = max(worst_mw, found[0].excess_mw if found else 0.0)
                chosen += [each for each in found if each.constraint in monitors]
                chosen += _one_a_line([each for each in found if each.constraint not in monitors])[:most]
        return Finding(worst_mw, self.monitored.cut(chosen, candidate))

    def binding(self, candidate: Candidate) -> Binding:
        factors, scale = self._factors(candidate), candidate.x[self._master.scale] * self._sees_errors
        return {
            each: self.monitored.gains(each, factors, scale) for each in self.monitored.binding(candidate)
        }

    def monitor(self, earlier: Binding, candidate: Candidate) -> int:
        """Take in what bound in an earlier master, cut at its worst errors there. Returns the cuts."""
        worst, is_secured = self._problem.worst, bool(self._problem.contingencies)
        overloads = [
            Overload(0.0, each, worst.in_period(each.period, self._sees_errors * gains[None])[1][0])
            for each, gains in earlier.items()
            if is_secured or each.outage == INTACT
        ]
        return self.monitored.cut(overloads, candidate)

    def watch(self, constraints: list[FlowConstraint]) -> None:
        """Take these in for every period, at the forecast alone."""
        periods = range(self._problem.periods)
        self.monitored.add([replace(each, period=period) for each in constraints for period in periods])

    def energy_prices(self, candidate: Candidate) -> np.ndarray:
        """(period, bus): the cost of one more MW of load, which is the balance's dual plus congestion."""
        assert candidate.duals is not None
        prices = candidate.duals[self.balance_rows][:, self._problem.network.island]
        binding = self.monitored.binding(candidate)
        for each, ptdf in zip(binding, self._problem.network.ptdf_rows(binding), strict=True):
            prices[each.period] += (
                candidate.duals[self.monitored.monitors[each].row] * SIGNS[each.side] * ptdf
            )
        return prices

    def factor_prices(self, candidate: Candidate, buses: np.ndarray) -> np.ndarray:
        """(period, bus, group): what the grid would charge a new responder per unit of participation."""
        assert candidate.duals is not None
        duals = np.append(candidate.duals, 0.0)
        prices = np.repeat(-duals[self._participation.sum_rows][:, None], len(buses), axis=1)
        for constraint, each in self.monitored.monitors.items():
            if each.response_rows is not None and each.response_rows.max() < len(candidate.duals):
                ptdf = self._problem.network.ptdf_rows([constraint])[0]
                prices[constraint.period] -= np.outer(ptdf[buses], duals[each.response_rows])
        return prices

    def allowances(self, candidate: Candidate) -> tuple[Allowance, ...]:
        allowed, problem = self.monitored.allowances.used_mw(candidate), self._problem
        if not (allowed and problem.contingencies):
            return ()
        planned_mw, factors, loadings = self._planned_mw(candidate), self._factors(candidate), []
        for each in self.monitored.monitors:
            if each.outage != INTACT and (each.period, each.line) in allowed:
                gains = self._sees_errors * self.monitored.gains(
                    each, factors, candidate.x[self._master.scale]
                )
                swing_mw = problem.worst.in_period(each.period, gains[None])[0][0]
                loadings.append((SIGNS[each.side] * each.of(planned_mw[:, each.period]) + swing_mw, each))
        worst = {(each.period, each.line): each.outage for _, each in sorted(loadings)}
        names = problem.contingencies.names
        return tuple(Allowance(*key, size_mw, names[worst[key]]) for key, size_mw in sorted(allowed.items()))

    def _add_balance(self) -> np.ndarray:
        """(period, island): each island balances by itself at the forecast."""
        master, island = self._master, self._problem.network.island
        columns, bus, weight = master.injections
        rows = np.empty((self._problem.periods, island.max() + 1), dtype=int)
        for number in range(rows.shape[1]):
            inside = island[bus] == number
            net_mw = -master.fixed_injection_mw[:, island == number].sum(axis=1)
            rows[:, number] = master.program.add_rows(columns[:, inside], weight[inside], net_mw, net_mw)
        for (period, number), row in np.ndenumerate(rows):
            for side, sign in enumerate(SIGNS):
                master.allow_overrun(int(row), Limit("balance", number, period, side, sign))
        return rows

    def _factors(self, candidate: Candidate) -> np.ndarray:
        """(period, responder, source), as the lines see them."""
        return self._sees_errors * self._participation.factors(candidate)[:, :, self._problem.policy.group_of]

    def _planned_mw(self, candidate: Candidate) -> np.ndarray:
        """(line, period)"""
        columns, bus, weight = self._master.injections
        moved_mw = self._problem.network.flow_changes(bus, (candidate.x[columns] * weight).T)
        return self.monitored.fixed_flow_mw + moved_mw

    def _flow_ranges(self, candidate: Candidate, period: int, planned_mw: np.ndarray) -> FlowRanges:
        problem, network, policy = self._problem, self._problem.network, self._problem.policy
        if not self._sees_errors:
            return FlowRanges(problem.worst, period, planned_mw)
        own = network.source_ptdf(period)
        answered = network.flow_changes(policy.bus, self._participation.factors(candidate)[period])
        # One group's column serves for every source as it is.
        answered = answered if answered.shape[1] == 1 else answered[:, policy.group_of]
        gains = candidate.x[self._master.scale] * own - answered
        if not (caps := self._master.cap_tangents):
            return FlowRanges(problem.worst, period, planned_mw, gains)
        anchored = own - network.flow_changes(policy.bus, caps.anchor.factors[period])
        return FlowRanges(
            problem.worst, period, planned_mw, gains, anchored, candidate.x[caps.box[:, period]]
        )

    def _intact_overloads(self, flows: FlowRanges) -> list[Overload]:
        def named(side: int, line: int) -> FlowConstraint:
            return FlowConstraint(line, flows.period, side)

        limits_mw = self._problem.network.limits_mw
        side, line = np.nonzero(flows.box_bound_mw > limits_mw + TOLERANCE)
        return flows.overloads(side, line, limits_mw[side, line], named, self.monitored)


def _one_a_line(overloads: list[Overload]) -> list[Overload]:
    first: dict[tuple[int, int], Overload] = {}
    for each in overloads:
        first.setdefault((each.constraint.line, each.constraint.side), each)
    return list(first.values())
