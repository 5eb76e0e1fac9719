"""The worst point of W for each battery's charge range and speed."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np

from battopf.validate.model.families import TOLERANCE
from battopf.validate.proof.battery_reach import SIGNS, BatteryReach
from battopf.validate.proof.findings import Findings, by_period_and_element
from battopf.validate.proof.linear_adversary import SETTLED

DIRECTIONS = (0, 1)
# Of a battery's range. To a small battery, the tolerance in MWh is a long way from a breakpoint.
_PINNED_PART = 1e-6


def battery_findings(reach: BatteryReach) -> list[Findings]:
    """Judge each battery by the rule that applies to it.

    With the schedule on, that is the envelope. A battery whose schedule is all zero may pass by the exact
    conditions instead, which ask less on a time-coupled set.
    """
    if not reach.problem.study.control.battery_schedule:
        return _exact(reach)
    envelope = [found for direction in DIRECTIONS for found in _envelope(reach, direction)]
    count = len(reach.problem.battery_bus)
    by_envelope = _worst_by_battery(envelope, count)
    undecided = ~reach.plan.schedule_mw.any(axis=0) & (by_envelope > SETTLED)
    if not undecided.any():
        return envelope
    exact = _exact(reach)
    use_exact = undecided & (_worst_by_battery(exact, count) < by_envelope)
    return [found.only(use_exact[found.elements]) for found in exact] + [
        found.only(~use_exact[found.elements]) for found in envelope
    ]


def _worst_by_battery(findings: list[Findings], count: int) -> np.ndarray:
    worst = np.full(count, -np.inf)
    for found in findings:
        np.maximum.at(worst, found.elements, found.excess)
    return worst


def _exact(reach: BatteryReach) -> list[Findings]:
    segments = range(reach.problem.fleet.power_mw.shape[2])
    return [
        *(_charge_range(reach, direction) for direction in DIRECTIONS),
        *(_initial_speed(reach, direction) for direction in DIRECTIONS),
        *(_other_speed(reach, *pairing) for pairing in product(segments, DIRECTIONS, DIRECTIONS)),
    ]


def _charge_range(reach: BatteryReach, direction: int) -> Findings:
    """Condition (a): max Δ·Σ_t u⁺ ≤ C⁻¹(Emax) − C⁻¹(y0), and its mirror with D."""
    fleet = reach.problem.fleet
    moved_mwh, points = reach.over_horizon
    excess = moved_mwh[direction] - fleet.room_mwh(fleet.initial)[direction][:, 0]
    last = np.full(len(excess), reach.problem.periods - 1)
    return Findings("battery_energy", np.arange(len(excess)), last, excess, lambda i: points[direction, i])


def _initial_speed(reach: BatteryReach, direction: int) -> Findings:
    """Condition (c) for the initial segment, whose limit holds in every period."""
    excess = reach.power_mw[direction] - reach.problem.fleet.initial_power_mw[direction].T
    return by_period_and_element("battery_power", excess, lambda t, i: reach.push(i, None, t, direction))


def _other_speed(reach: BatteryReach, segment: int, history: int, direction: int) -> Findings:
    """Condition (c) for a segment that `history` leads into: max over W of min(A − a, U − v) ≤ 0."""
    problem, fleet = reach.problem, reach.problem.fleet
    axis = (fleet.taken_in, fleet.delivered)[history]
    edges = SIGNS[history] * (axis(fleet.levels[:, segment : segment + 2]) - axis(fleet.initial))
    entry_mwh, middle_mwh = edges.min(axis=1), edges.mean(axis=1)
    limit_mw = fleet.power_mw[direction, :, segment]
    # A limit no lower than the initial one is implied by it.
    applies = (
        ~fleet.starts_in[:, segment] & (entry_mwh > 0) & (limit_mw < fleet.initial_power_mw[direction, :, 0])
    )
    periods, batteries = np.nonzero(np.outer(np.arange(problem.periods) > 0, applies))
    offsets = np.column_stack([entry_mwh[batteries], limit_mw[batteries]])
    apart = [reach.moved_mwh[history, periods, batteries], reach.power_mw[direction, periods, batteries]]
    excess = (np.column_stack(apart) - offsets).min(axis=1)

    # Maximising A and U apart is exact unless the set ties the periods together.
    joint: dict[int, np.ndarray] = {}
    unsettled = (excess > SETTLED) & problem.errors.time_coupled
    for t in np.unique(periods[unsettled]):
        chosen = np.flatnonzero(unsettled & (periods == t))
        gains = _history_and_power(reach, batteries[chosen], history, t, direction)
        excess[chosen], points = problem.section(range(t + 1)).maximise_least(gains, offsets[chosen])
        joint.update(zip(chosen, points.reshape(len(chosen), t + 1, -1), strict=True))

    def worst_point(position: int) -> np.ndarray:
        t, battery = periods[position], batteries[position]
        errors = reach.push(battery, history, t, direction)
        if position in joint:
            errors[: t + 1] = joint[position]
        # Stop inside the segment: a longer history could carry the charge through it, into a faster one.
        moved_mwh = problem.hours * abs((reach.plan.battery_shares[:t, battery] * errors[:t]).sum())
        errors[:t] *= middle_mwh[battery] / max(moved_mwh, middle_mwh[battery])
        return errors

    return Findings("battery_power", batteries, periods, excess, worst_point)


def _history_and_power(
    reach: BatteryReach, batteries: np.ndarray, history: int, period: int, direction: int
) -> np.ndarray:
    """The gains of A and of U, by (battery, which of the two, entry up to and in the period)."""
    shares = reach.plan.battery_shares[: period + 1, batteries].swapaxes(0, 1)
    gains = np.zeros((len(batteries), 2, *shares.shape[1:]))
    gains[:, 0, :period] = SIGNS[history] * reach.problem.hours * shares[:, :period]
    gains[:, 1, period] = SIGNS[direction] * shares[:, period]
    return gains.reshape(len(batteries), 2, -1)


def _envelope(reach: BatteryReach, direction: int) -> Iterator[Findings]:
    """The highest and lowest trajectories stay in range, and obey every segment that lies between them."""
    fleet = reach.problem.fleet
    overshoot = -fleet.room_mwh(reach.envelope_mwh[direction][:, 1:])[direction].T
    yield by_period_and_element("battery_energy", overshoot, lambda t, i: reach.furthest(i, t, direction))

    limits_mw = np.where(_segments_met(reach), fleet.power_mw[direction], np.inf)
    excess = reach.scheduled_mw[direction] - limits_mw.min(axis=2)
    point = partial(_towards_segment, reach, limits_mw.argmin(axis=2), direction)
    yield by_period_and_element("battery_power", excess, point)


def _segments_met(reach: BatteryReach) -> np.ndarray:
    """Whose limits apply, by (period, battery, segment). A charge pinned on a breakpoint meets both sides."""
    fleet = reach.problem.fleet
    highest, lowest = (charge.T[:-1, :, None] for charge in reach.envelope_mwh)
    depth = np.minimum(highest - fleet.lower_edges, fleet.upper_edges - lowest)
    pinned_mwh = np.minimum(TOLERANCE, _PINNED_PART * np.ptp(fleet.levels, axis=1, keepdims=True))
    entered = depth > TOLERANCE
    met = np.where(entered.any(axis=2, keepdims=True), entered, depth >= -pinned_mwh)
    met[0] = fleet.starts_in
    return met


def _towards_segment(
    reach: BatteryReach, segments: np.ndarray, direction: int, period: int, battery: int
) -> np.ndarray:
    """Errors that take the charge from its planned course towards its slowest segment, then push it."""
    fleet, segment = reach.problem.fleet, segments[period, battery]
    middle = fleet.levels[battery, segment : segment + 2].mean()
    planned = reach.planned_mwh[battery, period]
    history = 0 if middle > planned else 1
    furthest = abs(reach.envelope_mwh[history][battery, period] - planned)
    errors = reach.push(battery, history, period, direction)
    if furthest > abs(middle - planned):
        errors[:period] *= abs(middle - planned) / furthest
    return errors
