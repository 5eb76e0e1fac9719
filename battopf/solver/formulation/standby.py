"""Commitment for a grid that will be re-dispatched: two dispatches that share the slow units' commitment.

The dispatch for the forecast stands for what will be paid, and the robust one for the fallback that must
exist. The fast units that the fallback has on are only on standby, so its cost weighs little.
"""

from dataclasses import replace

import numpy as np

from battopf.lp.program import NO_COLUMN, Program
from battopf.solver.formulation.batteries.block import Form
from battopf.solver.formulation.batteries.linear import LinearStorage
from battopf.solver.formulation.commitment import CommitmentBlock
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.plan import Kind
from battopf.solver.problem.commitment import START
from battopf.solver.problem.problem import Problem
from battopf.study.records import RealTime

# On 18 days of RTS-GMLC that are not held out, this cost 0.3 % less in real time than a weight of 0.2.
_ROBUST_WEIGHT = 0.1
# On the forecast, a fast unit's start is spread over so long at full output.
_TYPICAL_RUN_HOURS = 3.0
# With limits that give way, every commitment has a cost, and the simplex need prove none infeasible.
_ROBUST_OVERRUN_PRICE = 1000.0


class ForecastDispatch:
    """Batteries follow any schedule, and the fast units need no binaries. Load may be lost at its price."""

    def __init__(
        self,
        problem: Problem,
        cost_gap: float,
        program: Program | None = None,
        commitment: CommitmentBlock | None = None,
    ) -> None:
        price = (problem.real_time or RealTime()).lost_load_cost_per_mwh * problem.hours.max()
        penalties: dict[Kind, float] = {"balance": price, "line": price, "spinning": price / 2}
        master = Master(_with_flexible_fast_units(problem.for_operation()), penalties, program=program)
        batteries = tuple(each for each in problem.batteries if not each.site)
        self.storage = LinearStorage(master, batteries)
        final_mwh = np.array([each.curves.final_mwh for each in batteries])
        self.storage.value_end(final_mwh, problem.stored_energy_per_mwh, 0.0)
        self.model = Model(master, Form.UNSCHEDULED, cost_gap, commitment)
        # A fast unit that may well be off holds no spinning reserve.
        rules, parts = problem.generators.commitment, self.model.generators.spinning
        master.program.upper()[parts[rules.is_fast & ~rules.must_be_on & (parts != NO_COLUMN)]] = 0


def two_dispatches(
    robust: Problem, uncapped: Problem, form: Form, cost_gap: float, has_chords: bool
) -> tuple[Model, Model]:
    """The robust model and the forecast's, on one program whose objective is their weighted costs."""
    price = _ROBUST_OVERRUN_PRICE * robust.dearest_per_mwh * robust.hours.max()
    robust = _with_dearer_slow_switches(_with_chords(robust) if has_chords else robust)
    model = Model(Master(robust, dict.fromkeys(("balance", "line"), price)), form, cost_gap)
    program, own_cost, own_constant = model.program, model.program.cost().copy(), model.program.constant
    forecast = ForecastDispatch(uncapped, cost_gap, program, model.commitment.of_slow_units())
    # A shared column for being on now holds the no-load costs of both.
    own_cost = np.pad(own_cost, (0, program.size[1] - len(own_cost)))
    program.cost()[:] = _ROBUST_WEIGHT * own_cost + (1 - _ROBUST_WEIGHT) * (program.cost() - own_cost)
    program.constant = _ROBUST_WEIGHT * own_constant + (1 - _ROBUST_WEIGHT) * (
        program.constant - own_constant
    )
    if not uncapped.is_scheduled:
        _leave_room_for_the_guard(forecast.storage, model)
    return model, forecast.model


def _leave_room_for_the_guard(storage: LinearStorage, robust: Model) -> None:
    """Energy that the rule may yet ask of a battery is not there for the forecast's dispatch to use."""
    own = robust.participation
    for position, battery in enumerate(np.flatnonzero(~robust.problem.is_site).tolist()):
        if (own.reserve_columns[:, :, battery] != NO_COLUMN).any():
            storage.keep_room(
                position, own.reserve_columns[:, :, battery], own.reserve_weights[:, :, battery]
            )


def _with_flexible_fast_units(problem: Problem) -> Problem:
    """Each gives anything up to its maximum, at its mean cost at full output, its start included."""
    generators, full_mw = problem.generators, problem.full_output_mw
    rules, units, is_fast = generators.commitment, generators.units, generators.commitment.is_fast
    price = (units.hourly_cost(full_mw) + rules.switch_cost[START] / _TYPICAL_RUN_HOURS) / full_mw
    units = replace(
        units.straightened(is_fast, price, 0 * price),
        min_mw=np.where(is_fast & ~rules.must_be_on, 0.0, units.min_mw),
        max_mw=np.where(is_fast & ~rules.may_be_on, 0.0, units.max_mw),
    )
    always = {name: getattr(rules, name) | is_fast for name in ("was_on", "must_be_on", "may_be_on")}
    return replace(problem, generators=replace(generators, units=units, commitment=replace(rules, **always)))


def _with_chords(problem: Problem) -> Problem:
    """Each curve as the line through its ends, and a fast unit's start at its hottest."""
    generators, units, rules = problem.generators, problem.generators.units, problem.generators.commitment
    high_mw = problem.full_output_mw
    low_mw = np.clip(units.min_mw, -high_mw, high_mw - 1e-3)
    slope = (units.hourly_cost(high_mw) - units.hourly_cost(low_mw)) / (high_mw - low_mw)
    units = units.straightened(
        np.ones(len(rules.is_fast), bool), slope, units.hourly_cost(low_mw) - slope * low_mw
    )
    rules = replace(rules, cold_starts=tuple(c for c in rules.cold_starts if not rules.is_fast[c.generator]))
    return replace(problem, generators=replace(generators, units=units, commitment=rules))


def _with_dearer_slow_switches(problem: Problem) -> Problem:
    """The robust dispatch carries them for both, so that after its weight they have their true cost."""
    rules = problem.generators.commitment
    times = np.where(rules.is_fast, 1.0, 1 / _ROBUST_WEIGHT)
    cold = tuple(replace(c, extra_cost=c.extra_cost * times[c.generator]) for c in rules.cold_starts)
    rules = replace(rules, switch_cost=rules.switch_cost * times, cold_starts=cold)
    return replace(problem, generators=replace(problem.generators, commitment=rules))
