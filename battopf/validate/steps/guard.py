"""Whether the errors are still in W, and whether the plan's rule holds from the state that a step leaves.

The rule is run forwards from that state, against the errors that W still allows.
"""

import numpy as np

from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.limits import Limits, generator_limits
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem
from battopf.validate.proof.commitment_rules import spinning_findings
from battopf.validate.steps.carried_out import CarriedOut

# An error that is written down and read again may lie this far outside W.
_ROUNDING_MW = 1e-6
_WAYS = np.array([1.0, -1.0])


def inside_set(problem: Problem, done: CarriedOut) -> np.ndarray:
    """By period: whether all errors up to it lie in W. With no `load.error`, W lets no load deviate."""
    errors_mw = _seen_mw(problem, done)
    so_far = np.tri(len(errors_mw), problem.periods)[:, :, None] * np.pad(
        errors_mw, [(0, problem.periods - len(errors_mw)), (0, 0)]
    )
    strayed_mw = np.abs(done.load_mw - problem.load_mw).sum(axis=1)[: len(errors_mw)]
    has_strayed = np.cumsum(strayed_mw > _ROUNDING_MW) * (not problem.load_sources) > 0
    return np.asarray((problem.errors.gauge(so_far) <= 1 + 1e-9) & ~has_strayed)


def guarded_steps(problem: Problem, plan: Plan, done: CarriedOut, inside: np.ndarray) -> np.ndarray:
    seen_mw, limits = _seen_mw(problem, done), generator_limits(problem, plan)
    delivered_mw = problem.under(plan.caps_mw).delivered(done.errors_mw(problem)[None])[0]
    charge_mwh = problem.fleet.trajectory(problem.hours * done.plan.schedule_mw.T)
    holds, guarded = np.ones(len(problem.battery_bus), bool), []
    for t in range(min(len(seen_mw), problem.periods - 1)):
        later = problem.after(seen_mw[: t + 1]).under(plan.caps_mw)
        by_rule_mw = np.where(
            holds & inside[t], plan.schedule_mw[t] + plan.battery_shares[t] @ delivered_mw[t], np.nan
        )
        holds = _batteries_hold(later, plan, t, charge_mwh[:, [t]], done.plan.schedule_mw[t], by_rule_mw)
        guarded.append(holds.all() and _ramps_hold(later, plan, t, done.plan.output_mw[t], limits))
    # After the last period there is nothing left to guard.
    return np.array(guarded + [True] * (len(seen_mw) - len(guarded)))


def _seen_mw(problem: Problem, done: CarriedOut) -> np.ndarray:
    errors_mw = done.errors_mw(problem)[: done.so_far]
    return np.asarray(errors_mw - np.clip(errors_mw, -_ROUNDING_MW, _ROUNDING_MW))


def _ramps_hold(later: Problem, plan: Plan, t: int, output_mw: np.ndarray, limits: list[Limits]) -> bool:
    """Into the next period, with room for its spinning reserve."""
    (up_mw, down_mw), following = plan.commitment.ramp_limits_mw[:, t + 1], range(t + 1, t + 2)
    change_mw, gains = plan.output_mw[t + 1] - output_mw, -plan.generator_shares[t + 1]
    ramps = Limits("ramp", following, np.arange(len(output_mw)), change_mw, gains, -down_mw, up_mw)
    ramps = ramps.only(np.isfinite(up_mw) | np.isfinite(down_mw))
    both, margin = ramps.both_ways()
    spinning = spinning_findings(later, [ramps, *(each for each in limits if each.periods == following)])
    excess_mw = np.append(later.section(following).maximise(both).bound - margin, spinning.excess)
    return bool((excess_mw <= TOLERANCE).all())


def _batteries_hold(
    later: Problem, plan: Plan, t: int, before_mwh: np.ndarray, power_mw: np.ndarray, by_rule_mw: np.ndarray
) -> np.ndarray:
    """By battery. `by_rule_mw` is what the rule would have taken in, where it is known to hold from before.

    A charge no higher than the rule's cannot overflow if the rule's cannot, and likewise below. Where a
    power limit could bind, only the rule's own charge is known to hold.
    """
    fleet, rest, holds = later.fleet, range(t + 1, later.periods), np.ones(len(power_mw), bool)
    follows = np.abs(power_mw - by_rule_mw) <= TOLERANCE
    for side, way in enumerate(_WAYS):
        gains, scheduled_mw = way * plan.battery_shares[t + 1 :], way * plan.schedule_mw[t + 1 :]
        most_mw = scheduled_mw + [
            later.section(range(k, k + 1)).maximise(own).bound for k, own in zip(rest, gains, strict=True)
        ]
        holds &= follows | (most_mw.max(axis=0) <= fleet.power_mw[side].min(axis=1) + TOLERANCE)
        charge_mwh = fleet.step(before_mwh, later.hours * (power_mw - way * TOLERANCE)[:, None])
        fits = way * (power_mw - by_rule_mw) <= TOLERANCE
        fits |= _stays_in_range(later, charge_mwh, way, later.hours * most_mw)
        if len(doubted := np.flatnonzero(~fits)):
            total_mw = np.maximum(scheduled_mw, 0).sum(axis=0)
            by_battery = gains[:, doubted].transpose(1, 0, 2).reshape(len(doubted), -1)
            total_mw[doubted] += later.section(rest).maximise(by_battery).bound
            fits |= _stays_in_range(later, charge_mwh, way, later.hours * total_mw[None])
        holds &= fits
    return holds


def _stays_in_range(
    problem: Problem, charge_mwh: np.ndarray, way: float, moves_mwh: np.ndarray
) -> np.ndarray:
    """Under moves towards one end, by (period, battery)."""
    fleet = problem.fleet
    end_mwh, fits = fleet.levels[:, -1 if way > 0 else 0], np.ones(len(charge_mwh), bool)
    for energy_mwh in moves_mwh:
        charge_mwh = fleet.step(charge_mwh, way * energy_mwh[:, None])
        fits &= way * (charge_mwh[:, 0] - end_mwh) <= TOLERANCE
    return fits
