"""The master problem: the plan's variables, balance, and a register of the limits that separators add.

The column `scale` is α in α·W. Shares sum to α, which keeps every row linear in it: α is 1 for the robust
plan, 0 for the nominal one, and the objective when looking for the largest set that has a plan.
"""

from collections.abc import Iterable, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from battopf.lp.checked import CheckedSolver
from battopf.lp.program import NO_COLUMN, Program
from battopf.solver.master.cap_moves import Anchor, CapMoves
from battopf.solver.master.sizes import Sizes
from battopf.solver.problem.dclines import reversal_loss
from battopf.solver.problem.problem import Problem, bus_positions

_MANY_UNITS = 200

Kind = Literal["balance", "line", "generator", "ramp", "battery_power", "battery_energy", "battery_final"]


class Limit(NamedTuple):
    """What a row stands for, so that its dual and its shortfall can be put in a planner's words."""

    kind: Kind
    element: int
    """The position of the island, branch, generator or battery."""
    period: int | None
    side: int
    """0: from above (surplus, forward flow, maximum, ramp up, charging). 1: from below."""
    weight: float = 1.0
    """How far the row moves per unit of the limit."""
    outage: str = ""
    """For a line's limit after an outage, its name."""


class Injections(NamedTuple):
    """Power into bus b at the forecast: `fixed_mw[t, b] + Σ weight · x[columns[t]]` over the terms at b."""

    columns: np.ndarray
    bus: np.ndarray
    weight: np.ndarray
    fixed_mw: np.ndarray


class Master:
    def __init__(
        self, problem: Problem, scheduled: bool, penalties: Mapping[Kind, float], anchor: Anchor | None = None
    ) -> None:
        """Limits of a kind in `penalties` may be exceeded at that price, to learn what a study lacks."""
        self.problem, self._penalties = problem, penalties
        self.program = Program()
        self.solver = CheckedSolver(self.program, problem.study.solver.name)
        self.limits: dict[int, Limit] = {}
        self.overruns: list[tuple[int, Limit]] = []
        self.scale = self.program.add_column(1.0, 1.0)
        self.output = self._add_output()
        self.program.is_wide = (self.output != NO_COLUMN).any(axis=0).sum() >= _MANY_UNITS
        self.sizes = Sizes(self.program, problem)
        self.schedule = self._add_schedule(scheduled)
        self.curtailed = self._columns_where(
            problem.forecast_mw * problem.controllable * problem.study.control.curtailment > 0
        )
        self.cap_moves = anchor and CapMoves(self.program, problem, anchor)
        self.held_back = self._add_held_back()
        self.reversal = self.program.add_columns((problem.periods, len(problem.units.two_way)))
        """(period, two-way DC line): how far it runs backwards, past its turning point."""
        self.share_sums = np.full((problem.periods, problem.sharing.answers.shape[1]), -1)
        """(period, group): the row in which its shares sum to α."""
        self.shares = self._add_shares()
        self.injections = self._injections()
        self.balance_rows = self._add_balance()
        self.fix_scale(1.0)

    def fix_scale(self, scale: float) -> None:
        """Plan for scale·W, with curtailment of at most max(0, forecast − scale·shortfall)."""
        self.program.lower()[self.scale] = self.program.upper()[self.scale] = scale
        allowed_mw = np.maximum(0, self.problem.forecast_mw - scale * self.problem.shortfall_mw)
        present = self.curtailed != NO_COLUMN
        self.program.upper()[self.curtailed[present]] = allowed_mw[present]

    def add_limits(
        self, columns: np.ndarray, weights: ArrayLike, upper: ArrayLike, limits: Iterable[Limit]
    ) -> np.ndarray:
        rows = self.program.add_rows(columns, weights, upper=upper)
        for row, limit in zip(rows.tolist(), limits, strict=True):
            self.limits[row] = limit
            self._allow_overrun(row, limit)
        return rows

    def add_limit(self, columns: ArrayLike, weights: ArrayLike, upper: float, limit: Limit) -> int:
        return int(self.add_limits(np.asarray(columns)[None], weights, upper, [limit])[0])

    @property
    def elastic(self) -> bool:
        return bool(self._penalties)

    def _allow_overrun(self, row: int, limit: Limit) -> None:
        if limit.kind in self._penalties:
            column = self.program.add_columns(1, cost=self._penalties[limit.kind], may_rest=True)
            self.program.add_entries(np.array([row]), column, np.array([-limit.weight]))
            self.overruns.append((int(column[0]), limit))

    def _columns_where(
        self, present: np.ndarray, lower: ArrayLike = 0.0, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        columns = np.full(present.shape, NO_COLUMN)
        lower, upper = (np.broadcast_to(limit, present.shape)[present] for limit in (lower, upper))
        columns[present] = self.program.add_columns(len(lower), lower, upper)
        return columns

    def _add_output(self) -> np.ndarray:
        """(period, unit). A unit that cannot move in a period has no column there."""
        units, unlimited_mw = self.problem.units, self.problem.unlimited_mw
        lower, upper = np.maximum(units.min_mw, -unlimited_mw), np.minimum(units.max_mw, unlimited_mw)
        columns = self._columns_where(units.max_mw > units.min_mw, lower, upper)
        self.program.may_rest()[columns[columns != NO_COLUMN]] = True
        return columns

    def _add_schedule(self, scheduled: bool) -> np.ndarray:
        """(period, battery): s, positive when the battery takes power in."""
        shape = (self.problem.periods, len(self.problem.batteries))
        return self._columns_where(
            np.full(shape, scheduled), -self.problem.unlimited_mw, self.problem.unlimited_mw
        )

    def _add_held_back(self) -> np.ndarray:
        """(period, farm): how far a cap holds the planned output down. With curtailment, it stays above 0."""
        forecast_mw = self.problem.forecast_mw
        may_spill = (forecast_mw > 0) & self.problem.controllable & self.problem.may_spill
        columns = (
            self.cap_moves.held_back if self.cap_moves else self._columns_where(may_spill, upper=forecast_mw)
        )
        both = (columns != NO_COLUMN) & (self.curtailed != NO_COLUMN)
        self.program.add_rows(
            np.column_stack([columns[both], self.curtailed[both]]), 1.0, upper=forecast_mw[both]
        )
        return columns

    def _add_shares(self) -> np.ndarray:
        """(period, responder, group), with Σ_i λ[i,j,t] = α wherever a source can deviate."""
        sharing = self.problem.sharing
        members = sharing.group_of[:, None] == np.arange(sharing.answers.shape[1])
        live = self.problem.errors.deviates @ members
        needed = live[:, None, :] & sharing.answers
        if sharing.one_share:
            shares = np.where(
                needed, self._columns_where(needed.any(axis=2), upper=1.0)[:, :, None], NO_COLUMN
            )
        else:
            shares = self._columns_where(needed, upper=1.0)
        takers = shares.transpose(0, 2, 1)[live]
        weights = np.append(np.ones(takers.shape[1]), -1.0)
        self.share_sums[live] = self.program.add_rows(
            np.column_stack([takers, np.full(len(takers), self.scale)]), weights, 0.0, 0.0
        )
        return shares

    def _injections(self) -> Injections:
        problem, case = self.problem, self.problem.case
        generators, dclines = len(case.generators), case.dclines
        sender, receiver = (bus_positions(case, dclines[end]) for end in ("from_bus", "to_bus"))
        unit = np.append(np.arange(self.output.shape[1]), generators + np.arange(len(dclines)))
        unit_bus = np.concatenate([bus_positions(case, case.generators["bus"]), sender, receiver])
        unit_weight = np.concatenate(
            [np.ones(generators), -np.ones(len(dclines)), 1 - dclines["loss_fraction"]]
        )

        fixed = -(problem.load_mw + case.buses["shunt_mw"].to_numpy()).T
        np.add.at(fixed, problem.farm_bus, problem.forecast_mw.T)
        np.add.at(fixed, receiver, -dclines["loss_mw"].to_numpy()[:, None])
        np.add.at(fixed, unit_bus, (self.fixed_output_mw[:, unit] * unit_weight).T)

        columns = np.column_stack(
            [self.output[:, unit], self.schedule, self.curtailed, self.held_back, self.reversal]
        )
        bus = np.concatenate(
            [unit_bus, problem.sharing.bus[: len(problem.batteries)], problem.farm_bus, problem.farm_bus]
        )
        two_way = problem.units.two_way
        weight = np.concatenate(
            [unit_weight, -np.ones(len(bus) - len(unit)), -reversal_loss(dclines)[two_way]]
        )
        bus = np.append(bus, receiver[two_way])
        used = (columns != NO_COLUMN).any(axis=0)
        return Injections(columns[:, used], bus[used], weight[used], fixed.T)

    @property
    def fixed_output_mw(self) -> np.ndarray:
        """(period, unit): the output of units with no column, and 0 for the others."""
        return np.where(self.output == NO_COLUMN, self.problem.units.min_mw, 0.0)

    def _add_balance(self) -> np.ndarray:
        """(period, island): each island balances by itself at the forecast."""
        columns, bus, weight, fixed_mw = self.injections
        island = self.problem.island
        rows = np.empty((self.problem.periods, island.max() + 1), dtype=int)
        for number in range(rows.shape[1]):
            inside, demand_mw = island[bus] == number, -fixed_mw[:, island == number].sum(axis=1)
            rows[:, number] = self.program.add_rows(columns[:, inside], weight[inside], demand_mw, demand_mw)
        for (period, number), row in np.ndenumerate(rows):
            self._allow_overrun(int(row), Limit("balance", number, period, side=0, weight=1.0))
            self._allow_overrun(int(row), Limit("balance", number, period, side=1, weight=-1.0))
        return rows
