"""The guard: outputs and charges from which the plan's rule keeps every limit, whatever W still allows.

The rule sets each output afresh, so only two things carry over from a step: the output from which a unit
ramps, and a battery's charge. While errors stay in W the rule's own step is inside the guard. So every step
has a way to serve the load, and leaves one for the next.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from battopf.battery import Curves
from battopf.real_time.outturn import ROUNDING_MW, Outturn
from battopf.solver.formulation.separation import TOLERANCE
from battopf.solver.problem.commitment import START, STOP
from battopf.solver.problem.problem import Problem
from battopf.uncertainty import SIGNS
from battopf.uncertainty.error_set import by_side

# What certification lets a limit be passed by.
_CERTIFIED_MW = 10 * TOLERANCE


@dataclass(frozen=True)
class Rule:
    """A certified plan in the problem's units. Arrays are by period."""

    on: np.ndarray
    output_mw: np.ndarray
    generator_factors: np.ndarray
    """(period, generator, source)"""
    battery_factors: np.ndarray
    schedule_mw: np.ndarray
    caps_mw: np.ndarray
    allowances_mw: np.ndarray
    """(period, branch)"""


class Bounds(NamedTuple):
    """For one period. The first two are (least or most, element)."""

    output_mw: np.ndarray
    charging_mw: np.ndarray
    allowances_mw: np.ndarray
    rule_charging_mw: np.ndarray
    """What the rule itself would take in, where it is known to hold. Otherwise NaN."""


class Guard:
    """It is asked for each period in turn, and remembers whether the steps before kept it."""

    def __init__(self, problem: Problem, rule: Rule) -> None:
        self._problem, self._rule, self._capped = problem, rule, problem.capped(rule.caps_mw)
        self._spinning_mw = _spinning_parts_mw(self._capped, rule)
        self._rule_holds = np.ones(len(problem.batteries), bool)

    def bounds(self, period: int, outturn: Outturn, charge_mwh: np.ndarray) -> Bounds:
        problem, seen_mw = self._problem, outturn.errors_mw[: period + 1]
        rounded_mw = np.sign(seen_mw) * np.maximum(np.abs(seen_mw) - ROUNDING_MW * problem.magnification, 0)
        self._rule_holds &= problem.errors.holds(rounded_mw) and not outturn.is_foreign[period]
        later = replace(problem, errors=problem.errors.after(rounded_mw)).capped(self._rule.caps_mw)
        by_rule_mw = np.where(self._rule_holds, self._charging_by_rule_mw(period, outturn), np.nan)
        reserves_mw = _reserves_mw(later, self._rule.battery_factors, range(period + 1, problem.periods))
        charging_mw = [
            self._charging_mw(later, period, at, charge_mwh[at], reserves_mw[:, :, at], by_rule_mw[at])
            for at in range(len(problem.batteries))
        ]
        return Bounds(
            self._output_mw(later, period),
            np.reshape(charging_mw, (-1, 2)).T,
            self._rule.allowances_mw[period],
            by_rule_mw,
        )

    def record(self, bounds: Bounds, charging_mw: np.ndarray) -> None:
        """A battery that has left its guard can no longer count on its rule."""
        beyond_mw = (SIGNS[:, None] * (bounds.charging_mw - charging_mw)).max(axis=0)
        self._rule_holds &= beyond_mw <= _CERTIFIED_MW

    def _charging_by_rule_mw(self, period: int, outturn: Outturn) -> np.ndarray:
        errors_mw, rule = outturn.errors_mw[period].copy(), self._rule
        delivered_mw = np.minimum(outturn.farms_mw[period], rule.caps_mw[period])
        errors_mw[: len(delivered_mw)] = delivered_mw - self._capped.forecast_mw[period]
        return np.asarray(rule.schedule_mw[period] + rule.battery_factors[period] @ errors_mw)

    def _output_mw(self, later: Problem, period: int) -> np.ndarray:
        """Within one ramp of all that the rule may ask next, its part of the spinning reserve included."""
        rule, ramps, following = self._rule, later.generators.ramp_mw_per_hour, period + 1
        bounds_mw = np.outer(-SIGNS, np.full(ramps.shape[1], np.inf))
        if following < later.periods:
            at = np.flatnonzero(np.isfinite(ramps).any(axis=0) & rule.on[period] & rule.on[following])
            next_only, planned_mw = range(following, following + 1), rule.output_mw[following, at]
            fall_mw, rise_mw = _reserves_mw(later, rule.generator_factors[:, at], next_only)[:, 0]
            up_mw, down_mw = later.hours[following] * ramps[:, at]
            bounds_mw[0, at] = planned_mw + rise_mw + self._spinning_mw[following, at] - up_mw
            bounds_mw[1, at] = planned_mw - fall_mw + down_mw
        return bounds_mw

    def _charging_mw(
        self,
        later: Problem,
        period: int,
        battery: int,
        charge_mwh: float,
        reserves_mw: np.ndarray,
        by_rule_mw: float,
    ) -> list[float]:
        """The guard on its charge, as the least and the most power that lead there.

        The charge is monotone in the power, so a charge that holds on one side vouches for all beyond it.
        That fails where a power limit could bind in one segment and not in another. The battery then follows
        its rule.
        """
        curves, hours = later.batteries[battery].curves, later.hours[period]
        extremes_mw = self._rule.schedule_mw[period + 1 :, battery] + SIGNS[:, None] * reserves_mw
        beyond_slowest_mw = SIGNS[:, None] * extremes_mw - curves.limits_mw.min(axis=1, keepdims=True)
        if (beyond_slowest_mw > _CERTIFIED_MW).any() and not np.isnan(by_rule_mw):
            return [by_rule_mw, by_rule_mw]
        highest_mwh, lowest_mwh = (
            self._furthest_mwh(later, period, battery, side, extremes_mw[side]) for side in (0, 1)
        )
        least_mw, most_mw = (
            curves.energy_between(charge_mwh, end) / hours for end in (lowest_mwh, highest_mwh)
        )
        return [np.fmin(least_mw, by_rule_mw), np.fmax(most_mw, by_rule_mw)]

    def _furthest_mwh(
        self, later: Problem, period: int, battery: int, side: int, extreme_mw: np.ndarray
    ) -> float:
        """The highest or lowest charge that is safe by either of two bounds.

        One lets every period meet its worst case. The other takes the worst total on this side, which W may
        hold lower, and counts no move the other way. With no schedule it is exact.
        """
        curves, hours, sign = later.batteries[battery].curves, later.hours[period + 1 :], SIGNS[side]
        found_mwh = [_safe_start_mwh(curves, side, hours * extreme_mw)]
        if len(later.errors.coupling_rows) and extreme_mw.any():
            gains = sign * later.hours[:, None] * self._rule.battery_factors[:, battery]
            gains[: period + 1] = 0
            scheduled_mwh = hours @ by_side(self._rule.schedule_mw[period + 1 :, battery])[side]
            total_mwh = scheduled_mwh + np.sum(gains * later.worst.over_horizon(gains))
            found_mwh.append(_safe_start_mwh(curves, side, np.array([sign * total_mwh])))
        return float(sign * np.max(sign * np.array(found_mwh)))


def _safe_start_mwh(curves: Curves, side: int, energies_mwh: np.ndarray) -> float:
    """The charge nearest to that side's end from which these moves never pass it."""
    end_mwh = charge_mwh = float(curves.levels_mwh[side - 1])
    for energy in energies_mwh[::-1].tolist():
        charge_mwh = (min, max)[side](end_mwh, curves.step_back(charge_mwh, energy))
    return charge_mwh


def _reserves_mw(problem: Problem, factors: np.ndarray, periods: range) -> np.ndarray:
    """(side, period, responder): the most that each takes in, and gives, in answer to the errors."""
    found = np.zeros((2, len(periods), factors.shape[1]))
    for at, period in enumerate(periods):
        if len(used := np.flatnonzero(factors[period].any(axis=1))):
            gains = np.vstack([factors[period, used], -factors[period, used]])
            found[:, at, used] = problem.worst.in_period(period, gains)[0].reshape(2, -1)
    return found


def _spinning_parts_mw(capped: Problem, rule: Rule) -> np.ndarray:
    """(period, generator): the further reserve that the plan can count on from each, shared out by room."""
    generators, on, output_mw = capped.generators, rule.on, rule.output_mw
    if not generators.spinning_mw.any():
        return np.zeros(on.shape)
    rules, before = generators.commitment, np.vstack([generators.commitment.was_on, on[:-1]])
    most_mw = np.minimum(generators.units.max_mw, np.where(before, np.inf, rules.switch_mw[START]))
    most_mw[:-1] = np.minimum(most_mw[:-1], np.where(on[1:], np.inf, rules.switch_mw[STOP, :-1]))
    room_mw = most_mw - output_mw - _reserves_mw(capped, rule.generator_factors, range(len(on)))[1]
    for period, unit in np.argwhere(on[1:] & on[:-1] & np.isfinite(generators.ramp_mw_per_hour[0])).tolist():
        gains, pair = np.zeros(rule.generator_factors[:, unit].shape), np.s_[period : period + 2]
        gains[pair] = SIGNS[:, None] * rule.generator_factors[pair, unit]
        response_mw = np.sum(gains * capped.worst.over_horizon(gains)) if gains.any() else 0.0
        rise_mw = output_mw[period + 1, unit] - output_mw[period, unit] + response_mw
        ramp_mw = capped.hours[period + 1] * generators.ramp_mw_per_hour[0, unit]
        room_mw[period + 1, unit] = min(room_mw[period + 1, unit], ramp_mw - rise_mw)
    room_mw = np.clip(room_mw, 0, generators.spinning_mw[:, None]) * on
    needed = generators.spinning_mw / np.maximum(room_mw.sum(axis=1), TOLERANCE)
    return np.asarray(room_mw * np.minimum(needed, 1)[:, None])
