"""When each generator may be on, and what it takes to start and stop. Times are in whole periods."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from battopf.solver.problem.scaling import Money, Mw, Unscaled
from battopf.solver.problem.units import Units
from battopf.study import Study
from battopf.study.commitment import UnitCommitment
from battopf.study.fields import MAX_PERIODS
from battopf.study.records import MUST_TAKE

START, STOP = 0, 1


@dataclass(frozen=True)
class ColdStart:
    """A start costs this much more once the generator has been off for so long."""

    generator: Unscaled[int]
    hours_off: Unscaled[float]
    periods_off: Unscaled[int]
    first_period: Unscaled[int]
    """Before it, even a generator that was off from the outset is too warm."""
    extra_cost: Money[float]


@dataclass(frozen=True)
class Commitment:
    was_on: Unscaled[np.ndarray]
    """By generator, before the first period."""
    must_be_on: Unscaled[np.ndarray]
    """(period, generator)"""
    may_be_on: Unscaled[np.ndarray]
    min_periods: Unscaled[np.ndarray]
    """(start or stop, generator): for how long it then stays on, or off."""
    switch_mw: Mw[np.ndarray]
    """(start or stop, period, generator): the most in the first period on, and in the last."""
    switch_cost: Money[np.ndarray]
    """(start or stop, generator). A start's is that of the hottest."""
    is_fast: Unscaled[np.ndarray]
    """By generator: whether a real-time step may start and stop it."""
    hours_off: Unscaled[np.ndarray]
    """By generator, before the first period."""
    cold_starts: tuple[ColdStart, ...] = ()

    @property
    def switches(self) -> np.ndarray:
        """By generator: whether it is ever off, or might be."""
        return np.asarray(~(self.was_on & self.must_be_on.all(axis=0)))

    @property
    def choices(self) -> int:
        return int((self.may_be_on & ~self.must_be_on).sum())

    def fixed(self, on: np.ndarray) -> "Commitment":
        return replace(self, must_be_on=on, may_be_on=on)


def always_on(units: Units) -> Commitment:
    on, each = np.ones(units.max_mw.shape, bool), np.ones((2, units.max_mw.shape[1]), int)
    return Commitment(on[0], on, on, each, np.full((2, *on.shape), np.inf), 0.0 * each, ~on[0], 0.0 * each[0])


def build_commitment(
    study: Study, table: pd.DataFrame, units: Units, ramp_mw: np.ndarray, initial_mw: np.ndarray
) -> Commitment:
    """`table` is the case's. `ramp_mw` is (up or down, generator), for one period."""
    written, hours = study.generators, study.horizon.hours
    assert isinstance(written.commitment, dict)
    stated = [written.commitment.get(number, UnitCommitment()) for number in table["generator"]]

    def column(name: str, otherwise: np.ndarray | float = np.nan) -> np.ndarray:
        given = np.array([getattr(each, name) for each in stated], dtype=float)
        return np.where(np.isnan(given), otherwise, given)

    is_listed = table["generator"].isin(list(written.available_mw)).to_numpy()
    never_off = (is_listed & (written.minimum_mw == MUST_TAKE)) | (units.min_mw < 0).any(axis=0)
    initial_hours = column("initial_hours", np.where((initial_mw == 0) & ~never_off, -np.inf, np.inf))
    was_on, min_hours = initial_hours > 0, np.array([column("min_up_hours"), column("min_down_hours")])
    limits_mw = np.maximum(units.min_mw, ramp_mw[:, None])
    switch_mw = np.array([column("start_mw", limits_mw[START]), column("stop_mw", limits_mw[STOP])])

    period = np.arange(study.horizon.periods)[:, None]
    is_held = period < _periods(np.where(was_on, *min_hours) - np.abs(initial_hours), hours)
    is_held[0] |= initial_mw > switch_mw[STOP, 0]
    must_run = never_off | (column("must_run") > 0)
    may_be_on = (was_on | ~is_held) & ~(is_listed & (units.max_mw == 0) & ~must_run)
    # Such a unit loses nothing by staying on, and so takes no binaries.
    is_free_to_idle = (units.min_mw == 0) & (units.no_load_cost <= 0) & may_be_on
    idles = is_free_to_idle.all(axis=0) & was_on & np.isinf(ramp_mw).all(axis=0)

    by_hours_off = list(map(_start_costs, stated, table["start_cost"]))
    return Commitment(
        was_on=was_on,
        must_be_on=(was_on & is_held) | must_run | idles,
        may_be_on=may_be_on,
        min_periods=np.maximum(_periods(min_hours, hours), 1),
        switch_mw=switch_mw,
        switch_cost=np.array(
            [
                [min(each.values()) for each in by_hours_off],
                column("stop_cost", table["stop_cost"].to_numpy()),
            ]
        ),
        is_fast=column("fast") > 0,
        hours_off=np.maximum(-initial_hours, 0),
        cold_starts=tuple(_cold_starts(by_hours_off, initial_hours, hours)),
    )


def _cold_starts(
    costs: list[dict[float, float]], initial_hours: np.ndarray, hours: float
) -> Iterator[ColdStart]:
    for generator, own in enumerate(costs):
        before = initial_hours[generator]
        for (_, warmer), (hours_off, colder) in pairwise(own.items()):
            first = int(_periods(hours_off + before, hours)) if before < 0 else 0
            yield ColdStart(generator, hours_off, int(_periods(hours_off, hours)), first, colder - warmer)


def _start_costs(stated: UnitCommitment, of_case: float) -> dict[float, float]:
    """By hours off, rising."""
    cost = of_case if stated.start_cost is None else stated.start_cost
    return cost if isinstance(cost, dict) else {0.0: cost}


def _periods(duration_hours: np.ndarray | float, hours: float) -> np.ndarray:
    """Rounded up, but 0.3 h is three periods of 0.1 h. A time past any horizon is cut short."""
    return np.asarray(np.ceil(np.clip(duration_hours / hours, 0, 2 * MAX_PERIODS) - 1e-9), dtype=int)
