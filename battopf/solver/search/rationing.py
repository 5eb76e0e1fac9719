"""A first plan with the periods apart.

Only the batteries' energy ties periods together. If each period gets an even ration of it, the master falls
into blocks and each pivot is cheap. That plan is safe, finds nearly every line that matters, and is close
to the optimum, so tying the periods again takes few pivots.
"""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from battopf.solver.master.master import Master
from battopf.solver.separators.response import ResponseLimits


class Rationing:
    """Power rows read peak − borrowed ≤ ration. Borrowing, once allowed, restores the power limit."""

    def __init__(self, master: Master, power: ResponseLimits, energy: ResponseLimits) -> None:
        self._program, self._energy_rows = master.program, energy.rows
        problem, limits = master.problem, [master.limits[row] for row in power.rows.tolist()]
        rooms_mwh = np.array([problem.batteries[limit.element].room_mwh(limit.side) for limit in limits])
        limits_mw = self._program.row_upper()[power.rows]
        self._spare_mw = np.maximum(0, limits_mw - rooms_mwh / problem.hours.sum())
        self._borrowed = self._program.add_columns(len(limits), upper=self._spare_mw)
        self._program.add_entries(power.rows, self._borrowed, -np.ones(len(limits)))
        self._program.row_upper()[power.rows] -= self._spare_mw

    @contextmanager
    def in_force(self) -> Iterator[None]:
        self._program.upper()[self._borrowed], self._program.active()[self._energy_rows] = 0.0, False
        try:
            yield
        finally:
            self._program.upper()[self._borrowed] = self._spare_mw
            self._program.active()[self._energy_rows] = True
