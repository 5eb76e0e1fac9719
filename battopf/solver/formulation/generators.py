"""Generators. One that participates gives p − u: its planned output, less its response to the errors.

With commitment, the limits on starting and stopping are those of Gentile, Morales-España and Ramos, and the
ramps those of Damcı-Kurt, Küçükyavuz, Rajan and Atamtürk. With every generator on, they are plain limits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.commitment import CommitmentBlock
from battopf.solver.formulation.dispatch import Dispatch
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.participation import Participation
from battopf.solver.formulation.response_limits import ResponseLimits, Responses, Term
from battopf.solver.plan import Kind, Limit
from battopf.solver.problem.commitment import START
from battopf.uncertainty import SIGNS

_UP, _DOWN = 0, 1


class _Rows(NamedTuple):
    """Row r reads: its terms + Σ_k signs[r,k] · (p − u)[periods[r,k], generator[r]] ≤ their constants."""

    side: np.ndarray
    generator: np.ndarray
    periods: np.ndarray
    signs: np.ndarray
    terms: list[Term]


class GeneratorBlock:
    """Arrays are (period, generator)."""

    def __init__(
        self, master: Master, participation: Participation, commitment: CommitmentBlock, cost_gap: float
    ) -> None:
        self._master, self._generators = master, master.problem.generators
        self._max_mw, self._rules = master.problem.useful_maxima_mw, self._generators.commitment
        units = replace(self._generators.units, max_mw=self._max_mw)
        self.commitment = commitment
        self.dispatch = Dispatch(master, units, cost_gap, self.commitment.on)
        master.inject(self.dispatch.columns, self._generators.bus, 1.0, self.dispatch.fixed_mw)
        self.spinning = self._add_spinning()
        self.capacity = ResponseLimits(master, participation, self._robust("generator", self._capacity()))
        self.ramps = ResponseLimits(master, participation, self._robust("ramp", self._ramps()))
        self._keep_off_units_idle(participation)

    def _add_spinning(self) -> np.ndarray:
        """Each generator's part of the further reserve."""
        units, needed_mw = self._generators.units, self._generators.spinning_mw
        has_room = (needed_mw[:, None] > 0) & (units.max_mw > units.min_mw)
        parts = self._master.program.add_columns_where(has_room, upper=needed_mw[:, None], may_rest=True)
        periods = np.flatnonzero(needed_mw)
        limits = [Limit("spinning", 0, period, _UP) for period in periods.tolist()]
        self._master.add_limits(parts[periods], -1.0, -needed_mw[periods], limits)
        return parts

    def _capacity(self) -> _Rows:
        """Pmin · on ≤ p − u ≤ Pmax · on, for every w, less what a start or the next period's stop takes off.

        A generator that may do both around one period has two upper rows. The bounds of a column do for one
        that has no response, no binary and no further reserve.
        """
        units, own = self._generators.units, self.commitment
        participates = np.isin(np.arange(len(self._rules.was_on)), self._master.problem.policy.generators)
        has_rows = np.broadcast_to(participates | self._rules.switches, own.on.shape)
        next_stops = np.vstack([own.stops[1:], np.full(own.stops[:1].shape, NO_COLUMN)])
        below_mw = self._below_maximum_mw() * np.not_equal([own.starts, next_stops], NO_COLUMN)
        is_brief = (self._rules.min_periods[START] == 1) & (below_mw > 0).all(axis=0)
        beyond_mw = np.maximum(below_mw - below_mw[::-1], 0)
        # By form of row: the upper, the lower, and the second upper.
        needed = [has_rows | (self.spinning != NO_COLUMN), has_rows, is_brief]
        at_start_mw = np.array([below_mw[0], 0 * below_mw[0], beyond_mw[0]])
        at_stop_mw = np.array([np.where(is_brief, beyond_mw[1], below_mw[1]), 0 * below_mw[1], below_mw[1]])
        form, period, generator = where = np.nonzero(needed)
        side, at = form % 2, (period, generator)
        terms = [
            self._when_on(at, SIGNS[side] * np.where(side == _UP, self._max_mw[at], units.min_mw[at])),
            Term(own.starts[at], at_start_mw[where]),
            Term(next_stops[at], at_stop_mw[where]),
            Term(self.spinning[at], 1.0 * (side == _UP)),
        ]
        return _Rows(side, generator, period[:, None], SIGNS[side, None], terms)

    def _below_maximum_mw(self) -> np.ndarray:
        """(start or stop, period, generator): how far those limits lie below the maximum."""
        max_mw = np.where(self._rules.switches, self._max_mw, 0.0)
        return np.asarray(max_mw - np.minimum(self._rules.switch_mw, max_mw))

    def _ramps(self) -> _Rows:
        """−Δ·down ≤ (p − u)[t] − (p − u)[t−1] ≤ Δ·up, for every w, between two periods on.

        Before period 1 stands the initial output. Across a start or a stop, the change is limited by what
        the generator can give on the side where it is on.
        """
        generators, own, initial_mw = self._generators, self.commitment, self._generators.initial_mw
        switch_mw = np.minimum(self._rules.switch_mw, self._max_mw)
        low, high, most_at_start, most_at_stop = (
            np.vstack([initial_mw, each]) for each in (generators.units.min_mw, self._max_mw, *switch_mw)
        )
        allowed_mw = self._master.problem.hours[:, None] * generators.ramp_mw_per_hour[:, None, :]
        side, period, generator = where = np.nonzero(
            np.stack([high[1:] - low[:-1], high[:-1] - low[1:]]) > allowed_mw
        )
        at, ramp_mw = (period, generator), allowed_mw[where]
        terms = [
            self._when_on(at, ramp_mw),
            Term(own.starts[at], ramp_mw - np.stack([most_at_start[1:], -low[1:]])[where]),
            Term(own.stops[at], np.stack([low[:-1], -most_at_stop[:-1]])[where]),
            Term(
                self.spinning[at],
                1.0 * (side == _UP),
                np.where(period, 0, SIGNS[side] * initial_mw[generator]),
            ),
        ]
        periods = np.column_stack([period, np.maximum(period - 1, 0)])
        signs = SIGNS[side, None] * np.column_stack([np.ones(len(period)), -np.sign(period)])
        return _Rows(side, generator, periods, signs, terms)

    def _when_on(self, at: tuple[np.ndarray, np.ndarray], limit_mw: np.ndarray) -> Term:
        """`limit_mw · on`, on the right of a row."""
        on = self.commitment.on[at]
        return Term(on, -limit_mw, np.where(on == NO_COLUMN, limit_mw, 0.0))

    def _robust(self, kind: Kind, rows: _Rows) -> Responses:
        """Those of the generators that participate. The others' are plain rows, which it adds at once."""
        problem, at = self._master.problem, (rows.periods, rows.generator[:, None])
        upper = sum(term.constant for term in rows.terms) - np.sum(
            rows.signs * self.dispatch.fixed_mw[at], axis=1
        )
        columns = np.column_stack([self.dispatch.columns[at], *(term.column for term in rows.terms)])
        weights = np.column_stack([rows.signs, *(term.weight for term in rows.terms)])
        weights[columns == NO_COLUMN] = 0.0
        keys = np.column_stack([rows.generator, rows.periods[:, 0], rows.side]).tolist()
        participates = np.isin(rows.generator, problem.policy.generators)
        plain, robust = np.flatnonzero(~participates & np.isfinite(upper)), np.flatnonzero(participates)
        self._master.add_limits(
            columns[plain], weights[plain], upper[plain], [Limit(kind, *keys[row]) for row in plain]
        )
        return Responses(
            responders=len(problem.batteries)
            + np.searchsorted(problem.policy.generators, rows.generator[robust]),
            periods=rows.periods[robust],
            weights=-rows.signs[robust],
            terms=[Term(columns[robust], weights[robust], upper[robust])],
            limits=[Limit(kind, *keys[row]) for row in robust],
        )

    def _keep_off_units_idle(self, participation: Participation) -> None:
        """The capacity rows see to that, unless they may give way, follow a tangent, or still lack cuts."""
        master, problem, on = self._master, self._master.problem, self.commitment.on
        if not ("generator" in master.penalties or master.cap_tangents or not problem.policy.is_aggregate):
            return
        switches, pairs = on != NO_COLUMN, np.stack([self.dispatch.columns, on], axis=2)
        for sign, limit_mw in zip(SIGNS, (self._max_mw, self.dispatch.low_mw), strict=True):
            weights = sign * np.stack([np.ones(on.shape), -limit_mw], axis=2)
            master.program.add_rows(pairs[switches], weights[switches], upper=0.0)
        if master.cap_tangents:
            return  # there a unit that is off needs a factor, to cancel what its tangent takes off
        own = switches[:, problem.policy.generators]
        factors = participation.columns[:, len(problem.batteries) :][own]
        weights = np.column_stack([np.ones(factors.shape), -(factors != NO_COLUMN).sum(axis=1)])
        master.program.add_rows(
            np.column_stack([factors, on[:, problem.policy.generators][own]]), weights, upper=0.0
        )
