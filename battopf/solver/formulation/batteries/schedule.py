"""Scheduled batteries: indicators for sign, segment and power limit, where a candidate fails replay."""

from collections.abc import Hashable

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.lp.program import Changes
from battopf.solver.formulation.batteries.envelope import HIGHEST, LOWEST, PINNED_MWH, Envelope, Replay
from battopf.solver.formulation.indicators import Indicator, Indicators
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding, Separator, combined
from battopf.solver.plan import Limit
from battopf.solver.problem.batteries import ENERGY, POWER
from battopf.uncertainty import SIGNS

# The margin, as a multiple of the distance at which a charge counts as pinned.
_CLEAR = 1.5


class Schedule(Indicators):
    """A plan that takes the faster side of a breakpoint must stay clear of it, by a margin.

    The cheapest such plans come as near as they like, so the relaxation has no margin, and only the
    restriction does.
    """

    def __init__(self, master: Master, envelopes: list[Envelope]) -> None:
        super().__init__(master)
        self.envelopes, self.needs_margins = envelopes, False
        self._margins = master.program.add_columns(len(envelopes), upper=0.0)
        self._power_limits: set[Hashable] = set()

    def restrict(self, anchor: Candidate, changes: Changes) -> Separator:
        changes.fix(self._margins, [_CLEAR * envelope.pinned_mwh for envelope in self.envelopes])
        return super().restrict(anchor, changes)

    def keep_least_margins(self, changes: Changes) -> None:
        """As near to the breakpoints as certification allows, branching included. This proves no bound."""
        for envelope in self.envelopes:
            changes.assign(envelope, "pinned_mwh", envelope.least_pinned_mwh)
        changes.fix(self._margins, [_CLEAR * envelope.pinned_mwh for envelope in self.envelopes])

    def separate(self, candidate: Candidate) -> Finding:
        """A failed replay may only mean that the reserves are understated, which cuts can mend."""
        failures = self._failures(candidate)
        return combined(
            [Finding(replay.violation, envelope.tighten(candidate)) for envelope, replay in failures]
        )

    def branch(self, candidate: Candidate) -> None:
        for envelope, replay in self._failures(candidate):
            failed = replay.overrun_mwh > TOLERANCE
            for side, period, segment in np.argwhere(replay.too_fast_mw > TOLERANCE).tolist():
                self._limit_power(envelope, side, period, segment)
                failed[[HIGHEST, LOWEST]] = True
            for path in np.flatnonzero(failed).tolist():
                for period in envelope.paths[path].both_ways(candidate):
                    self._choose_sign(envelope, path, period)
                for time, breakpoint in envelope.paths[path].out_of_order(candidate):
                    self._order_fills(envelope, path, time, breakpoint)

    def _failures(self, candidate: Candidate) -> list[tuple[Envelope, Replay]]:
        replays = [(envelope, envelope.replay(candidate)) for envelope in self.envelopes]
        return [(envelope, replay) for envelope, replay in replays if replay.violation > TOLERANCE]

    def _choose_sign(self, envelope: Envelope, path: int, period: int) -> None:
        """1: the fills only rise. 0: they only fall."""
        trajectory, curves = envelope.paths[path], envelope.largest
        if (key := ("sign", trajectory, period)) in self._indicators:
            return
        indicator = self._add(key, lambda candidate: envelope.replay(candidate).power_mw[path, period] >= 0)
        for side, forbidden_at in ((CHARGE, 0), (DISCHARGE, 1)):
            energy = curves.energy_per_charge[side]
            most_mwh = min(
                self._master.problem.hours[period] * curves.limits_mw[side].max(), energy @ curves.widths_mwh
            )
            self._require(indicator, forbidden_at, trajectory.moves[side, period], energy, 0.0, most_mwh)

    def _order_fills(self, envelope: Envelope, path: int, time: int, breakpoint: int) -> None:
        """1: the segments below the breakpoint are full. 0: those above it are empty."""
        trajectory, curves = envelope.paths[path], envelope.curves
        if (key := ("order", trajectory, time, breakpoint)) in self._indicators:
            return

        def is_above(candidate: Candidate) -> bool:
            charge_mwh = envelope.replay(candidate).path_mwh[path, time]
            return bool(charge_mwh >= envelope.sized(candidate).levels_mwh[breakpoint])

        indicator = self._add(key, is_above)
        for segment, width in enumerate(curves.widths_mwh):
            fill, below = trajectory.fills[time, [segment]], segment < breakpoint
            column, weight, upper = envelope.limit(ENERGY, -width * below)
            columns, weights = np.append(fill, column), np.append(-1.0 if below else 1.0, weight)
            self._require(
                indicator, int(below), columns, weights, float(upper), envelope.largest.widths_mwh[segment]
            )

    def _limit_power(self, envelope: Envelope, side: int, period: int, segment: int) -> None:
        """A segment's limit holds unless the charge stays wholly below the segment, or wholly above it."""
        if (key := (envelope.battery, side, period, segment)) in self._power_limits:
            return
        self._power_limits.add(key)
        limits_mw = envelope.curves.limits_mw[side]
        edges = [(HIGHEST, segment), (LOWEST, segment + 1)]
        escapes = [
            self._stays_clear(envelope, path, period, edge)
            for path, edge in edges
            if 0 < edge < len(limits_mw)
        ]
        columns, weights = envelope.power(side)
        size, most_mw = envelope.limit(POWER, limits_mw[segment]), envelope.largest.limits_mw[side]
        row = self._master.add_limit(
            np.append(columns[period], [size.column, *(indicator.column for indicator in escapes)]).astype(
                int
            ),
            np.append(
                SIGNS[side] * weights[period],
                [size.weight, *[most_mw[segment] - most_mw.max()] * len(escapes)],
            ),
            float(size.constant),
            Limit("battery_power", envelope.battery, period, side),
        )
        for indicator in escapes:
            indicator.idle_rows[1].append(row)

    def _stays_clear(self, envelope: Envelope, path: int, time: int, breakpoint: int) -> Indicator:
        """1: the highest charge is at most the breakpoint, or the lowest at least, and not pinned on it."""
        if (key := ("clear", envelope.battery, path, time, breakpoint)) in self._indicators:
            return self._indicators[key]
        levels, sign = envelope.curves.levels_mwh, SIGNS[path]

        def is_clear(candidate: Candidate) -> bool:
            level = envelope.sized(candidate).levels_mwh[breakpoint]
            past_mwh = sign * (envelope.replay(candidate).band_mwh[[path, 1 - path], time] - level)
            return bool(
                past_mwh[0] <= TOLERANCE and (past_mwh[1] < -envelope.pinned_mwh or not envelope.pins)
            )

        indicator = self._add(key, is_clear)
        if other := self._indicators.get(("clear", envelope.battery, 1 - path, time, breakpoint)):
            # Without a margin, a charge right on the breakpoint would escape the limits on both sides of it.
            self._master.program.add_row([indicator.column, other.column], [1.0, 1.0], upper=1.0)
        edge, weights = envelope.edge(path, time)
        size = envelope.limit(ENERGY, sign * (levels[breakpoint] - levels[0]))
        edge = np.append(edge, size.column)
        weights = np.append(sign * weights, size.weight)
        upper = float(size.constant)
        big_m = np.ptp(envelope.largest.levels_mwh[[breakpoint, -1 if path == HIGHEST else 0]])
        self._require(indicator, 1, edge, weights, upper, big_m)
        if envelope.pins:
            self.needs_margins = True
            spread, spread_weights = envelope.least_spread(time)
            columns = np.concatenate([edge, spread, self._margins[[envelope.battery]]])
            weights = np.concatenate([weights, -spread_weights, [1.0]])
            self._require(indicator, 1, columns, weights, upper, big_m + _CLEAR * PINNED_MWH)
        return indicator
