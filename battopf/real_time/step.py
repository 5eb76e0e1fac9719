"""One step's program: the cheapest dispatch of a window, of which only the first period is carried out.

In the later periods any limit may give way at the price of lost load, since they only advise. In the first,
limits give way in a fixed order, and only once the step has no solution without.
"""

import math
from contextlib import suppress
from dataclasses import replace
from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from battopf.battery import Curves
from battopf.lp.checked import CheckedSolver
from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import NO_COLUMN, Changes, Infeasible
from battopf.real_time.guard import Bounds
from battopf.real_time.window import Window
from battopf.solver.formulation.batteries.block import Form
from battopf.solver.formulation.batteries.linear import LinearStorage
from battopf.solver.formulation.commitment import WHOLE
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding, Together
from battopf.solver.methods.cutting_planes import cutting_planes
from battopf.solver.plan import Kind
from battopf.solver.problem.network import FlowConstraint
from battopf.solver.strategy import BINARY_GAP, CONVEX_GAP
from battopf.uncertainty import SIGNS

# The solver accepts a plan that passes a limit by five times its tolerance.
_ROUNDING_MW = 6 * TOLERANCE
_MOST_NODES = 1000
# Penalties, as multiples of the price of lost load. First those on limits in a period that only advises.
_PENALTIES: dict[Kind, float] = {"spinning": 0.25, "balance": 2.0, "line": 2.0, "ramp": 4.0}
_GUARD_PENALTY, _NEED_PENALTY = 0.5, 0.2
# Load that is lost now is lost for certain, and is not traded for any that may be lost later.
_SHEDDING_PENALTY = 10.0
# Shedding relieves a line only by its shift factor, so a limit that is broken now costs far more again.
_LAST_RESORT = 500.0


class Relief(IntEnum):
    """What may give way in the period that is carried out. Each includes those before."""

    NOTHING = auto()
    ROUNDING = auto()
    """Each limit, by as much as a certified rule may itself pass it. The later reliefs do without this."""
    SPINNING = auto()
    GUARD = auto()
    """With it go the plan's allowances for overloads after an outage."""
    LOAD = auto()
    LIMITS = auto()
    """Lines, ramps and the balance."""


class Aim(NamedTuple):
    """What a window should leave for the periods beyond it."""

    charge_mwh: np.ndarray
    lack_per_mwh: np.ndarray | float
    surplus_per_mwh: float
    needed_mwh: float = 0.0
    """What the batteries must deliver later, or load will be lost."""
    output_mw: np.ndarray | None = None
    """(least or most, generator)"""
    output_per_mw: np.ndarray | None = None
    """Likewise: the price of passing that."""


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
    def __init__(self, window: Window, aim: Aim, lost_load_per_mwh: float, relief: Relief) -> None:
        problem, self._relief, self._batteries = window.problem, relief, window.batteries
        self._allowances_mw: np.ndarray | None = None
        # Penalties must outweigh every cost, even if lost load is stated to be cheaper than a generator.
        self._dear = max(lost_load_per_mwh, 2 * problem.dearest_per_mwh) * problem.hours[0]
        master = Master(problem, {kind: times * self._dear for kind, times in _PENALTIES.items()})
        self._program, self._solver = (
            master.program,
            CheckedSolver(master.program, "highs", branches_plainly=True),
        )
        self.storage = LinearStorage(master, window.batteries)
        self._unserved = self._add_shedding(master)
        self.model = Model(master, Form.UNSCHEDULED, CONVEX_GAP)
        self._convex = Together([self.model.network, *self.model.cost_cuts])
        later_on = self.model.commitment.on[1:]
        self._program.binary()[later_on[later_on != NO_COLUMN]] = False
        self._keep_reachable(window.reachable_mw)
        self._aim_at(aim)

    def keep(self, guard: Bounds | None) -> None:
        """Hold each battery to what its exact step allows, and the first period to the guard."""
        powers = np.column_stack([self.storage.charging[0], self.storage.discharging[0]])
        hours = self.model.problem.hours[0]
        most_mw = np.reshape([_most_mw(each.curves, hours) for each in self._batteries], (-1, 2))
        if guard:
            # On a breakpoint the rule may use the faster side, which a step by itself does not.
            most_mw = np.fmax(most_mw, np.outer(guard.rule_charging_mw, SIGNS))
            penalty, beyond_mw = _GUARD_PENALTY * self._dear, self._most_beyond_mw(Relief.GUARD)
            self._keep_within(powers, SIGNS, guard.charging_mw, penalty, beyond_mw)
            self._keep_output_within(0, guard.output_mw, penalty, beyond_mw)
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
        return np.inf if self._relief >= needed else _ROUNDING_MW * (self._relief is Relief.ROUNDING)

    def _add_shedding(self, master: Master) -> np.ndarray:
        """By (period, bus), in the first period alone."""
        demand_mw = master.problem.demand_mw
        may_shed = (demand_mw > 0) & (np.arange(len(demand_mw)) == 0)[:, None] & (self._relief >= Relief.LOAD)
        unserved = master.program.add_columns_where(may_shed, 0.0, demand_mw, _SHEDDING_PENALTY * self._dear)
        master.inject(unserved, np.arange(demand_mw.shape[1]), 1.0)
        return unserved

    def _keep_reachable(self, reachable_mw: np.ndarray) -> None:
        """These limit the output alone. The spinning reserve still counts up to the true maximum."""
        columns, program = self.model.generators.dispatch.columns, self._program
        (least_mw, most_mw), at = reachable_mw[:, columns != NO_COLUMN], columns[columns != NO_COLUMN]
        program.lower()[at] = np.maximum(program.lower()[at], least_mw)
        program.upper()[at] = np.minimum(program.upper()[at], most_mw)

    def _aim_at(self, aim: Aim) -> None:
        self.storage.value_end(aim.charge_mwh, aim.lack_per_mwh, aim.surplus_per_mwh)
        self.storage.keep_ready(aim.needed_mwh, _NEED_PENALTY * self._dear / self.model.problem.hours[0])
        if aim.output_mw is not None and aim.output_per_mw is not None:
            self._keep_output_within(-1, aim.output_mw, aim.output_per_mw, np.inf)

    def _keep_output_within(
        self, period: int, bounds_mw: np.ndarray, price: ArrayLike, most_beyond_mw: float
    ) -> None:
        dispatch = self.model.generators.dispatch
        columns, movable_mw = dispatch.columns[period, :, None], bounds_mw - dispatch.fixed_mw[period]
        self._keep_within(columns, np.ones(1), movable_mw, price, most_beyond_mw)

    def _keep_within(
        self,
        columns: np.ndarray,
        weights: np.ndarray,
        bounds: np.ndarray,
        price: ArrayLike,
        most_beyond: float,
    ) -> None:
        """Each row of `weights · x[columns]` lies between its two bounds, or passes one at a price."""
        for sign, bound, prices in zip(-SIGNS, bounds, np.broadcast_to(price, bounds.shape), strict=True):
            at = np.flatnonzero(np.isfinite(bound))
            beyond = self._program.add_columns(len(at), upper=most_beyond, cost=prices[at])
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
                needed = Relief.SPINNING if limit.kind == "spinning" else Relief.LIMITS
                changes.set(program.upper, column, self._most_beyond_mw(needed))
                if needed is self._relief is Relief.LIMITS:
                    changes.set(program.cost, column, _LAST_RESORT * program.cost()[column])
        if self._allowances_mw is not None and self._relief < Relief.GUARD:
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
    window: Window, aim: Aim, lost_load_per_mwh: float, guard: Bounds | None, lines: set[FlowConstraint]
) -> SetPoints:
    def solved(relief: Relief) -> SetPoints:
        step = Step(window, aim, lost_load_per_mwh, relief)
        step.keep(guard)
        return step.set_points(step.solve(lines))

    helps = {Relief.SPINNING: window.problem.generators.spinning_mw[0] > 0, Relief.GUARD: bool(guard)}
    for relief in (each for each in list(Relief)[:-1] if helps.get(each, True)):
        with suppress(Infeasible, Stopped):
            return solved(relief)
    return solved(Relief.LIMITS)
