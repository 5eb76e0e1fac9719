"""What a line may carry beyond its emergency rating, at a price: one allowance a period, for all outages."""

import numpy as np

from battopf.lp.program import NO_COLUMN, Changes
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate
from battopf.solver.problem.network import INTACT, FlowConstraint

_TRACE_MW = 1e-9


class Allowances:
    """The price is on each period's total, so that a method can mute or hold it before it knows the lines."""

    def __init__(self, master: Master) -> None:
        contingencies, self._program = master.problem.contingencies, master.program
        self._prices = ((contingencies and contingencies.overload_per_mwh) or 0.0) * master.problem.hours
        self._totals = self._program.add_columns_where(self._prices > 0, cost=self._prices)
        self._rows = self._program.add_rows(self._totals[self._prices > 0, None], 1.0, lower=0.0)
        self._columns: dict[tuple[int, int], int] = {}

    def column(self, constraint: FlowConstraint) -> int:
        """None for a limit that never gives way: an intact one, or any if the study has no price."""
        if constraint.outage == INTACT or not len(self._rows):
            return NO_COLUMN
        if (key := (constraint.period, constraint.line)) not in self._columns:
            self._columns[key] = self._program.add_column()
            self._program.add_entries(self._rows[constraint.period], self._columns[key], -1.0)
        return self._columns[key]

    def used_mw(self, candidate: Candidate) -> dict[tuple[int, int], float]:
        """By (period, line)."""
        known = {key: float(candidate.x[at]) for key, at in self._columns.items() if candidate.knows(at)}
        return {key: size for key, size in known.items() if size > _TRACE_MW}

    def cost(self, candidate: Candidate) -> float:
        return float(
            sum(self._prices[period] * size for (period, _), size in self.used_mw(candidate).items())
        )

    def in_period(self, period: int) -> dict[int, int]:
        """The columns so far, by line."""
        return {line: column for (when, line), column in self._columns.items() if when == period}

    def hold(self, candidate: Candidate, changes: Changes) -> None:
        """Keep each allowance as it is, and grant no other."""
        columns = np.array([*self._totals, *self._columns.values()])
        changes.fix(columns, [max(candidate.x[at], 0.0) if candidate.knows(at) else 0.0 for at in columns])
