"""What all blocks share: the LP, the power that they put into each bus, and the register of their limits."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from battopf.lp.program import NO_COLUMN, Program
from battopf.solver.formulation.cap_tangents import Anchor, CapTangents
from battopf.solver.plan import Kind, Limit
from battopf.solver.problem.problem import Problem


class Injections(NamedTuple):
    """At the forecast, term k puts `weight[k] · x[columns[t, k]]` into `bus[k]` in period t."""

    columns: np.ndarray
    bus: np.ndarray
    weight: np.ndarray


class Master:
    def __init__(
        self,
        problem: Problem,
        penalties: Mapping[Kind, float] | None = None,
        anchor: Anchor | None = None,
        program: Program | None = None,
    ) -> None:
        """With `penalties` it is elastic: limits of those kinds may be exceeded at that price.

        With an `anchor`, the farms' caps may move too. With a `program`, it shares another master's LP.
        """
        self.problem, self.penalties, self.program = problem, penalties or {}, program or Program()
        self.scale = self.program.add_column(1.0, 1.0)
        """The column for α in α·W. Participation factors sum to it, which keeps every row linear in it."""
        self.cap_tangents = anchor and CapTangents(self.program, problem, anchor)
        self.injections = Injections(np.zeros((problem.periods, 0), int), np.zeros(0, int), np.zeros(0))
        self.fixed_injection_mw = -problem.demand_mw
        """(period, bus): what no decision changes."""
        self.limits: dict[int, Limit] = {}
        """By row."""
        self.overruns: dict[int, Limit] = {}
        """By the column that lets an elastic limit give way."""

    def inject(
        self, columns: np.ndarray, bus: np.ndarray, weight: ArrayLike, fixed_mw: ArrayLike = 0.0
    ) -> None:
        """Put `weight · x[columns] + fixed_mw`, by (period, element), into each element's bus."""
        np.add.at(self.fixed_injection_mw.T, bus, np.broadcast_to(fixed_mw, columns.shape).T)
        used, added = (columns != NO_COLUMN).any(axis=0), (columns, bus, np.broadcast_to(weight, bus.shape))
        self.injections = Injections(
            *(
                np.append(old, new[..., used], axis=-1)
                for old, new in zip(self.injections, added, strict=True)
            )
        )

    def add_limits(
        self, columns: np.ndarray, weights: ArrayLike, upper: ArrayLike, limits: Iterable[Limit]
    ) -> np.ndarray:
        """Rows `weights · x[columns] ≤ upper`, each of which stands for a physical limit."""
        rows = self.program.add_rows(columns, weights, upper=upper)
        for row, limit in zip(rows.tolist(), limits, strict=True):
            self.limits[row] = limit
            self.allow_overrun(row, limit)
        return rows

    def add_limit(self, columns: ArrayLike, weights: ArrayLike, upper: float, limit: Limit) -> int:
        return int(self.add_limits(np.asarray(columns)[None], weights, upper, [limit])[0])

    def allow_overrun(self, row: int, limit: Limit) -> None:
        if limit.kind in self.penalties:
            column = self.program.add_columns(1, cost=self.penalties[limit.kind], may_rest=True)
            self.program.add_entries(row, column, -limit.weight)
            self.overruns[int(column[0])] = limit
