"""A scheduled battery's highest, lowest and nominal charge, which bound all others on a per-period set.

The highest path takes the schedule plus the largest response in every period, and the lowest the reverse.
"""

from typing import NamedTuple

import numpy as np

from battopf.battery import CHARGE, DISCHARGE, Curves
from battopf.solver.formulation.batteries.fleet import Fleet
from battopf.solver.formulation.batteries.trajectory import Trajectory
from battopf.solver.formulation.response_limits import Term
from battopf.solver.formulation.separation import TOLERANCE, Candidate
from battopf.solver.plan import Limit
from battopf.solver.problem.batteries import ENERGY, POWER
from battopf.uncertainty import SIGNS

HIGHEST, LOWEST, NOMINAL = 0, 1, 2
# A charge this close to a breakpoint counts as pinned on it: twice what certification allows.
PINNED_MWH = 2e-4
# For a small battery certification allows a part of its range instead. This is twice that.
_PINNED_PART = 2e-6


class Replay(NamedTuple):
    """The exact step applied to a candidate. Arrays start with the path: highest, lowest, nominal."""

    power_mw: np.ndarray
    """(path, period)"""
    path_mwh: np.ndarray
    """(path, time)"""
    band_mwh: np.ndarray
    """(highest or lowest, time): the charge stays between them."""
    overrun_mwh: np.ndarray
    """(path,): above Emax, below Emin, and short of the final charge."""
    too_fast_mw: np.ndarray
    """(side, period, segment): power beyond the limit of a segment that the charge may be in."""

    @property
    def violation(self) -> float:
        return float(max(self.overrun_mwh.max(), self.too_fast_mw.max()))


class Envelope:
    has_outer_paths = True
    """Otherwise all three paths are the nominal one."""
    pins = True
    """Whether a charge pinned on a breakpoint takes the slower side."""

    def __init__(self, fleet: Fleet, battery: int) -> None:
        self._master, self._participation, self._sizes, _ = fleet
        self._schedule = fleet.schedule[:, battery]
        self.battery, self.curves = battery, self._master.problem.batteries[battery].curves
        """At a site, those of its shape."""
        self.pinned_mwh = PINNED_MWH
        self.largest = self._sizes.curves(battery)
        self.least_pinned_mwh = min(PINNED_MWH, _PINNED_PART * self.largest.widths_mwh.sum())
        self._replayed: tuple[Candidate, float, Replay] | None = None
        nominal = Trajectory(fleet, battery, self._schedule[:, None], np.ones((len(self._schedule), 1)))
        responds = self.has_outer_paths and self._participation.reach_mw[:, :, battery].any()
        outer = [
            Trajectory(fleet, battery, *self.power(side)) if responds else nominal
            for side in (HIGHEST, LOWEST)
        ]
        self.paths = [*outer, nominal]
        self._add_range()
        if responds:
            self._order_deliveries()
        if not self._master.penalties:
            self._limit_throughput()

    def power(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The columns and weights of s + max u, or of s + min u, by period."""
        own, at = self._participation, (side, slice(None), self.battery)
        weights = np.column_stack([np.ones(len(self._schedule)), SIGNS[side] * own.reserve_weights[at]])
        return np.column_stack([self._schedule, own.reserve_columns[at]]), weights

    def sized(self, candidate: Candidate) -> Curves:
        return self._sizes.curves(self.battery, candidate)

    def limit(self, kind: int, of_shape: float) -> Term:
        return self._sizes.limit(kind, self.battery, of_shape)

    def edge(self, side: int, time: int) -> tuple[np.ndarray, np.ndarray]:
        """The columns and weights of the highest or lowest charge, less Emin."""
        fills = self.paths[side].fills[time]
        return fills, np.ones(len(fills))

    def tighten(self, candidate: Candidate) -> int:
        """Cut off a candidate that understates this battery's responses."""
        used = np.ndindex(2, self._master.problem.periods)
        return sum(
            self._participation.tighten(candidate, side, period, self.battery) for side, period in used
        )

    def least_spread(self, time: int) -> tuple[np.ndarray, np.ndarray]:
        """The columns and weights of a lower estimate of the highest charge less the lowest."""
        gain = self._master.problem.hours[:time] / self.curves.energy_per_charge[CHARGE].max() / 2
        own = self._participation
        spread_mw = sum(np.abs(own.worst_total_mw(side, np.arange(time), self.battery)) for side in (0, 1))
        return own.by_source[:time, self.battery].ravel(), (gain[:, None] * spread_mw).ravel()

    def replay(self, candidate: Candidate) -> Replay:
        if self._replayed is None or self._replayed[:2] != (candidate, self.pinned_mwh):
            self._replayed = candidate, self.pinned_mwh, self._replay(candidate)
        return self._replayed[2]

    def _band_mwh(self, candidate: Candidate, path_mwh: np.ndarray) -> np.ndarray:
        return path_mwh[:NOMINAL]

    def _replay(self, candidate: Candidate) -> Replay:
        curves = self.sized(candidate)
        schedule_mw, levels = candidate.x[self._schedule], curves.levels_mwh
        extremes_mw = (
            schedule_mw + SIGNS[:, None] * self._participation.reserve_mw(candidate)[:, :, self.battery]
        )
        power_mw = np.vstack(
            [extremes_mw if self.has_outer_paths else [schedule_mw, schedule_mw], schedule_mw]
        )
        charge = np.array([curves.trajectory(self._master.problem.hours * path) for path in power_mw])
        band = self._band_mwh(candidate, charge)
        overrun = [
            band[HIGHEST].max() - levels[-1],
            levels[0] - band[LOWEST].min(),
            curves.final_mwh - charge[NOMINAL, -1],
        ]
        beyond_mw = (SIGNS[:, None] * extremes_mw)[:, :, None] - curves.limits_mw[:, None, :]
        return Replay(
            power_mw, charge, band, np.array(overrun), beyond_mw * self._in_reach(band, levels[1:-1])
        )

    def _in_reach(self, charge_mwh: np.ndarray, breakpoints: np.ndarray) -> np.ndarray:
        """(period, segment): whose limits apply. Period 1 is left to the initial limit."""
        highest, lowest = charge_mwh[HIGHEST, :-1, None], charge_mwh[LOWEST, :-1, None]
        pinned = (
            (highest <= breakpoints + self.pinned_mwh) & (lowest >= breakpoints - self.pinned_mwh) & self.pins
        )
        enters_above = np.pad(
            (highest > breakpoints + TOLERANCE) | pinned, [(0, 0), (1, 0)], constant_values=True
        )
        enters_below = np.pad(
            (lowest < breakpoints - TOLERANCE) | pinned, [(0, 0), (0, 1)], constant_values=True
        )
        return enters_above & enters_below & (np.arange(len(highest)) > 0)[:, None]

    def _add_range(self) -> None:
        periods, levels = range(len(self._schedule)), self.curves.levels_mwh
        for side, path, upper in ((CHARGE, HIGHEST, levels[-1] - levels[0]), (DISCHARGE, LOWEST, 0.0)):
            limits = [Limit("battery_energy", self.battery, period, side) for period in periods]
            self._limit_fills(self.paths[path].fills[1:], SIGNS[side], upper, limits)
        final = Limit("battery_final", self.battery, None, DISCHARGE)
        self._limit_fills(self.paths[NOMINAL].fills[-1:], -1.0, levels[0] - self.curves.final_mwh, [final])

    def _limit_fills(self, fills: np.ndarray, sign: float, upper_mwh: float, limits: list[Limit]) -> None:
        column, weight, constant = self.limit(ENERGY, upper_mwh)
        columns = np.column_stack([fills, np.full(len(fills), column)])
        self._master.add_limits(columns, np.append(np.full(fills.shape[1], sign), weight), constant, limits)

    def _order_deliveries(self) -> None:
        """A higher path delivers no more than a lower one.

        The relaxation would keep the highest path down by charging and discharging at once. These rows make
        it waste as much on the lower paths, where waste does harm.
        """
        energy = self.curves.energy_per_charge[DISCHARGE]
        for higher, lower in ((HIGHEST, NOMINAL), (NOMINAL, LOWEST)):
            falls = np.hstack([self.paths[path].moves[DISCHARGE] for path in (higher, lower)])
            self._master.program.add_rows(falls, np.append(energy, -energy), upper=0.0)

    def _limit_throughput(self) -> None:
        """The hull of charging or discharging, each at full power."""
        fastest_mw = np.maximum(self.curves.limits_mw.max(axis=1, keepdims=True), TOLERANCE)
        hours_per_mwh = (self.curves.energy_per_charge / fastest_mw).ravel()
        # A little loose, so that it never binds at full power and takes a part of that limit's dual.
        column, weight, hours = self._sizes.limit(POWER, self.battery, 1.001 * self._master.problem.hours)
        weights = np.column_stack([np.tile(hours_per_mwh, (len(weight), 1)), weight])
        for path in dict.fromkeys(self.paths):
            self._master.program.add_rows(
                np.column_stack([*path.moves, np.full(len(weight), column)]), weights, upper=hours
            )
