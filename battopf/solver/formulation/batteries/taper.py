"""The either-or of a taper, A(w) ≤ a or U(w) ≤ v: disjunctive cuts, binaries, and a safe convex restriction.

On a per-period set, A and U are sums of reserves, and one binary settles the disjunction for every w. On a
time-coupled set each violating w gives a disjunction of its own.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from battopf.lp.program import Changes
from battopf.solver.formulation.batteries.fleet import Fleet
from battopf.solver.formulation.batteries.taper_check import Disjunction, TaperCheck, Worst
from battopf.solver.formulation.response_limits import ResponseLimits, Responses, Term
from battopf.solver.formulation.separation import Candidate, Finding, Separator, combined
from battopf.solver.plan import Limit
from battopf.solver.problem.batteries import ENERGY, POWER
from battopf.uncertainty import SIGNS

# How far outside the hull a candidate must be, as a fraction of the two ranges, for a cut to be worth a row.
_DEEP_ENOUGH = 1e-4


class _Side(NamedTuple):
    """A ≤ a, or U ≤ v, at one error: Σ over periods k of weights[k]·x[columns[k]] ≤ limit."""

    columns: np.ndarray
    weights: np.ndarray
    limit: Term
    most: np.ndarray
    """The most that each period can contribute in any plan."""
    most_in_all: float
    load: np.ndarray
    """How much the error uses of each row of W that spans periods."""

    def left(self, periods: np.ndarray | slice = slice(None)) -> tuple[np.ndarray, np.ndarray]:
        """The columns and weights of the left side, summed over these periods alone."""
        return np.append(self.columns[periods], self.limit.column), np.append(
            self.weights[periods], self.limit.weight
        )

    def excess(self, candidate: Candidate, periods: np.ndarray | slice = slice(None)) -> float:
        columns, weights = self.left(periods)
        return float(weights @ candidate.x[columns] - self.limit.constant)

    def most_excess(self, periods: np.ndarray | slice = slice(None)) -> float:
        return float(min(self.most_in_all, self.most[periods].sum()) - self.limit.constant)


@dataclass
class _Binary:
    """0 keeps the charge out of the segment, and 1 obeys the segment's power limit.

    An error is a history followed by a power, and the two share the rows of W that span periods. This binary
    governs the histories that use at most `budget` of each such row, and the powers that fit in the rest.
    Any such pair is an error in W, so the binary may be 1 exactly when one of the histories gets there.
    """

    column: int
    disjunction: Disjunction
    budget: np.ndarray

    def implies(self, other: "_Binary") -> bool:
        """A segment in reach stays so later and with a larger budget, and so does one that is nearer."""
        (battery, taper, period), (its_battery, its_taper, its_period) = self.disjunction, other.disjunction
        return (
            (battery, taper.history) == (its_battery, its_taper.history)
            and taper.energy_mwh >= its_taper.energy_mwh
            and period <= its_period
            and bool((self.budget <= other.budget).all())
        )


class Tapers:
    def __init__(self, fleet: Fleet) -> None:
        self._fleet, self._program, self._check = fleet, fleet.master.program, TaperCheck(fleet)
        self._binaries: dict[Disjunction, list[_Binary]] = {}
        self._rows: list[int] = []

    def separate(self, candidate: Candidate) -> Finding:
        return combined(
            Finding(worst.violation, self._tighten(key, worst, candidate) or self._cut(key, worst, candidate))
            for key, worst in self._check.violated(candidate).items()
        )

    def branch(self, candidate: Candidate) -> None:
        for disjunction, worst in self._check.violated(candidate).items():
            if worst.error_mw is not None or disjunction not in self._binaries:
                self._add_indicator_rows(disjunction, self._sides(disjunction, worst))

    def restrict(self, anchor: Candidate, changes: Changes) -> Separator:
        # The cuts and big-M rows lean on the power limits, and would take a part of those limits' duals.
        changes.switch_off(self._rows)
        return _Restriction(self._fleet, self._check, anchor, changes)

    def _tighten(self, disjunction: Disjunction, worst: Worst, candidate: Candidate) -> int:
        """The violation may only mean that the candidate understates its reserves."""
        if worst.error_mw is not None:
            return 0
        battery, taper, period = disjunction
        used = [*((taper.history, before) for before in range(period)), (taper.side, period)]
        return sum(self._fleet.participation.tighten(candidate, side, when, battery) for side, when in used)

    def _sides(self, disjunction: Disjunction, worst: Worst) -> tuple[_Side, _Side]:
        (battery, taper, period), (master, own, sizes, _) = disjunction, self._fleet
        hours, curves = master.problem.hours, sizes.curves(battery)

        def side_of(side: int, periods: np.ndarray, hours: np.ndarray, limit: Term, most: float) -> _Side:
            if worst.error_mw is None:
                at = (side, periods[:, None], battery)
                columns, weights, load = own.reserve_columns[at], own.reserve_weights[at], np.zeros(0)
                reach_mw = own.reach_mw[side, periods, battery]
            else:
                columns, weights = own.by_source[periods, battery], np.abs(worst.error_mw[periods])
                load = master.problem.errors.coupling_load(worst.error_mw)[:, periods].sum(axis=1)
                reach_mw = weights.sum(axis=1)
            each = hours * np.minimum(reach_mw, curves.initial_limit_mw(side))
            return _Side(columns, hours[:, None] * weights, limit, each, most, load)

        energy = sizes.limit(ENERGY, battery, taper.energy_mwh)
        power = sizes.limit(POWER, battery, taper.limit_mw)
        return (
            side_of(taper.history, np.arange(period), hours[:period], energy, curves.room_mwh(taper.history)),
            side_of(
                taper.side, np.array([period]), np.ones(1), power, curves.room_mwh(taper.side) / hours[period]
            ),
        )

    def _cut(self, disjunction: Disjunction, worst: Worst, candidate: Candidate) -> int:
        """The disjunctive cut (A − a)/(Ā − a) + (U − v)/(Ū − v) ≤ 1, where Ā and Ū are upper bounds.

        It holds on both sides of the disjunction, and with A summed over any part of the history. The fullest
        periods give the deepest cut.
        """
        history, power = self._sides(disjunction, worst)
        moved = (history.weights * candidate.x[history.columns]).sum(axis=1)
        fullest = np.argsort(-moved / np.maximum(history.most, 1e-12), kind="stable")
        parts = [
            fullest[:end] for end in range(1, len(fullest) + 1) if history.most_excess(fullest[:end]) > 1e-6
        ]
        if not parts or power.most_excess() <= 1e-6:
            return 0
        depths = [history.excess(candidate, part) / history.most_excess(part) for part in parts]
        if max(depths) + power.excess(candidate) / power.most_excess() <= 1 + _DEEP_ENOUGH:
            return 0
        part = parts[int(np.argmax(depths))]
        ratio = power.most_excess() / history.most_excess(part)
        (columns, weights), (own_columns, own_weights) = history.left(part), power.left()
        upper = power.most_excess() + ratio * history.limit.constant + power.limit.constant
        self._add_row(np.append(columns, own_columns), np.append(ratio * weights, own_weights), upper)
        return 1

    def _add_indicator_rows(self, disjunction: Disjunction, sides: tuple[_Side, _Side]) -> None:
        """Tie each side to every binary whose budget holds its error. Add a binary if none holds both."""
        binaries = self._binaries.setdefault(disjunction, [])
        tied = [[self._tie(binary, value, side) for value, side in enumerate(sides)] for binary in binaries]
        if any(map(all, tied)):
            return
        history, power = (side.load for side in sides)
        unlimited = np.full(len(self._fleet.master.problem.errors.coupling_rows), np.inf)
        budget = (history + 1 - power) / 2 if len(history) else unlimited
        new = _Binary(self._program.add_column(upper=1.0, binary=True), disjunction, budget)
        for other in (binary for each in self._binaries.values() for binary in each):
            for first, second in ((new, other), (other, new)):
                if first.implies(second):
                    self._add_row(np.array([first.column, second.column]), SIGNS, 0.0)
        binaries.append(new)
        for value, side in enumerate(sides):
            self._tie(new, value, side)

    def _tie(self, binary: _Binary, value: int, side: _Side) -> bool:
        """A ≤ a + (Ā − a)·z, or U ≤ v + (Ū − v)·(1 − z). False if the side's error is beyond the budget."""
        if len(side.load) and (side.load > (1 - binary.budget if value else binary.budget) + 1e-9).any():
            return False
        (columns, weights), big_m = side.left(), max(side.most_excess(), 0.0)
        weights = np.append(weights, big_m if value else -big_m)
        self._add_row(np.append(columns, binary.column), weights, side.limit.constant + value * big_m)
        return True

    def _add_row(self, columns: np.ndarray, weights: np.ndarray, upper: np.ndarray | float) -> None:
        self._rows.append(self._program.add_row(columns, weights, upper=float(upper)))


@dataclass
class _Restriction:
    """max over W of μ·A + (1 − μ)·U ≤ μ·a + (1 − μ)·v, with the μ that suits the anchor best.

    Any μ is safe, and an anchor that meets the disjunction meets its row.
    """

    fleet: Fleet
    check: TaperCheck
    anchor: Candidate
    changes: Changes
    _settled: set[Disjunction] = field(default_factory=set)
    _batches: list[ResponseLimits] = field(default_factory=list)

    def separate(self, candidate: Candidate) -> Finding:
        if not (violated := self.check.violated(candidate)):
            return Finding()
        cuts = sum(batch.separate(candidate).cuts for batch in self._batches)
        if new := [disjunction for disjunction in violated if disjunction not in self._settled]:
            self._settled.update(new)
            self._batches.append(batch := ResponseLimits(*self.fleet[:2], self._responses(new)))
            self.changes.switch_off_at_end(
                lambda: [*batch.rows, *(r for e in batch.epigraphs for r in e.rows)]
            )
        return Finding(max(worst.violation for worst in violated.values()), cuts + len(new))

    def _responses(self, disjunctions: list[Disjunction]) -> Responses:
        hours, is_elastic = self.fleet.master.problem.hours, bool(self.fleet.master.penalties)
        weights, upper, limits = np.zeros((len(disjunctions), len(hours))), [], []
        for row, disjunction in zip(weights, disjunctions, strict=True):
            battery, taper, period = disjunction
            # A diagnosis must be able to name a limit to raise, and only the power side has one.
            mu = 0.0 if is_elastic else self.check.worst(disjunction, self.anchor).history_weight
            row[:period] = mu * SIGNS[taper.history] * hours[:period]
            row[period] = (1 - mu) * SIGNS[taper.side]
            upper.append([(1 - mu) * taper.limit_mw, mu * taper.energy_mwh])
            limits.append(Limit("battery_power", battery, period, taper.side, 1 - mu))
        batteries = np.array([disjunction.battery for disjunction in disjunctions])
        terms = [
            self.fleet.sizes.limit(kind, batteries, np.array(upper)[:, kind]) for kind in (POWER, ENERGY)
        ]
        return Responses(batteries, np.arange(len(hours)), weights, terms, limits)
