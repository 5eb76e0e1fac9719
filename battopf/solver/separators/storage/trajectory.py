"""One path of a battery's charge, as master columns.

The charge is Emin plus a fill for each segment, and each period raises or lowers the fills. That is the exact
step once two things hold, each of which takes a binary: fills move one way only, and a segment fills only
after the one below it. The end segments are open-ended; the range is left to rows of its own.
"""

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.master.sizes import ENERGY

_TRACE_MWH = 1e-7


class Trajectory:
    def __init__(
        self,
        master: Master,
        battery: int,
        drive: np.ndarray,
        drive_weights: np.ndarray,
    ) -> None:
        """The power taken in during period t is `drive_weights[t] · x[drive[t]]`."""
        program, hours = master.program, master.problem.hours
        self._battery, curves = battery, master.problem.batteries[battery]
        shape, widths = (len(hours), len(curves.widths_mwh)), curves.widths_mwh
        self._widths_mwh, self.fills = widths, _add_fills(master, battery)
        """(time, segment), from the start to the end of the last period."""
        self.moves = program.add_columns((2, *shape))
        """(side, period, segment): how far each fill rises, and falls."""
        steps = np.stack([self.fills[1:], self.fills[:-1], *self.moves], axis=2).reshape(-1, 4)
        program.add_rows(steps, [1.0, -1.0, -1.0, 1.0], 0.0, 0.0)
        energy = np.append(curves.energy_per_charge[CHARGE], -curves.energy_per_charge[DISCHARGE])
        weights = np.hstack([np.tile(energy, (len(hours), 1)), -hours[:, None] * drive_weights])
        program.add_rows(np.hstack([*self.moves, drive]), weights, 0.0, 0.0)

    def burning(self, candidate: Candidate) -> list[int]:
        """The periods in which the candidate's fills both rise and fall."""
        return np.flatnonzero(candidate.x[self.moves].sum(axis=2).min(axis=0) > _TRACE_MWH).tolist()

    def out_of_order(self, candidate: Candidate) -> list[list[int]]:
        """Each (time, breakpoint) with room below the breakpoint and charge above it."""
        fills = candidate.x[self.fills]
        room_below = np.cumsum(self._widths_mwh * candidate.sizes[ENERGY, self._battery] - fills, axis=1)[
            :, :-1
        ]
        charge_above = np.cumsum(fills[:, ::-1], axis=1)[:, ::-1][:, 1:]
        return (np.argwhere(np.minimum(room_below, charge_above) > _TRACE_MWH) + np.array([0, 1])).tolist()


def _add_fills(master: Master, battery: int) -> np.ndarray:
    """A candidate's initial fills and its segments' widths follow its size, so they are rows."""
    program, curves = master.program, master.problem.batteries[battery]
    shape, widths = (master.problem.periods, len(curves.widths_mwh)), curves.widths_mwh
    initial = np.clip(curves.initial_mwh - curves.levels_mwh[:-1], 0, widths)
    lower, upper = np.append(-np.inf, np.zeros(shape[1] - 1)), np.append(widths[:-1], np.inf)
    if not master.sizes.is_candidate[battery]:
        return np.vstack(
            [program.add_columns(shape[1], initial, initial), program.add_columns(shape, lower, upper)]
        )
    fills = program.add_columns((shape[0] + 1, shape[1]), lower)
    sized = np.stack([fills, np.full(fills.shape, master.sizes.columns[ENERGY, battery])], axis=2)
    program.add_rows(sized[0], np.column_stack([np.ones(shape[1]), -initial]), 0.0, 0.0)
    weights = np.tile(np.column_stack([np.ones(shape[1] - 1), -widths[:-1]]), (shape[0], 1))
    program.add_rows(sized[1:, :-1].reshape(-1, 2), weights, upper=0.0)
    return fills
