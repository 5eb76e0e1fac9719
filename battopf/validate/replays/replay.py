"""Run a plan through given errors, and measure every limit that it breaks.

The policy is followed to the letter even where it breaks a limit, so a violation's size is the extra MW or
MWh that would have been needed.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from battopf.validate.model.after_outages import AfterOutages
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.limits import Limits, linear_limits
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem
from battopf.validate.model.storage import ON_BREAKPOINT_MWH
from battopf.validate.replays.outturn import Outturn, extra_cost, spilled_mwh

# Limits are replayed in slabs of this many, whose values fit in a processor's cache.
_SLAB = 128
_ENDED = 1e300

# A family, some of its elements, and how far each is past its limit, by (element, trajectory).
_Excess = tuple[str, np.ndarray, np.ndarray]


@dataclass
class Breaches:
    """One family's violations in a replay."""

    chunks: list[np.ndarray]
    times_broken: np.ndarray
    """By element: in how many trajectories."""
    largest: np.ndarray
    """By element."""

    @property
    def worst(self) -> np.ndarray:
        """By trajectory; 0 where no limit is passed."""
        return np.concatenate(self.chunks)

    def extend(self, later: "Breaches") -> None:
        self.chunks += later.chunks
        self.times_broken += later.times_broken
        self.largest = np.maximum(self.largest, later.largest)


class Replayed(NamedTuple):
    breaches: dict[str, Breaches]
    outturn: Outturn

    def extend(self, later: "Replayed") -> None:
        self.outturn.extend(later.outturn)
        for family, breaches in later.breaches.items():
            self.breaches[family].extend(breaches)


class Replayer:
    def __init__(self, problem: Problem, plan: Plan) -> None:
        self.problem, self.plan = problem, plan
        self.limits = linear_limits(problem, plan)
        self._elements: dict[str, int] = {}
        for limits in (each for each in self.limits if len(each.low)):
            self._elements[limits.family] = max(
                self._elements.get(limits.family, 0), limits.elements.max() + 1
            )
        self.after_outages = AfterOutages(problem, plan, problem.outages) if problem.outages else None
        if self.after_outages:
            self._elements["outage"] = len(problem.case.branches)
        if batteries := len(problem.battery_bus):
            self._elements |= dict.fromkeys(("battery_energy", "battery_run", "battery_power"), batteries)
        # Outside W a curtailed farm could fall short by more than it was left to deliver. It stops at zero.
        floor = np.where(plan.curtailed_mw > 0, plan.curtailed_mw - problem.forecast_mw, -np.inf)
        self._floor_mw = np.pad(floor, [(0, 0), (0, len(problem.load_sources))], constant_values=-np.inf)

    def __call__(self, errors: np.ndarray, of_wind: bool = True) -> Replayed:
        """Replay errors by (trajectory, period, source): the wind's, or else those of what is delivered."""
        problem = self.problem
        delivered = problem.delivered(errors) if of_wind else errors
        by_period = np.ascontiguousarray(np.maximum(delivered, self._floor_mw).transpose(1, 2, 0))
        outturn = Outturn(extra_cost(problem, self.plan, by_period), spilled_mwh(problem, errors))
        return Replayed(self._breaches(by_period), outturn)

    def _breaches(self, by_period: np.ndarray) -> dict[str, Breaches]:
        count = by_period.shape[2]
        worst = {family: np.zeros(count) for family in self._elements}
        largest = {family: np.zeros(size) for family, size in self._elements.items()}
        broken = {family: np.zeros((size, count), dtype=bool) for family, size in self._elements.items()}
        for family, elements, excess in self._excesses(by_period):
            np.maximum(worst[family], excess.max(axis=0, initial=0), out=worst[family])
            largest[family][elements] = np.maximum(largest[family][elements], excess.max(axis=1))
            broken[family][elements] |= excess > TOLERANCE
        breaches = {}
        for family, sizes in largest.items():
            times = np.zeros(len(sizes), dtype=int)
            times[sizes > TOLERANCE] = broken[family][sizes > TOLERANCE].sum(axis=1)
            breaches[family] = Breaches([worst[family]], times, sizes)
        return breaches

    def _excesses(self, errors: np.ndarray) -> Iterator[_Excess]:
        lengths = np.einsum("tsk,tsk->tk", errors, errors)
        highest, lowest = errors.max(axis=2), errors.min(axis=2)
        for limits in self.limits:
            span = slice(limits.periods.start, limits.periods.stop)
            radius = np.sqrt(lengths[span].sum(axis=0).max())
            at_risk = _at_risk(limits, radius, lowest[span].ravel(), highest[span].ravel())
            yield from _linear_excesses(limits, at_risk, errors[span].reshape(-1, errors.shape[2]))
        if self.after_outages:
            yield from _outage_excesses(self.after_outages, errors)
        if len(self.problem.battery_bus):
            yield from _battery_excesses(self.problem, self.plan, errors)


def _at_risk(limits: Limits, radius: float, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """The limits that neither the ball nor the box around these errors shows to be safe."""
    margin = np.minimum(limits.high - limits.nominal, limits.nominal - limits.low)
    near = np.flatnonzero(limits.gain_norms * radius > margin)
    gains = limits.gains[near]
    centre = limits.nominal[near] + gains @ (highest + lowest) / 2
    swing = np.abs(gains) @ (highest - lowest) / 2
    return near[(centre + swing > limits.high[near]) | (centre - swing < limits.low[near])]


def _linear_excesses(limits: Limits, at_risk: np.ndarray, errors: np.ndarray) -> Iterator[_Excess]:
    for start in range(0, len(at_risk), _SLAB):
        rows = at_risk[start : start + _SLAB]
        change = limits.gains[rows] @ errors
        above, below = limits.high[rows] - limits.nominal[rows], limits.low[rows] - limits.nominal[rows]
        over, under = change.max(axis=1) > above, change.min(axis=1) < below
        if over.any():
            yield limits.family, limits.elements[rows[over]], change[over] - above[over, None]
        if under.any():
            yield limits.family, limits.elements[rows[under]], below[under, None] - change[under]


def _outage_excesses(after: AfterOutages, errors: np.ndarray) -> Iterator[_Excess]:
    """Each line's excess under the outage that is worst for it in each trajectory."""
    ranges_mw = np.empty((2, *after.limits_mw.shape))
    for t, flows in enumerate(after.flows):
        for start in range(0, len(flows.nominal), _SLAB):
            rows = np.s_[start : start + _SLAB]
            change = flows.gains[rows] @ errors[t]
            ranges_mw[:, t, rows] = flows.nominal[rows] + np.array([change.max(axis=1), change.min(axis=1)])
    for limits, _ in after.in_doubt(ranges_mw, after.limits_mw):
        everyone, own = np.arange(len(limits.low)), errors[limits.periods.start]
        for family, lines, excess in _linear_excesses(limits, everyone, own):
            first = np.flatnonzero(np.diff(lines, prepend=-1))
            yield family, lines[first], np.maximum.reduceat(excess, first)


def _battery_excesses(problem: Problem, plan: Plan, errors: np.ndarray) -> Iterator[_Excess]:
    """Step every battery along its curves, checking its range (a), its runs (b) and its speed (c)."""
    fleet = problem.fleet
    charge = np.repeat(fleet.initial, errors.shape[2], axis=1)
    energy, run, speed = np.zeros((3, *charge.shape))
    left_up, left_down = fleet.run_allowance_mwh(charge)
    for t, period_errors in enumerate(errors):
        power_mw = plan.schedule_mw[t, :, None] + plan.battery_shares[t] @ period_errors
        charge_mw, discharge_mw = _power_limits_mw(problem, t, charge)
        np.maximum(speed, np.maximum(power_mw - charge_mw, -power_mw - discharge_mw), out=speed)

        moved_mwh = problem.hours * power_mw
        charge = fleet.step(charge, moved_mwh)
        np.maximum(energy, -np.minimum(*fleet.room_mwh(charge)), out=energy)

        # A period that goes the other way ends every run. A new one starts after each period.
        fresh_up, fresh_down = fleet.run_allowance_mwh(charge)
        left_up = np.minimum(fresh_up, left_up - moved_mwh + _ENDED * (moved_mwh < 0))
        left_down = np.minimum(fresh_down, left_down + moved_mwh + _ENDED * (moved_mwh > 0))
        np.maximum(run, -np.minimum(left_up, left_down), out=run)
    everyone = np.arange(len(charge))
    yield "battery_energy", everyone, energy
    yield "battery_run", everyone, run
    yield "battery_power", everyone, speed


def _power_limits_mw(problem: Problem, period: int, charge: np.ndarray) -> np.ndarray:
    """A battery that starts on a breakpoint takes the slower side for as long as nothing is to move it."""
    fleet = problem.fleet
    if period == 0:
        return fleet.initial_power_mw
    limits_mw = fleet.power_limits_mw(charge)
    if problem.study.control.battery_schedule or fleet.starts_in.sum(axis=1).max() == 1:
        return limits_mw
    return np.where(np.abs(charge - fleet.initial) <= ON_BREAKPOINT_MWH, fleet.initial_power_mw, limits_mw)
