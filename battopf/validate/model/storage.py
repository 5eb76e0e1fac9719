"""The batteries' curves and their exact step, for the whole fleet at once.

Arrays are by (battery, anything). The end segments carry on past the range of charge, so that a replay can
say by how much a battery overshoots.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from battopf.study import Battery
from battopf.validate.model.families import TOLERANCE

ON_BREAKPOINT_MWH = 1e-9


@dataclass(frozen=True)
class Curve:
    """A rising piecewise-linear function for each battery."""

    knots: np.ndarray
    slopes: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        value = self.slopes[:, :1] * x
        for knot in range(self.knots.shape[1]):
            bend = self.slopes[:, [knot + 1]] - self.slopes[:, [knot]]
            value += bend * np.maximum(x - self.knots[:, [knot]], 0)
        return value

    def inverse(self) -> "Curve":
        return Curve(self(self.knots), 1 / self.slopes)


class Fleet:
    """Pairs are indexed by direction: 0 charges and 1 discharges."""

    def __init__(self, batteries: Sequence[Battery]) -> None:
        segments = max((len(battery.levels_mwh) - 1 for battery in batteries), default=1)

        def padded(key: str, width: int) -> np.ndarray:
            """Repeating the last value adds segments of no width at the top, which change nothing."""
            values = [getattr(battery, key) for battery in batteries]
            return np.array([v + v[-1:] * (width - len(v)) for v in values], dtype=float).reshape(-1, width)

        self.levels = padded("levels_mwh", segments + 1)
        self.initial = np.array([battery.initial_mwh for battery in batteries], dtype=float).reshape(-1, 1)
        finals = [each.initial_mwh if each.final_mwh is None else each.final_mwh for each in batteries]
        self.final = np.array(finals, dtype=float)
        self.power_mw = np.stack([padded("charge_mw", segments), padded("discharge_mw", segments)])
        breakpoints = self.levels[:, 1:-1]
        discharge_efficiency = padded("discharge_efficiency", segments)
        # C⁻¹ and D⁻¹: a charge's place on the axis of electrical energy taken in, and delivered.
        self.taken_in = Curve(breakpoints, 1 / padded("charge_efficiency", segments))
        self.delivered = Curve(breakpoints, discharge_efficiency)
        self._charged, self._discharged = self.taken_in.inverse(), self.delivered.inverse()
        self._touching_mwh = TOLERANCE / discharge_efficiency.min(axis=1, keepdims=True)
        # The end segments stretch without end, so that every charge has one.
        self.lower_edges = np.pad(breakpoints, [(0, 0), (1, 0)], constant_values=-np.inf)
        self.upper_edges = np.pad(breakpoints, [(0, 0), (0, 1)], constant_values=np.inf)
        self.starts_in = (self.lower_edges - ON_BREAKPOINT_MWH <= self.initial) & (
            self.initial <= self.upper_edges + ON_BREAKPOINT_MWH
        )
        self.initial_power_mw = np.where(self.starts_in, self.power_mw, np.inf).min(axis=2, keepdims=True)

    def step(self, charge: np.ndarray, energy_mwh: np.ndarray) -> np.ndarray:
        """y' = C(C⁻¹(y) + Δu) if u ≥ 0, else D(D⁻¹(y) + Δu)."""
        # One of the two moves is by zero. Making both is quicker than choosing.
        charge = self._charged(self.taken_in(charge) + np.maximum(energy_mwh, 0))
        return self._discharged(self.delivered(charge) + np.minimum(energy_mwh, 0))

    def trajectory(self, energy_mwh: np.ndarray) -> np.ndarray:
        """The charge at the start and after each period, for energies by (battery, period)."""
        charges = [self.initial]
        for energy in energy_mwh.T:
            charges.append(self.step(charges[-1], energy[:, None]))
        return np.hstack(charges)

    def room_mwh(self, charge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The electrical energy that fills the battery, and that empties it. Negative past either end."""
        return (
            self.taken_in(self.levels[:, -1:]) - self.taken_in(charge),
            self.delivered(charge) - self.delivered(self.levels[:, :1]),
        )

    def run_allowance_mwh(self, charge: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Condition (b): the room of a run up from the lower edge of the charge's segment, and its mirror."""
        lower, upper = np.minimum(self.levels[:, :1], charge), np.maximum(self.levels[:, -1:], charge)
        for rising, falling in zip(self.levels.T[1:-1], self.levels.T[-2:0:-1], strict=True):
            lower = np.where(charge > rising[:, None], rising[:, None], lower)
            upper = np.where(charge < falling[:, None], falling[:, None], upper)
        return (
            self.taken_in(self.levels[:, -1:]) - self.taken_in(lower),
            self.delivered(upper) - self.delivered(self.levels[:, :1]),
        )

    def power_limits_mw(self, charge: np.ndarray) -> np.ndarray:
        """Both limits at a charge. Touching a breakpoint within tolerance is not entering the slower side."""
        if self.levels.shape[1] == 2:
            return self.power_mw
        limits = np.zeros((2, *charge.shape))
        for segment in range(self.power_mw.shape[2]):
            near = (charge >= self.lower_edges[:, [segment]] - self._touching_mwh) & (
                charge <= self.upper_edges[:, [segment]] + self._touching_mwh
            )
            np.maximum(limits, near * self.power_mw[:, :, [segment]], out=limits)
        return limits
