"""The affine policy u[i,t] = Σ_j λ[i,j,t]·w[j,t]: its participation factors λ, and the reserve they need."""

from typing import NamedTuple

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.epigraph import UNCOUPLED, Epigraph
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate, Finding
from battopf.uncertainty import SIGNS


class _Measured(NamedTuple):
    candidate: Candidate
    factors: np.ndarray
    reserve_mw: np.ndarray
    worst_mw: dict[tuple[int, int], np.ndarray]
    """By (side, period): each responder's worst error."""


class Participation:
    """Σ_i λ[i,j,t] = α wherever source j can deviate, so that the grid balances for every error.

    A responder's *reserve* is its largest response in a period: max over W of u⁺, and of u⁻. Arrays of it are
    (side, period, responder), and in the master it is `reserve_weights · x[reserve_columns]`. With one factor
    that is exact: the factor times the worst total of its sources. With several it is an epigraph.
    """

    def __init__(self, master: Master) -> None:
        self._master, problem = master, master.problem
        self.columns, self.sum_rows = self._add_factors()
        """(period, responder, group), and (period, group) with −1 for a group that cannot deviate."""
        self.by_source = self.columns[:, :, problem.policy.group_of]
        patterns, pattern = np.unique(problem.policy.answers_source, axis=0, return_inverse=True)
        self._pattern, periods = pattern.ravel(), range(problem.periods)
        self._worst_totals_mw = np.array(
            [[problem.worst.in_period(period, sign * patterns)[1] for period in periods] for sign in SIGNS]
        )
        self.reach_mw = np.abs(self._worst_totals_mw.sum(axis=3))[:, :, self._pattern]
        """The reserve if every factor were 1."""
        last = self.columns.max(axis=2, initial=NO_COLUMN)
        self._has_several = ((self.columns != last[:, :, None]) & (self.columns != NO_COLUMN)).any(axis=2)
        self.reserve_columns, self.reserve_weights = np.stack([last, last]), self.reach_mw.copy()
        self._epigraphs: dict[tuple[int, int, int], Epigraph] = {}
        for period, responder in np.argwhere(self._has_several).tolist():
            self._add_epigraphs(period, responder)
        self._last: _Measured | None = None

    def factors(self, candidate: Candidate) -> np.ndarray:
        """(period, responder, group)"""
        return self._measured(candidate).factors

    def factors_of(self, candidate: Candidate, responder: int) -> np.ndarray:
        """(period, source)"""
        return self.factors(candidate)[:, responder][:, self._master.problem.policy.group_of]

    def reserve_mw(self, candidate: Candidate) -> np.ndarray:
        """What the candidate's factors truly need, whatever its epigraphs claim."""
        return self._measured(candidate).reserve_mw

    def worst_total_mw(self, side: int, period: int | np.ndarray, responder: int) -> np.ndarray:
        """By source: the error with the largest total over the sources that this responder answers."""
        return self._worst_totals_mw[side, period, self._pattern[responder]]

    def epigraph(
        self, period: int, responder: int, weight: float, coupling: np.ndarray = UNCOUPLED
    ) -> Epigraph:
        """A new one for `weight · u`, with its first cut."""
        column, factors = self._master.program.add_column(), self.by_source[period, responder]
        made = Epigraph(self._master, column, period, factors, weight, coupling=coupling)
        made.add_cut(self.worst_total_mw(int(weight < 0), period, responder))
        return made

    def tighten(self, candidate: Candidate, side: int, period: int, responder: int) -> int:
        """Cut off a candidate that understates this reserve. Returns the cuts added."""
        if (epigraph := self._epigraphs.get((side, period, responder))) is None:
            return 0
        worst_mw = self._measured(candidate).worst_mw
        if not (error_mw := worst_mw[side, period][responder].copy()).any():
            return 0
        # A worst error is spent once used, so that limits which share an epigraph add its cut once.
        for twin in (0, 1):
            if self._epigraphs[twin, period, responder] is epigraph:
                worst_mw[twin, period][responder] = 0
        return epigraph.tighten(error_mw if SIGNS[side] == epigraph.weight else -error_mw, candidate)

    def _add_factors(self) -> tuple[np.ndarray, np.ndarray]:
        program, policy = self._master.program, self._master.problem.policy
        deviates = self._master.problem.errors.deviates @ policy.members
        needed = deviates[:, None, :] & policy.answers
        own = needed.any(axis=2, keepdims=True) if policy.is_aggregate else needed
        columns, rows = np.where(needed, program.add_columns_where(own, upper=1.0), NO_COLUMN), -1 * ~deviates
        terms = np.insert(columns.transpose(0, 2, 1)[deviates], 0, self._master.scale, axis=1)
        rows[deviates] = program.add_rows(terms, np.append(-1.0, np.ones(len(policy.bus))), 0.0, 0.0)
        return columns, rows

    def _add_epigraphs(self, period: int, responder: int) -> None:
        """On a symmetric set both sides need the same reserve, and share one epigraph."""
        up, errors = self.epigraph(period, responder, 1.0), self._master.problem.errors
        down = up if errors.is_symmetric(period) else self.epigraph(period, responder, -1.0)
        for side, made in enumerate((up, down)):
            at = (side, period, responder)
            self._epigraphs[at], self.reserve_columns[at], self.reserve_weights[at] = made, made.column, 1.0

    def _measured(self, candidate: Candidate) -> _Measured:
        if self._last is None or self._last.candidate is not candidate:
            problem, factors = self._master.problem, np.maximum(candidate.x[self.columns], 0.0)
            reserve_mw, worst_mw = self.reach_mw * factors.max(axis=2, initial=0.0), {}
            for period in np.flatnonzero(self._has_several.any(axis=1)).tolist():
                for side, sign in enumerate(SIGNS):
                    gains = sign * factors[period][:, problem.policy.group_of]
                    reserve_mw[side, period], worst_mw[side, period] = problem.worst.in_period(period, gains)
            self._last = _Measured(candidate, factors, reserve_mw, worst_mw)
        return self._last


class ReserveCost:
    """Δ · Σ_t price · (max u⁺ + max u⁻)"""

    def __init__(self, master: Master, participation: Participation) -> None:
        self._participation, problem, costs = participation, master.problem, master.program.cost
        of_generators = problem.generators.reserve_per_mwh[problem.policy.generators]
        by_responder = np.append([battery.reserve_per_mwh for battery in problem.batteries], of_generators)
        self._prices, self._is_exact = np.outer(problem.hours, by_responder), problem.policy.is_aggregate
        priced = (participation.reserve_columns != NO_COLUMN) & (self._prices > 0)
        self.columns = participation.reserve_columns[priced]
        np.add.at(costs(), self.columns, (self._prices * participation.reserve_weights)[priced])
        if tangents := master.cap_tangents:
            alone = np.eye(problem.periods)
            for period, responder in np.argwhere(tangents.anchor.factors.any(axis=2) & (self._prices > 0)):
                for sign in SIGNS:
                    columns, weights = tangents.of_response(responder, sign * alone[period])
                    costs()[columns] += self._prices[period, responder] * weights

    def cost(self, candidate: Candidate) -> float:
        return float(np.sum(self._prices * self._participation.reserve_mw(candidate)))

    def separate(self, candidate: Candidate) -> Finding:
        """A responder with several factors may understate its reserve, and so be paid too little."""
        if self._is_exact:
            return Finding()
        own = self._participation
        claimed_mw = own.reserve_weights * candidate.x[own.reserve_columns]
        understated = np.argwhere((own.reserve_mw(candidate) > claimed_mw) & (self._prices > 0))
        return Finding(0.0, sum(own.tighten(candidate, *at) for at in understated.tolist()))
