"""One path of a battery's charge, as master columns.

The charge is Emin plus a fill for each segment, and each period raises or lowers the fills. That is the exact
step once two things hold, each of which takes a binary: fills move one way only, and a segment fills only
after the one below it. The end segments are open-ended; the range is left to rows of its own.
"""

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.solver.formulation.batteries.fleet import Fleet
from battopf.solver.formulation.separation import Candidate
from battopf.solver.problem.batteries import ENERGY

_TRACE_MWH = 1e-7


class Trajectory:
    def __init__(self, fleet: Fleet, battery: int, drive: np.ndarray, drive_weights: np.ndarray) -> None:
        """The power taken in during period t is `drive_weights[t] · x[drive[t]]`."""
        program, hours = fleet.master.program, fleet.master.problem.hours
        self._sizes = fleet.sizes
        self._battery = battery
        curves = fleet.master.problem.batteries[battery].curves
        self.fills = _add_fills(fleet, battery)
        """(time, segment), from the start to the end of the last period."""
        self.moves = program.add_columns((2, *self.fills[1:].shape))
        """(side, period, segment): how far each fill rises, and falls."""
        steps = np.stack([self.fills[1:], self.fills[:-1], *self.moves], axis=2).reshape(-1, 4)
        program.add_rows(steps, [1.0, -1.0, -1.0, 1.0], 0.0, 0.0)
        energy = np.append(curves.energy_per_charge[CHARGE], -curves.energy_per_charge[DISCHARGE])
        weights = np.hstack([np.tile(energy, (len(hours), 1)), -hours[:, None] * drive_weights])
        program.add_rows(np.hstack([*self.moves, drive]), weights, 0.0, 0.0)

    def both_ways(self, candidate: Candidate) -> list[int]:
        """The periods in which the candidate charges and discharges at once."""
        return np.flatnonzero(candidate.x[self.moves].sum(axis=2).min(axis=0) > _TRACE_MWH).tolist()

    def out_of_order(self, candidate: Candidate) -> list[list[int]]:
        """Each (time, breakpoint) with room below the breakpoint and charge above it."""
        fills, widths_mwh = candidate.x[self.fills], self._sizes.curves(self._battery, candidate).widths_mwh
        room_below = np.cumsum(widths_mwh - fills, axis=1)[:, :-1]
        charge_above = np.cumsum(fills[:, ::-1], axis=1)[:, ::-1][:, 1:]
        return (np.argwhere(np.minimum(room_below, charge_above) > _TRACE_MWH) + np.array([0, 1])).tolist()


def _add_fills(fleet: Fleet, battery: int) -> np.ndarray:
    """At a site, the initial fills and the segments' widths follow the size, so they are rows."""
    program, problem = fleet.master.program, fleet.master.problem
    curves = problem.batteries[battery].curves
    shape, widths = (problem.periods, len(curves.widths_mwh)), curves.widths_mwh
    initial = np.clip(curves.initial_mwh - curves.levels_mwh[:-1], 0, widths)
    lower, upper = np.append(-np.inf, np.zeros(shape[1] - 1)), np.append(widths[:-1], np.inf)
    if not problem.is_site[battery]:
        return np.vstack(
            [program.add_columns(shape[1], initial, initial), program.add_columns(shape, lower, upper)]
        )
    fills = program.add_columns((shape[0] + 1, shape[1]), lower)
    sized = np.stack([fills, np.full(fills.shape, fleet.sizes.columns[ENERGY, battery])], axis=2)
    program.add_rows(sized[0], np.column_stack([np.ones(shape[1]), -initial]), 0.0, 0.0)
    weights = np.tile(np.column_stack([np.ones(shape[1] - 1), -widths[:-1]]), (shape[0], 1))
    program.add_rows(sized[1:, :-1].reshape(-1, 2), weights, upper=0.0)
    return fills
