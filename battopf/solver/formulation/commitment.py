"""Unit commitment in three variables: a generator is on, starts or stops in each period.

Minimum times are the turn-on and turn-off inequalities of Rajan and Takriti, which are their convex hull. A
cold start is paid for as in Morales-España, Latorre and Ramos: unless there was a stop in the periods before.
"""

from copy import copy

import numpy as np

from battopf.lp.program import NO_COLUMN, Changes
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate, Finding, Separator, Together
from battopf.solver.problem.commitment import START, STOP, ColdStart

# A binary this near to 0 or 1 counts as whole.
WHOLE = 1e-6


class CommitmentBlock:
    """Arrays are (period, generator). One that is always on has no columns."""

    def __init__(self, master: Master) -> None:
        self._master, self._program, generators = master, master.program, master.problem.generators
        self._rules = rules = generators.commitment
        switches = np.broadcast_to(rules.switches, rules.may_be_on.shape)
        self.on = self._program.add_columns_where(switches, rules.must_be_on, rules.may_be_on, may_rest=True)
        self.choices = self.on[rules.may_be_on & ~rules.must_be_on]
        """The binaries."""
        self._program.binary()[self.choices] = True
        counted = switches & self._ties_periods()
        self.starts, self.stops = (
            self._program.add_columns_where(counted, 0.0, 1.0, cost, may_rest=True)
            for cost in rules.switch_cost
        )
        self._add_logic(counted)
        for generator in np.flatnonzero(counted[0]).tolist():
            self._add_minimum_times(generator)
        for cold in rules.cold_starts:
            self._add_cold_start(cold)

    def of_slow_units(self) -> "CommitmentBlock":
        """These very columns, for a second dispatch in which the fast units need none."""
        shared = copy(self)
        shared.on, shared.starts, shared.stops = (
            np.where(self._rules.is_fast, NO_COLUMN, each) for each in (self.on, self.starts, self.stops)
        )
        return shared

    def is_on(self, candidate: Candidate) -> np.ndarray:
        return (self.on == NO_COLUMN) | (candidate.x[self.on] > 0.5)

    def is_decided(self, candidate: Candidate) -> bool:
        return bool((self._doubt(candidate) < WHOLE).all())

    def rounded(self, candidate: Candidate, least_part: float = WHOLE) -> np.ndarray:
        """On wherever it is on by more than this part, and for as long again as its minimum times need."""
        rules, is_on = self._rules, (self.on == NO_COLUMN) | (candidate.x[self.on] > least_part)
        on = np.vstack([rules.was_on, is_on])
        for period in range(1, len(on)):
            for generator in np.flatnonzero(on[period] & ~on[period - 1]).tolist():
                on[period : period + rules.min_periods[START, generator], generator] = True
            for generator in np.flatnonzero(on[period - 1] & ~on[period]).tolist():
                pause = on[period : period + rules.min_periods[STOP, generator], generator]
                pause[: np.argmax(pause)] = True
        return np.asarray(on[1:] & rules.may_be_on)

    def cost(self, candidate: Candidate) -> float:
        """Of starts and stops."""
        rules = self._rules
        changes = np.diff(self.is_on(candidate).astype(int), axis=0, prepend=rules.was_on[None])
        total = np.sum(rules.switch_cost[START] * (changes > 0) + rules.switch_cost[STOP] * (changes < 0))
        for cold in rules.cold_starts:
            own = changes[:, cold.generator]
            for period in np.flatnonzero(own > 0).tolist():
                has_just_stopped = (own[max(0, period - cold.periods_off + 1) : period] < 0).any()
                total += cold.extra_cost * (period >= cold.first_period and not has_just_stopped)
        return float(total)

    def separate(self, candidate: Candidate) -> Finding:
        """A unit that is partly on may be wrong by that part of its output."""
        sizes_mw = np.clip(self._master.problem.useful_maxima_mw, 1e3, 1e9)
        return Finding(float(np.max(self._doubt(candidate) * sizes_mw, initial=0.0)), 0)

    def branch(self, candidate: Candidate) -> None:
        """Its binaries are all in from the start."""

    def restrict(self, anchor: Candidate, changes: Changes) -> Separator:
        self.fix(self.rounded(anchor), changes)
        return Together([])

    def fix(self, on: np.ndarray, changes: Changes) -> None:
        changes.fix(self.on, on)

    def _doubt(self, candidate: Candidate) -> np.ndarray:
        return np.asarray(np.abs(candidate.x[self.on] - candidate.x[self.on].round()))

    def _ties_periods(self) -> np.ndarray:
        """By generator: whether a start or a stop has any price or limit."""
        generators, rules = self._master.problem.generators, self._rules
        is_tied = (rules.min_periods > 1) | (rules.switch_cost > 0) | np.isfinite(generators.ramp_mw_per_hour)
        is_tied |= (rules.switch_mw < generators.units.max_mw).any(axis=1)
        is_tied[START, [cold.generator for cold in rules.cold_starts]] = True
        return np.asarray(is_tied.any(axis=0))

    def _add_logic(self, where: np.ndarray) -> None:
        """on[t] − on[t−1] = start[t] − stop[t]"""
        before, was_on = np.full(self.on.shape, NO_COLUMN), np.zeros(self.on.shape)
        before[1:], was_on[0] = self.on[:-1], self._rules.was_on
        columns = np.stack([self.on, before, self.starts, self.stops], axis=2)[where]
        self._program.add_rows(columns, [1.0, -1.0, -1.0, 1.0], was_on[where], was_on[where])

    def _add_minimum_times(self, generator: int) -> None:
        """Σ recent starts ≤ on, and Σ recent stops ≤ 1 − on."""
        for kind, switches in ((START, self.starts), (STOP, self.stops)):
            recent = _windows(switches[:, generator], self._rules.min_periods[kind, generator])
            weights = np.append(np.ones(recent.shape[1]), -1.0 if kind == START else 1.0)
            self._program.add_rows(np.column_stack([recent, self.on[:, generator]]), weights, upper=kind)

    def _add_cold_start(self, cold: ColdStart) -> None:
        """cold[t] ≥ start[t] − Σ stops in the periods before."""
        if self._rules.switches[cold.generator]:
            stops = _windows(self.stops[:, cold.generator], cold.periods_off)[cold.first_period :, 1:]
            starts = self.starts[cold.first_period :, cold.generator]
            is_cold = self._program.add_columns(len(starts), 0.0, 1.0, cold.extra_cost, may_rest=True)
            weights = np.append(1.0, -np.ones(1 + stops.shape[1]))
            self._program.add_rows(np.column_stack([starts, is_cold, stops]), weights, upper=0.0)


def _windows(columns: np.ndarray, length: int) -> np.ndarray:
    """(period, lag): each period's column and those before it, as far as the horizon's start."""
    periods = np.arange(len(columns))[:, None] - np.arange(min(length, len(columns)))
    return np.where(periods >= 0, columns[periods], NO_COLUMN)
