"""Scheduled batteries: binaries for sign, segment and speed, only where the relaxation fails replay."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Limit, Master
from battopf.solver.master.peaks import Peaks
from battopf.solver.separators import TOLERANCE, Finding, Separator, combined
from battopf.solver.separators.envelope import HIGHEST, LOWEST, PINNED_MWH, Envelope, Replay
from battopf.uncertainty import SIGNS

_UNPINNED_MWH = 1.5 * PINNED_MWH


@dataclass
class _Switch:
    """A binary, with the value that a replay calls for and the rows that each value leaves idle."""

    column: int
    battery: int
    called_for: Callable[[Replay], bool]
    idle_rows: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))


class Schedule:
    def __init__(self, master: Master, peaks: Peaks, spread: bool) -> None:
        self._master, self._peaks = master, peaks
        batteries = range(len(master.problem.batteries))
        self.envelopes = [Envelope(master, peaks, battery, spread) for battery in batteries]
        self._switches: dict[Hashable, _Switch] = {}
        self._speed_rows: set[Hashable] = set()

    def separate(self, candidate: Candidate) -> Finding:
        """A failed replay may only mean that the peaks are understated, which cuts can mend."""
        findings = []
        for envelope, replay in self._failures(candidate):
            used = np.ndindex(2, self._master.problem.periods)
            cuts = sum(
                self._peaks.tighten(candidate, side, period, envelope.battery) for side, period in used
            )
            findings.append(Finding(replay.violation, cuts))
        return combined(findings)

    def branch(self, candidate: Candidate) -> int:
        rows_before = self._master.program.active.size
        for envelope, replay in self._failures(candidate):
            failed = replay.overrun_mwh > TOLERANCE
            for side, period, segment in np.argwhere(replay.speeding_mw > TOLERANCE).tolist():
                self._limit_speed(envelope, side, period, segment)
                failed[[HIGHEST, LOWEST]] = True
            for path in np.flatnonzero(failed).tolist():
                for period in envelope.paths[path].burning(candidate):
                    self._choose_sign(envelope, path, period)
                for time, breakpoint in envelope.paths[path].out_of_order(candidate):
                    self._order_fills(envelope, path, time, breakpoint)
        return self._master.program.active.size - rows_before

    def restrict(self, anchor: Candidate) -> Separator:
        self.fix_free_switches(anchor)
        return _Dive(self)

    def release(self) -> None:
        program = self._master.program
        for switch in self._switches.values():
            program.lower()[switch.column], program.upper()[switch.column] = 0.0, 1.0
            program.active()[switch.idle_rows[0] + switch.idle_rows[1]] = True

    def fix_free_switches(self, candidate: Candidate) -> None:
        """Keep what a search over binaries chose, and otherwise follow the replay."""
        program, replays = self._master.program, [envelope.replay(candidate) for envelope in self.envelopes]
        for switch in self._switches.values():
            if program.lower()[switch.column] < program.upper()[switch.column]:
                chosen = candidate.solution.duals is None and candidate.knows(switch.column)
                value = (
                    round(candidate.x[switch.column])
                    if chosen
                    else int(switch.called_for(replays[switch.battery]))
                )
                program.lower()[switch.column] = program.upper()[switch.column] = value
                # An idle row repeats a limit, and would take a part of that limit's dual.
                program.active()[switch.idle_rows[value]] = False

    def _failures(self, candidate: Candidate) -> list[tuple[Envelope, Replay]]:
        replays = [(envelope, envelope.replay(candidate)) for envelope in self.envelopes]
        return [(envelope, replay) for envelope, replay in replays if replay.violation > TOLERANCE]

    def _new_switch(self, key: Hashable, envelope: Envelope, called_for: Callable[[Replay], bool]) -> _Switch:
        column = self._master.program.add_column(upper=1.0, binary=True)
        self._switches[key] = _Switch(column, envelope.battery, called_for)
        return self._switches[key]

    def _require(
        self,
        switch: _Switch,
        value: int,
        columns: np.ndarray,
        weights: np.ndarray,
        upper: float,
        slack: float,
    ) -> None:
        """`weights · x ≤ upper` when the switch has this value. No plan exceeds it by more than `slack`."""
        weights = np.append(np.broadcast_to(weights, columns.shape), slack if value else -slack)
        row = self._master.program.add_row(
            np.append(columns, switch.column), weights, upper=upper + value * slack
        )
        switch.idle_rows[1 - value].append(row)

    def _choose_sign(self, envelope: Envelope, path: int, period: int) -> None:
        """1: the fills only rise. 0: they only fall."""
        trajectory, curves = envelope.paths[path], envelope.curves
        if (key := ("sign", trajectory, period)) in self._switches:
            return
        switch = self._new_switch(key, envelope, lambda replay: replay.power_mw[path, period] >= 0)
        for side, forbidden_at in ((CHARGE, 0), (DISCHARGE, 1)):
            energy = curves.energy_per_charge[side]
            most_mwh = min(
                self._master.problem.hours[period] * curves.limits_mw[side].max(), energy @ curves.widths_mwh
            )
            self._require(switch, forbidden_at, trajectory.moves[side, period], energy, 0.0, most_mwh)

    def _order_fills(self, envelope: Envelope, path: int, time: int, breakpoint: int) -> None:
        """1: the segments below the breakpoint are full. 0: those above it are empty."""
        trajectory, curves = envelope.paths[path], envelope.curves
        if (key := ("order", trajectory, time, breakpoint)) in self._switches:
            return
        level = curves.levels_mwh[breakpoint]
        switch = self._new_switch(key, envelope, lambda replay: replay.charge_mwh[path, time] >= level)
        for segment, width in enumerate(curves.widths_mwh):
            fill, below = trajectory.fills[time, [segment]], segment < breakpoint
            self._require(
                switch, int(below), fill, -np.ones(1) if below else np.ones(1), -width * below, width
            )

    def _limit_speed(self, envelope: Envelope, side: int, period: int, segment: int) -> None:
        """A segment's limit holds unless the charge stays wholly below the segment, or wholly above it."""
        if (key := (envelope.battery, side, period, segment)) in self._speed_rows:
            return
        self._speed_rows.add(key)
        limits_mw = envelope.curves.limits_mw[side]
        edges = [(HIGHEST, segment), (LOWEST, segment + 1)]
        escapes = [
            self._stays_clear(envelope, path, period, edge)
            for path, edge in edges
            if 0 < edge < len(limits_mw)
        ]
        columns, weights = envelope.power(side)
        row = self._master.add_limit(
            np.append(columns[period], [switch.column for switch in escapes]).astype(int),
            np.append(SIGNS[side] * weights[period], [limits_mw[segment] - limits_mw.max()] * len(escapes)),
            limits_mw[segment],
            Limit("battery_power", envelope.battery, period, side),
        )
        for switch in escapes:
            switch.idle_rows[1].append(row)

    def _stays_clear(self, envelope: Envelope, path: int, time: int, breakpoint: int) -> _Switch:
        """1: the highest charge is at most the breakpoint, or the lowest at least, and not pinned on it."""
        if (key := ("clear", envelope.battery, path, time, breakpoint)) in self._switches:
            return self._switches[key]
        levels, sign = envelope.curves.levels_mwh, SIGNS[path]

        def is_clear(replay: Replay) -> bool:
            past_mwh = sign * (replay.charge_mwh[[path, 1 - path], time] - levels[breakpoint])
            return bool(past_mwh[0] <= TOLERANCE and (past_mwh[1] < -PINNED_MWH or not envelope.pins))

        switch = self._new_switch(key, envelope, is_clear)
        fills, upper = envelope.paths[path].fills[time], sign * (levels[breakpoint] - levels[0])
        slack = abs(levels[-1 if path == HIGHEST else 0] - levels[breakpoint])
        self._require(switch, 1, fills, np.full(len(fills), sign), upper, slack)
        if envelope.pins:
            columns, weights = envelope.least_spread(time)
            weights = np.append(np.full(len(fills), sign), -weights)
            self._require(
                switch, 1, np.append(fills, columns), weights, upper - _UNPINNED_MWH, slack + _UNPINNED_MWH
            )
        return switch


class _Dive:
    """Fix each new binary as the failed replay suggests, until a replay passes."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule

    def separate(self, candidate: Candidate) -> Finding:
        violation, cuts = self._schedule.separate(candidate)
        if not cuts:
            cuts = self._schedule.branch(candidate)
            self._schedule.fix_free_switches(candidate)
        return Finding(violation, cuts)
