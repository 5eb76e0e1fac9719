"""A battery's curves and its exact step.

A `side` is 0 for charging and 1 for discharging. Energy is electrical; charge is what is stored.
"""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple

import numpy as np

from battopf.study import Battery

CHARGE, DISCHARGE = 0, 1
ON_BREAKPOINT_MWH = 1e-9


class Taper(NamedTuple):
    """Once more than `energy_mwh` has moved on side `history`, power on `side` is at most `limit_mw`."""

    history: int
    energy_mwh: float
    side: int
    limit_mw: float


class Curves:
    """The curves C and D. Past the ends of the range they go on at the end segments' efficiencies."""

    def __init__(self, battery: Battery) -> None:
        self.levels_mwh = np.array(battery.levels_mwh)
        self.initial_mwh = battery.initial_mwh
        self.final_mwh = battery.initial_mwh if battery.final_mwh is None else battery.final_mwh
        self.widths_mwh = np.diff(self.levels_mwh)
        ones = np.ones(len(self.widths_mwh))
        self.limits_mw = np.array([ones * battery.charge_mw, ones * battery.discharge_mw])
        """(side, segment)"""
        self.energy_per_charge = np.array(
            [ones / battery.charge_efficiency, ones * battery.discharge_efficiency]
        )
        """(side, segment): 1/η_c, then η_d."""
        self._axes_mwh = np.pad(np.cumsum(self.energy_per_charge * self.widths_mwh, axis=1), [(0, 0), (1, 0)])

    def scaled(self, power: float, energy: float) -> "Curves":
        """With its power limits and its levels multiplied by these."""
        scaled = copy(self)
        scaled.limits_mw = power * self.limits_mw
        for name in ("levels_mwh", "initial_mwh", "final_mwh", "widths_mwh", "_axes_mwh"):
            setattr(scaled, name, energy * getattr(self, name))
        return scaled

    @property
    def efficiency_ratio(self) -> float:
        """ρ: the widest ratio of two segments' efficiencies."""
        return float((self.energy_per_charge.max(axis=1) / self.energy_per_charge.min(axis=1)).max())

    def starting_at(self, charge_mwh: float) -> "Curves":
        """With another initial charge, and the same final one."""
        moved = copy(self)
        moved.initial_mwh = charge_mwh
        return moved

    def step(self, charge_mwh: float, energy_mwh: float) -> float:
        """y' = C(C⁻¹(y) + Δu) if u ≥ 0, else D(D⁻¹(y) + Δu)."""
        return self._moved(CHARGE if energy_mwh >= 0 else DISCHARGE, charge_mwh, energy_mwh)

    def step_back(self, charge_mwh: float, energy_mwh: float) -> float:
        """The charge from which that step leads to this one."""
        return self._moved(CHARGE if energy_mwh >= 0 else DISCHARGE, charge_mwh, -energy_mwh)

    def trajectory(self, energies_mwh: np.ndarray) -> np.ndarray:
        """The charge at the start and after each period."""
        charges = [self.initial_mwh]
        for energy in energies_mwh:
            charges.append(self.step(charges[-1], energy))
        return np.array(charges)

    def energy_to(self, level_mwh: float) -> float:
        """The energy, taken in or delivered, that moves the initial charge to this level."""
        return abs(self.energy_between(self.initial_mwh, level_mwh))

    def energy_between(self, from_mwh: float, to_mwh: float) -> float:
        """The energy of the step from one charge to another. It is negative for a discharge."""
        side = CHARGE if to_mwh >= from_mwh else DISCHARGE
        return self._on_axis(side, to_mwh) - self._on_axis(side, from_mwh)

    def room_mwh(self, side: int) -> float:
        """The energy that fills, or empties, the battery from its initial charge."""
        return self.energy_to(self.levels_mwh[-1 if side == CHARGE else 0])

    def initial_limit_mw(self, side: int) -> float:
        """On a breakpoint both neighbours count, so the slower one holds."""
        return float(self.limits_mw[side, self._initial_segments()].min())

    def tapers(self) -> Iterator[Taper]:
        """Each limit that is lower than all those between it and the initial charge."""
        initial = self._initial_segments()
        above = [(segment, segment) for segment in range(initial[-1] + 1, len(self.widths_mwh))]
        below = [(segment, segment + 1) for segment in reversed(range(initial[0]))]
        for side in (CHARGE, DISCHARGE):
            for history, path in ((CHARGE, above), (DISCHARGE, below)):
                slowest_mw = self.initial_limit_mw(side)
                for segment, near_edge in path:
                    if self.limits_mw[side, segment] < slowest_mw:
                        slowest_mw = float(self.limits_mw[side, segment])
                        yield Taper(history, self.energy_to(self.levels_mwh[near_edge]), side, slowest_mw)

    def _initial_segments(self) -> np.ndarray:
        return np.flatnonzero(
            (self.levels_mwh[:-1] <= self.initial_mwh + ON_BREAKPOINT_MWH)
            & (self.levels_mwh[1:] >= self.initial_mwh - ON_BREAKPOINT_MWH)
        )

    def _moved(self, side: int, charge_mwh: float, energy_mwh: float) -> float:
        target = self._on_axis(side, charge_mwh) + energy_mwh
        segment = _segment(self._axes_mwh[side], target)
        beyond = target - self._axes_mwh[side, segment]
        return float(self.levels_mwh[segment] + beyond / self.energy_per_charge[side, segment])

    def _on_axis(self, side: int, charge_mwh: float) -> float:
        segment = _segment(self.levels_mwh, charge_mwh)
        beyond = charge_mwh - self.levels_mwh[segment]
        return float(self._axes_mwh[side, segment] + beyond * self.energy_per_charge[side, segment])


def _segment(edges: np.ndarray, value: float) -> int:
    return int(np.searchsorted(edges[1:-1], value))
