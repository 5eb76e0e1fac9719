"""What a line may carry beyond its emergency rating, at a price: one allowance a period, for all outages."""

import numpy as np

from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master

_TRACE_MW = 1e-9


class Allowances:
    """The price is on each period's total, so that a search can mute or hold it before it knows the lines."""

    def __init__(self, master: Master, price_per_mwh: float) -> None:
        self._program, self._prices = master.program, price_per_mwh * master.problem.hours
        self._totals = self._program.add_columns(len(self._prices), cost=self._prices)
        self._rows = self._program.add_rows(self._totals[:, None], 1.0, lower=0.0)
        self._columns: dict[tuple[int, int], int] = {}

    def column(self, period: int, line: int) -> int:
        if (period, line) not in self._columns:
            self._columns[period, line] = column = self._program.add_column()
            self._program.add_entries(self._rows[[period]], np.array([column]), -np.ones(1))
        return self._columns[period, line]

    def used_mw(self, candidate: Candidate) -> dict[tuple[int, int], float]:
        """By (period, line)."""
        known = {key: float(candidate.x[at]) for key, at in self._columns.items() if candidate.knows(at)}
        return {key: size for key, size in known.items() if size > _TRACE_MW}

    def cost(self, candidate: Candidate) -> float:
        return float(
            sum(self._prices[period] * size for (period, _), size in self.used_mw(candidate).items())
        )

    def hold(self, candidate: Candidate) -> None:
        """Keep each allowance as it is, and grant no other."""
        for column in (*self._totals, *self._columns.values()):
            size = max(candidate.x[column], 0.0) if candidate.knows(column) else 0.0
            self._program.lower()[column] = self._program.upper()[column] = size
