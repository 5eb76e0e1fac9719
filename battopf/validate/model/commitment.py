"""What a study asks of the generators that start and stop, and what a given commitment comes to."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from battopf.study.commitment import UnitCommitment
from battopf.study.records import MUST_TAKE
from battopf.validate.model.problem import Problem

# Times are compared to within this part of a period.
_ROUNDING = 1e-9


class Switch(NamedTuple):
    generator: int
    period: int
    """The first in the new state."""
    is_start: bool
    after_hours: float
    """In the state that it leaves."""


class Commitment:
    """Arrays are by (period, generator)."""

    def __init__(self, problem: Problem, on: np.ndarray) -> None:
        self._problem, self.on, study = problem, on, problem.study
        numbers, written = problem.case.generators["generator"].tolist(), study.generators
        stated = written.commitment if study.control.commitment else {}
        assert isinstance(stated, dict)
        self.units = [stated.get(number, UnitCommitment()) for number in numbers]
        self._has_series = problem.case.generators["generator"].isin(list(written.available_mw)).to_numpy()
        self._never_off = (problem.output_limits_mw[0] < 0).any(axis=0) | (not study.control.commitment)
        self._never_off |= self._has_series & (written.minimum_mw == MUST_TAKE)
        by_default = np.where((problem.initial_mw == 0) & ~self._never_off, -np.inf, np.inf)
        self._initial_hours = self._stated("initial_hours", by_default)
        self.before = np.vstack([self._initial_hours > 0, on[:-1]])
        """Whether it was on in the period before."""

    @property
    def must_be_on(self) -> np.ndarray:
        return np.broadcast_to(self._never_off | (self._stated("must_run", 0.0) > 0), self.on.shape)

    @property
    def must_be_off(self) -> np.ndarray:
        """Where `available_mw` is 0."""
        return np.asarray(self._has_series & (self._problem.output_limits_mw[1] == 0) & ~self.must_be_on)

    @cached_property
    def switches(self) -> list[Switch]:
        return list(self._switches())

    def periods_too_soon(self, switch: Switch) -> float:
        unit = self.units[switch.generator]
        least_hours = unit.min_down_hours if switch.is_start else unit.min_up_hours
        return float(np.ceil(max(least_hours - switch.after_hours, 0) / self._problem.hours - _ROUNDING))

    def cost(self, switch: Switch) -> float:
        name = "start_cost" if switch.is_start else "stop_cost"
        stated = getattr(self.units[switch.generator], name)
        if stated is None:
            return float(self._problem.case.generators[name].iloc[switch.generator])
        if not isinstance(stated, dict):
            return float(stated)
        reached = [hours for hours in stated if hours <= switch.after_hours + _ROUNDING * self._problem.hours]
        return float(stated[max(reached, default=min(stated))])

    def costs(self, of_starts: bool) -> np.ndarray:
        """By period."""
        own = [switch for switch in self.switches if switch.is_start == of_starts]
        totals = np.zeros(len(self.on))
        np.add.at(totals, [switch.period for switch in own], list(map(self.cost, own)))
        return totals

    @property
    def output_limits_mw(self) -> np.ndarray:
        """(least or most, period, generator)"""
        return np.where(self.on, self._problem.output_limits_mw, 0.0)

    @property
    def ramp_limits_mw(self) -> np.ndarray:
        """(up or down, period, generator), into that period. They bind between two periods on."""
        return np.where(self.on & self.before, self._problem.ramp_limits_mw[:, None], np.inf)

    @cached_property
    def switch_limits_mw(self) -> np.ndarray:
        """The most in a first period on, or in the last before a stop. Infinite in the others."""
        start_mw, stop_mw = self._start_and_stop_mw
        stops_next = np.vstack([self.on[:-1] & ~self.on[1:], np.zeros_like(self.on[:1])])
        return np.minimum(
            np.where(self.on & ~self.before, start_mw, np.inf), np.where(stops_next, stop_mw, np.inf)
        )

    @property
    def initial_excess_mw(self) -> np.ndarray:
        """By generator: how far above `stop_mw` it was, if it stops in period 1. Otherwise NaN."""
        excess_mw = self._problem.initial_mw - self._start_and_stop_mw[1][0]
        return np.where(self.before[0] & ~self.on[0] & np.isfinite(excess_mw), excess_mw, np.nan)

    @property
    def _start_and_stop_mw(self) -> list[np.ndarray]:
        least_mw, names = self._problem.output_limits_mw[0], ("start_mw", "stop_mw")
        ramps = zip(names, self._problem.ramp_limits_mw, strict=True)
        return [self._stated(name, np.maximum(least_mw, ramp_mw)) for name, ramp_mw in ramps]

    def _stated(self, name: str, default: np.ndarray | float) -> np.ndarray:
        values = np.array([getattr(unit, name) for unit in self.units], dtype=float)
        return np.where(np.isnan(values), default, values)

    def _switches(self) -> Iterator[Switch]:
        hours = self._problem.hours
        # When each last switched, in hours from the horizon's start.
        last = -np.abs(self._initial_hours)
        for period, generator in np.argwhere(self.on != self.before).tolist():
            yield Switch(
                generator, period, bool(self.on[period, generator]), period * hours - last[generator]
            )
            last[generator] = period * hours
