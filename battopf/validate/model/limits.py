"""The limits that are linear in the errors: balance, line flows, generators' output and ramps."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from battopf.validate.model.network import bus_positions
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem


@dataclass(frozen=True)
class Limits:
    """low ≤ nominal + gains·w ≤ high, for some elements of one family, where w is the errors of `periods`."""

    family: str
    periods: range
    elements: np.ndarray
    nominal: np.ndarray
    gains: np.ndarray
    low: np.ndarray
    high: np.ndarray

    @cached_property
    def gain_norms(self) -> np.ndarray:
        return np.sqrt(np.einsum("ij,ij->i", self.gains, self.gains))

    def both_ways(self) -> tuple[np.ndarray, np.ndarray]:
        """As gains·w ≤ margin: the upper limits, then the lower."""
        margin = np.concatenate([self.high - self.nominal, self.nominal - self.low])
        return np.vstack([self.gains, -self.gains]), margin

    def only(self, kept: np.ndarray) -> "Limits":
        arrays = (self.elements, self.nominal, self.gains, self.low, self.high)
        return Limits(self.family, self.periods, *(array[kept] for array in arrays))


def linear_limits(problem: Problem, plan: Plan) -> list[Limits]:
    injections_mw = nominal_injections_mw(problem, plan)
    return [
        *_balance(problem, plan, injections_mw),
        *_lines(problem, plan, injections_mw),
        *_outputs(problem, plan),
        *_ramps(problem, plan),
        *_starts_and_stops(problem, plan),
    ]


def generator_limits(problem: Problem, plan: Plan) -> list[Limits]:
    """Those within one period."""
    return [*_outputs(problem, plan), *_starts_and_stops(problem, plan)]


def delivered_mw(problem: Problem, plan: Plan) -> np.ndarray:
    """What the DC lines' to ends get, by (period, DC line). The loss grows with the power that enters.

    Near zero both ends feed the fixed loss. There either may count as the sender, and the plan says which.
    """
    dclines, sent_mw = problem.case.dclines, plan.sent_mw
    fixed_mw, kept = dclines["loss_mw"].to_numpy(float), 1 - dclines["loss_fraction"].to_numpy(float)
    forwards_mw, backwards_mw = kept * sent_mw - fixed_mw, (sent_mw - fixed_mw) / np.maximum(kept, 1e-9)
    stated = np.abs(backwards_mw - plan.received_mw) < np.abs(forwards_mw - plan.received_mw)
    reverses = (dclines["min_mw"].to_numpy(float) < 0) & (backwards_mw <= 0) & ((sent_mw < 0) | stated)
    return np.where(reverses, backwards_mw, forwards_mw)


def nominal_injections_mw(problem: Problem, plan: Plan) -> np.ndarray:
    """By (bus, period), when the forecast comes true."""
    case = problem.case
    injections = -problem.demand_mw.T
    for buses, power_mw in [
        (problem.generator_bus, plan.output_mw),
        (problem.farm_bus, problem.forecast_mw - plan.curtailed_mw),
        (problem.battery_bus, -plan.schedule_mw),
        (bus_positions(case, case.dclines["from_bus"]), -plan.sent_mw),
        (bus_positions(case, case.dclines["to_bus"]), delivered_mw(problem, plan)),
    ]:
        np.add.at(injections, buses, power_mw.T)
    return injections


def error_injections(problem: Problem, plan: Plan, period: int) -> np.ndarray:
    """By (bus, source): one MW in at the source, and out at its responders."""
    moved = problem.source_injections(period)
    np.subtract.at(moved, problem.battery_bus, plan.battery_shares[period])
    np.subtract.at(moved, problem.generator_bus, plan.generator_shares[period])
    return moved


def _balance(problem: Problem, plan: Plan, injections_mw: np.ndarray) -> Iterator[Limits]:
    """Each island's surplus is zero. Shares that do not sum to one show here, as MW left over."""
    islands = np.arange(problem.island.max() + 1)
    zero = np.zeros(len(islands))
    for t in range(problem.periods):
        gains = (islands[:, None] == problem.source_island).astype(float)
        np.subtract.at(gains, problem.island[problem.battery_bus], plan.battery_shares[t])
        np.subtract.at(gains, problem.island[problem.generator_bus], plan.generator_shares[t])
        surplus = np.bincount(problem.island, injections_mw[:, t])
        yield Limits("balance", range(t, t + 1), islands, surplus, gains, zero, zero)


def _lines(problem: Problem, plan: Plan, injections_mw: np.ndarray) -> Iterator[Limits]:
    low, high = problem.flow_limits_mw
    return branch_flows(problem, plan, injections_mw, np.flatnonzero(np.isfinite(low) | np.isfinite(high)))


def branch_flows(
    problem: Problem, plan: Plan, injections_mw: np.ndarray, chosen: np.ndarray
) -> Iterator[Limits]:
    """The flow is nominal + Σ_j (flow of one MW in at source j and out at its responders)·w_j."""
    low, high = (limit[chosen] for limit in problem.flow_limits_mw)
    nominal = problem.network.flows(injections_mw)[chosen]
    solved_for, gains = None, np.empty(0)
    for t in range(problem.periods):
        moved = error_injections(problem, plan, t)
        # The gains are the largest arrays of a validation, and periods with equal shares can share them.
        if solved_for is None or not np.array_equal(moved, solved_for):
            solved_for, gains = moved, problem.network.flow_changes(moved)[chosen]
        yield Limits("line", range(t, t + 1), chosen, nominal[:, t], gains, low, high)


def _outputs(problem: Problem, plan: Plan) -> Iterator[Limits]:
    """A generator's output is p − Σ share·w. While it is off, that is zero."""
    low, high = plan.commitment.output_limits_mw
    everyone = np.arange(plan.output_mw.shape[1])
    for t in range(problem.periods):
        gains = -plan.generator_shares[t]
        yield Limits("generator", range(t, t + 1), everyone, plan.output_mw[t], gains, low[t], high[t])


def _ramps(problem: Problem, plan: Plan) -> Iterator[Limits]:
    limited = np.flatnonzero(np.isfinite(problem.ramp_limits_mw).any(axis=0))
    up_mw, down_mw = plan.commitment.ramp_limits_mw
    if len(known := limited[np.isfinite(problem.initial_mw[limited])]):
        change, gains = plan.output_mw[0, known] - problem.initial_mw[known], -plan.generator_shares[0, known]
        yield Limits("ramp", range(1), known, change, gains, -down_mw[0, known], up_mw[0, known])
    for t in range(1, problem.periods if len(limited) else 0):
        change = plan.output_mw[t, limited] - plan.output_mw[t - 1, limited]
        gains = np.hstack([plan.generator_shares[t - 1, limited], -plan.generator_shares[t, limited]])
        yield Limits(
            "ramp", range(t - 1, t + 1), limited, change, gains, -down_mw[t, limited], up_mw[t, limited]
        )


def _starts_and_stops(problem: Problem, plan: Plan) -> Iterator[Limits]:
    for t, most_mw in enumerate(plan.commitment.switch_limits_mw):
        if len(own := np.flatnonzero(np.isfinite(most_mw))):
            nominal, gains = plan.output_mw[t, own], -plan.generator_shares[t, own]
            yield Limits(
                "start_stop", range(t, t + 1), own, nominal, gains, np.full(len(own), -np.inf), most_mw[own]
            )
