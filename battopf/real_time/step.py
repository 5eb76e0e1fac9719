"""One step's program: the cheapest dispatch of a window, of which only the first period is carried out.

In the later periods any limit may give way at the price of lost load, since they only advise. In the first,
limits give way in a fixed order, and only once the step has no solution without.
"""

import math
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from battopf.battery import Curves
from battopf.lp.checked import CheckedSolver
from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import NO_COLUMN, Changes, Infeasible
from battopf.real_time.guard import Bounds
from battopf.solver.formulation.batteries.block import Form
from battopf.solver.formulation.batteries.linear import LinearStorage
from battopf.solver.formulation.commitment import WHOLE
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding, Together
from battopf.solver.methods.cutting_planes import cutting_planes
from battopf.solver.plan import Kind
from battopf.solver.problem.batteries import Store
from battopf.solver.problem.network import FlowConstraint
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import BINARY_GAP, CONVEX_GAP
from battopf.uncertainty import SIGNS

# The solver accepts a plan that passes a limit by five times its tolerance.
_ROUNDING_MW = 6 * TOLERANCE
_MOST_NODES = 200
# As multiples of the price of lost load. The guard and the spinning reserve are given up before any load.
_PENALTIES: dict[Kind, float] = {"spinning": 0.25, "balance": 2.0, "line": 2.0, "ramp": 4.0}
_GUARD_PENALTY, _NEED_PENALTY = 0.5, 0.2
# Shedding relieves a line only by its shift factor, so once lines may overload that must cost far more.
_LAST_RESORT = 100.0


class Relief(IntEnum):
    """What may give way in the period that is carried out. Each includes those before."""

    NOTHING = 0
    ROUNDING = 1
    """Each limit, by as much as a certified rule may itself pass it."""
    LOAD = 2
    """The spinning reserve, the guard and the load."""
    LIMITS = 3
    """Lines, ramps and the balance."""


class Aim(NamedTuple):
    """What a window should leave in the batteries. The first three are those of `LinearStorage.value_end`."""

    charge_mwh: np.ndarray
    lack_per_mwh: np.ndarray | float
    surplus_per_mwh: float
    needed_mwh: float = 0.0
    """What they must deliver later, or load will be lost."""


class SetPoints(NamedTuple):
    """Of one period, by element."""

    on: np.ndarray
    output_mw: np.ndarray
    farms_mw: np.ndarray
    charging_mw: np.ndarray
    sent_mw: np.ndarray
    unserved_mw: np.ndarray
    """By bus."""


class Step:
    def __init__(
        self,
        window: Problem,
        batteries: tuple[Store, ...],
        aim: Aim,
        lost_load_per_mwh: float,
        relief: Relief,
    ) -> None:
        self._relief, self._batteries = relief, batteries
        self._allowances_mw: np.ndarray | None = None
        # The order of reliefs must hold even if lost load is stated to be cheaper than a generator.
        self._dear = max(lost_load_per_mwh, 2 * window.dearest_per_mwh) * window.hours[0]
        master = Master(window, {kind: times * self._dear for kind, times in _PENALTIES.items()})
        self.storage = LinearStorage(master, batteries)
        self.storage.value_end(*aim[:3])
        self.storage.keep_ready(aim.needed_mwh, _NEED_PENALTY * self._dear / window.hours[0])
        may_shed = (window.demand_mw > 0) & (relief >= Relief.LOAD)
        self._unserved = master.program.add_columns_where(may_shed, 0.0, window.demand_mw, self._dear)
        master.inject(self._unserved, np.arange(may_shed.shape[1]), 1.0)
        self.model = Model(master, Form.UNSCHEDULED, CONVEX_GAP)
        self._program, self._solver = master.program, CheckedSolver(master.program, "highs")
        self._convex = Together([self.model.network, *self.model.cost_cuts])
        later_on = self.model.commitment.on[1:]
        self._program.binary()[later_on[later_on != NO_COLUMN]] = False

    def keep(self, guard: Bounds | None) -> None:
        """Hold each battery to what its exact step allows, and the first period to the guard."""
        powers = np.column_stack([self.storage.charging[0], self.storage.discharging[0]])
        hours = self.model.problem.hours[0]
        most_mw = np.reshape([_most_mw(each.curves, hours) for each in self._batteries], (-1, 2))
        if guard:
            # On a breakpoint the rule may use the faster side, which a step by itself does not.
            most_mw = np.fmax(most_mw, np.outer(guard.rule_charging_mw, SIGNS))
            self._keep_within(powers, SIGNS, guard.charging_mw)
            dispatch = self.model.generators.dispatch
            movable_mw = guard.output_mw - dispatch.fixed_mw[0]
            self._keep_within(dispatch.columns[0, :, None], np.ones(1), movable_mw)
            self._allowances_mw = guard.allowances_mw
        self._program.upper()[powers] = most_mw

    def solve(self, lines: set[FlowConstraint]) -> Candidate:
        """`lines` bound in the step before, in some period. They are watched from the start, and updated."""
        network = self.model.network
        network.watch(sorted(lines))
        *_, last = cutting_planes(self._optimum, self._convex, _Directions(self.model))
        lines.clear()
        lines.update(replace(each, period=0) for each in network.monitored.binding(last.candidate))
        return last.candidate

    def relaxed_optimum(self) -> Candidate:
        """With every unit free to be on in part."""
        self._program.binary()[:] = False
        *_, last = cutting_planes(self._optimum, self._convex, Together([]))
        return last.candidate

    def set_points(self, found: Candidate) -> SetPoints:
        model, dispatch = self.model, self.model.generators.dispatch
        on = model.commitment.is_on(found)[0]
        return SetPoints(
            on=on,
            output_mw=np.clip(dispatch.output_mw(found), dispatch.low_mw, dispatch.high_mw)[0] * on,
            farms_mw=model.farms.output_mw(found)[0],
            charging_mw=found.x[self.storage.charging[0]] - found.x[self.storage.discharging[0]],
            sent_mw=model.dclines.dispatch.output_mw(found)[0],
            unserved_mw=np.maximum(found.x[self._unserved[0]], 0),
        )

    def _most_beyond_mw(self, needed: Relief) -> float:
        """How far the first period may pass a limit that takes this relief."""
        return np.inf if self._relief >= needed else _ROUNDING_MW * (self._relief >= Relief.ROUNDING)

    def _keep_within(self, columns: np.ndarray, weights: np.ndarray, bounds: np.ndarray) -> None:
        most = self._most_beyond_mw(Relief.LOAD)
        for sign, bound in zip(-SIGNS, bounds, strict=True):
            at = np.flatnonzero(np.isfinite(bound))
            beyond = self._program.add_columns(len(at), upper=most, cost=_GUARD_PENALTY * self._dear)
            rows = np.column_stack([columns[at], beyond])
            self._program.add_rows(rows, np.append(sign * weights, -1.0), upper=sign * bound[at])

    def _optimum(self) -> Candidate:
        """Most steps start no unit in part, and need no search over binaries."""
        program, clock = self._program, Clock(math.inf)
        with Changes(program) as changes:
            self._limit_first_period(changes)
            found = self._solver.solve_relaxed(clock)
            binaries = found.values[program.binary()]
            if np.abs(binaries - binaries.round()).max(initial=0) < WHOLE / 1000:
                return found
            found = self._solver.solve_integer(clock, BINARY_GAP, math.inf, _MOST_NODES)
            if not len(found.values):
                raise Stopped("the search over the fast units found no dispatch")
            changes.fix(np.flatnonzero(program.binary()), found.values[program.binary()].round())
            return self._solver.solve_relaxed(clock)

    def _limit_first_period(self, changes: Changes) -> None:
        program = self._program
        for column, limit in self.model.master.overruns.items():
            if limit.period == 0:
                needed = Relief.LOAD if limit.kind == "spinning" else Relief.LIMITS
                changes.set(program.upper, column, self._most_beyond_mw(needed))
                if needed is self._relief is Relief.LIMITS:
                    changes.set(program.cost, column, _LAST_RESORT * program.cost()[column])
        if self._allowances_mw is not None and self._relief < Relief.LOAD:
            for line, column in self.model.network.monitored.allowances.in_period(0).items():
                changes.set(program.upper, column, self._allowances_mw[line])


def _most_mw(curves: Curves, hours: float) -> list[float]:
    """That a battery can take in, and give: within its power limit, and within its range at the end."""
    room_mw = [
        SIGNS[side] * curves.energy_between(curves.initial_mwh, curves.levels_mwh[side - 1]) / hours
        for side in (0, 1)
    ]
    return [np.clip(room_mw[side], 0, curves.initial_limit_mw(side)) for side in (0, 1)]


class _Directions:
    """A DC line that wastes power by running both ways gets a binary."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def separate(self, candidate: Candidate) -> Finding:
        before = self._model.size.binaries
        self._model.dclines.branch(candidate)
        return Finding(0.0, self._model.size.binaries - before)


def cheapest_step(
    window: Problem,
    batteries: tuple[Store, ...],
    aim: Aim,
    lost_load_per_mwh: float,
    guard: Bounds | None,
    lines: set[FlowConstraint],
) -> SetPoints:
    def solved(relief: Relief) -> SetPoints:
        step = Step(window, batteries, aim, lost_load_per_mwh, relief)
        step.keep(guard)
        return step.set_points(step.solve(lines))

    for relief in list(Relief)[:-1]:
        with suppress(Infeasible, Stopped):
            return solved(relief)
    return solved(Relief.LIMITS)
