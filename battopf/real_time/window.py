"""Some periods of a committed horizon, as a problem with no errors that starts from the present state."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battopf.solver.problem.batteries import Store
from battopf.solver.problem.commitment import START, STOP, Commitment
from battopf.solver.problem.generators import Generators
from battopf.solver.problem.problem import Problem
from battopf.uncertainty import ErrorSet


class State(NamedTuple):
    """Between two periods. Arrays are by generator, and the last by battery."""

    on: np.ndarray
    hours_off: np.ndarray
    output_mw: np.ndarray
    """NaN where it is not known, or the generator is off."""
    charge_mwh: np.ndarray

    @classmethod
    def initial(cls, problem: Problem) -> "State":
        rules, charges = (
            problem.generators.commitment,
            [each.curves.initial_mwh for each in problem.batteries],
        )
        return cls(rules.was_on, rules.hours_off, problem.generators.initial_mw, np.array(charges))


class Window(NamedTuple):
    problem: Problem
    batteries: tuple[Store, ...]
    """The problem has none, since they are modelled apart."""
    reachable_mw: np.ndarray
    """(least or most, period, generator): the outputs from which its ramps can meet its own later limits."""


class Windows:
    """The slow units keep the commitment `on`, by (period, generator), and the fast ones are free."""

    def __init__(self, problem: Problem, on: np.ndarray) -> None:
        self._problem, self._calm, rules = problem, problem.for_operation(), problem.generators.commitment
        self._must_be_on = np.where(rules.is_fast, rules.must_be_on, on)
        self._may_be_on = np.where(rules.is_fast, rules.may_be_on, on)
        self._reachable_mw = _reachable_mw(problem, self._may_be_on)
        self.capacity_mw = np.where(self._may_be_on, self._reachable_mw[1], 0.0).sum(axis=1)
        """By period: of the units that are on, or could start."""

    def of(self, periods: slice, state: State, farms_mw: np.ndarray, demand_mw: np.ndarray) -> Window:
        calm, count = self._calm, len(demand_mw)
        errors, lines = calm.errors, calm.dclines
        problem = replace(
            calm,
            hours=calm.hours[periods],
            demand_mw=demand_mw,
            network=calm.network.during(periods),
            generators=self._generators(periods, state),
            dclines=replace(lines, units=lines.units.during(periods)),
            forecast_mw=np.minimum(farms_mw, calm.caps_mw[periods]),
            caps_mw=calm.caps_mw[periods],
            errors=ErrorSet(
                errors.box_mw[:, :count], errors.period_rows[:count], errors.coupling_rows[:, :, :count]
            ),
        )
        batteries = self._problem.starting_from(state.output_mw, state.charge_mwh).batteries
        no_limits_mw = np.array([-np.inf, np.inf])[:, None, None]
        return Window(
            problem, batteries, np.where(self._must_be_on, self._reachable_mw, no_limits_mw)[:, periods]
        )

    def may_be_on(self, period: int) -> np.ndarray:
        return np.asarray(self._may_be_on[period])

    def _generators(self, periods: slice, state: State) -> Generators:
        """One that is off throughout is taken to be on at no output, and so needs no columns."""
        generators, rules = self._problem.generators, self._problem.generators.commitment
        is_idle = np.asarray(~self._may_be_on[periods].any(axis=0))
        units = generators.units.during(periods)
        min_mw, max_mw = np.where(is_idle, 0.0, [units.min_mw, units.max_mw])
        commitment = Commitment(
            was_on=state.on | is_idle,
            must_be_on=self._must_be_on[periods] | is_idle,
            may_be_on=self._may_be_on[periods] | is_idle,
            min_periods=np.ones_like(rules.min_periods),
            switch_mw=rules.switch_mw[:, periods],
            switch_cost=_switch_costs(rules, state) * rules.is_fast,
            is_fast=rules.is_fast,
            hours_off=state.hours_off,
        )
        units = replace(units, min_mw=min_mw, max_mw=max_mw)
        return replace(
            generators,
            units=units.straightened(is_idle, *np.zeros((2, *min_mw.shape))),
            initial_mw=np.where(is_idle, np.nan, state.output_mw),
            commitment=commitment,
            spinning_mw=generators.spinning_mw[periods],
        )


def _switch_costs(rules: Commitment, state: State) -> np.ndarray:
    """(start or stop, generator). A later start is taken to cost what one would now."""
    costs = rules.switch_cost.copy()
    for cold in rules.cold_starts:
        costs[START, cold.generator] += cold.extra_cost * (
            state.hours_off[cold.generator] >= cold.hours_off - 1e-9
        )
    return costs


def _reachable_mw(problem: Problem, on: np.ndarray) -> np.ndarray:
    """Without these, a unit that must stop beyond the window might be too high to come down in time."""
    generators, rules = problem.generators, problem.generators.commitment
    low_mw, high_mw = generators.units.min_mw.copy(), generators.units.max_mw.copy()
    for period in reversed(range(problem.periods - 1)):
        up_mw, down_mw = problem.hours[period + 1] * generators.ramp_mw_per_hour
        stays, stops = on[period] & on[period + 1], on[period] & ~on[period + 1]
        low_mw[period] = np.maximum(low_mw[period], np.where(stays, low_mw[period + 1] - up_mw, -np.inf))
        most_mw = np.select(
            [stays, stops], [high_mw[period + 1] + down_mw, rules.switch_mw[STOP, period]], np.inf
        )
        high_mw[period] = np.minimum(high_mw[period], most_mw)
    return np.array([np.minimum(low_mw, high_mw), high_mw])
