"""Batteries along one trajectory with no errors, as a linear program sees them.

Each keeps the power limits of its initial charge, and the efficiencies that move its charge least. So the
charge here is an estimate, good for looking ahead. What is carried out goes through the exact step.
"""

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate
from battopf.solver.problem.batteries import Store
from battopf.uncertainty import SIGNS

# Enough to store wind that would be spilled, and not to cycle for nothing.
_TIE_BREAK_PER_MWH = 1e-4
# A battery's reserve counts only as far as it could be kept up for so long.
_RESERVE_HOURS = 1.0


class LinearStorage:
    """Arrays are (period, battery). It is built before the `Model` on its master."""

    def __init__(self, master: Master, batteries: tuple[Store, ...]) -> None:
        self._master, program, hours = master, master.program, master.problem.hours[:, None]
        curves, shape = [each.curves for each in batteries], (len(hours), len(batteries))
        self._limits_mw = np.array([[each.initial_limit_mw(side) for each in curves] for side in (0, 1)])
        self._range_mwh = np.array([[each.levels_mwh[end] for each in curves] for end in (0, -1)])
        self._charge_per_energy = 1 / np.array(
            [[each.energy_per_charge[side].max() for each in curves] for side in (0, 1)]
        )
        cycling = np.array([each.cycle_per_mwh + 2 * _TIE_BREAK_PER_MWH for each in batteries])
        self.charging = program.add_columns(shape, 0.0, self._limits_mw[CHARGE])
        self.discharging = program.add_columns(shape, 0.0, self._limits_mw[DISCHARGE], hours * cycling)
        initial_mwh = np.array([each.initial_mwh for each in curves])
        # Rounding may have left a charge just outside its range.
        low_mwh, high_mwh = np.fmin(self._range_mwh[0], initial_mwh), np.fmax(self._range_mwh[1], initial_mwh)
        self.charge = program.add_columns(shape, low_mwh, high_mwh)
        """At each period's end."""
        before = np.vstack([program.add_columns(len(curves), initial_mwh, initial_mwh), self.charge[:-1]])
        columns = np.stack([self.charge, before, self.charging, self.discharging], axis=2)
        moves = -hours[:, :, None] * (SIGNS[:, None] * self._charge_per_energy).T
        weights = np.concatenate([np.broadcast_to(SIGNS, moves.shape), moves], axis=2)
        self._steps = program.add_rows(columns.reshape(-1, 4), weights.reshape(-1, 4), 0.0, 0.0).reshape(
            shape
        )
        buses = np.array([each.bus for each in batteries], dtype=int)
        master.inject(self.charging, buses, -1.0)
        master.inject(self.discharging, buses, 1.0)

    def value_end(
        self, target_mwh: np.ndarray, lack_per_mwh: np.ndarray | float, surplus_per_mwh: float
    ) -> None:
        """The last charge costs the energy that it lacks of the target, and earns what it holds beyond."""
        program, (stored, drawn) = self._master.program, self._charge_per_energy
        worth = surplus_per_mwh / drawn + _TIE_BREAK_PER_MWH
        lack = program.add_columns(len(target_mwh), cost=np.maximum(lack_per_mwh / stored, worth))
        surplus = program.add_columns(len(target_mwh), upper=self._range_mwh[1], cost=-worth)
        columns = np.column_stack([self.charge[-1], lack, surplus])
        program.add_rows(columns, [1.0, 1.0, -1.0], target_mwh, target_mwh)

    def keep_ready(self, energy_mwh: float, per_mwh: float) -> None:
        """At the end the batteries together can deliver this much, or pay for what they cannot."""
        program, deliverable = self._master.program, 1 / self._charge_per_energy[DISCHARGE]
        columns = np.append(self.charge[-1], program.add_columns(1, cost=per_mwh))
        program.add_row(
            columns, np.append(deliverable, 1.0), lower=energy_mwh + deliverable @ self._range_mwh[0]
        )

    def worth_per_mwh(self, found: Candidate) -> np.ndarray:
        """What one more MWh taken in would save, by the duals."""
        return np.asarray(-np.asarray(found.duals)[self._steps] * self._charge_per_energy[CHARGE])

    def count_as_reserve(self, most_mw: np.ndarray) -> None:
        """Let what the batteries could add stand for up to so much of each period's spinning reserve."""
        program, (periods, count) = self._master.program, self.charge.shape
        if not most_mw.any():
            return
        held = program.add_columns((periods, count))
        power = np.stack([held, self.discharging, self.charging], axis=2).reshape(-1, 3)
        program.add_rows(power, [1.0, 1.0, -1.0], upper=np.tile(self._limits_mw[DISCHARGE], periods))
        drawn = np.tile(_RESERVE_HOURS * self._charge_per_energy[DISCHARGE], periods)
        energy, weights = np.column_stack([self.charge.ravel(), held.ravel()]), [np.ones(len(drawn)), -drawn]
        program.add_rows(energy, np.transpose(weights), lower=np.tile(self._range_mwh[0], periods))
        program.add_rows(held, 1.0, upper=most_mw)
        for row, limit in self._master.limits.items():
            if limit.kind == "spinning":
                program.add_entries(row, held[limit.period], -1.0)

    def keep_room(self, battery: int, reserves: np.ndarray, weights: np.ndarray) -> None:
        """After each period, the charge has room for all later reserves, which are by (side, period)."""
        hours = self._master.problem.hours
        is_later = np.triu(np.ones((len(hours), len(hours)), bool), 1)
        for side, sign in enumerate(SIGNS):
            columns = np.column_stack(
                [self.charge[:, battery], np.where(is_later, reserves[side], NO_COLUMN)]
            )
            moved = hours * weights[side] * self._charge_per_energy[side, battery]
            end_mwh = self._range_mwh[1 - side, battery]
            self._master.program.add_rows(columns, np.append(sign, moved), upper=sign * end_mwh)
