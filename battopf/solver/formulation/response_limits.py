"""Robust limits on one responder: its capacity, ramps, power or energy, for every error in W."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.epigraph import Epigraph
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.participation import Participation
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding
from battopf.solver.plan import Limit
from battopf.uncertainty.error_set import by_side


class Term(NamedTuple):
    """`weight · x[column]` on the left of a row, and `constant` on its right."""

    column: np.ndarray
    weight: np.ndarray
    constant: np.ndarray | float = 0.0


@dataclass(frozen=True)
class Responses:
    """Row r reads: its terms + max over W of Σ_k weights[r,k] · u[responders[r], periods[r,k]] ≤ constants.

    u is the response to the errors, Σ_j λ·w. Weights of zero are padding.
    """

    responders: np.ndarray
    periods: np.ndarray
    weights: np.ndarray
    terms: list[Term]
    limits: list[Limit]


class ResponseLimits:
    """Where the periods' worst cases can all happen together, a row is a sum of reserves.

    Otherwise the rows of W that span periods are dualised, and each period gets an epigraph. Cutting each
    period by itself takes far fewer rounds than one cut for the whole horizon.
    """

    def __init__(
        self, master: Master, participation: Participation, responses: Responses, lazy: bool = False
    ) -> None:
        """`lazy` rows enter the master one at a time: each responder's most violated, on each side."""
        self._master, self._participation, count = master, participation, len(responses.limits)
        self._own = replace(responses, periods=np.broadcast_to(responses.periods, responses.weights.shape))
        self._at = ((responses.weights < 0).astype(int), self._own.periods, responses.responders[:, None])
        """Where each row's reserves are, in the arrays of `Participation`."""
        self._responder_side = 2 * responses.responders + self._at[0].max(axis=1, initial=0)
        self._is_separable = self._find_separable()
        terms = [*responses.terms, self._cap_tangents()]
        self._columns = np.column_stack([term.column for term in terms])
        self._weights = np.column_stack([np.broadcast_to(term.weight, term.column.shape) for term in terms])
        self._upper: np.ndarray = np.asarray(sum((term.constant for term in terms), np.zeros(count)))
        self._epigraphs: dict[int, list[Epigraph]] = {}
        self.margins: np.ndarray | None = None
        """By responder: how far to tighten a row that needs a cut. The master is then no lower bound.

        Cuts near a limit only geometrically. With a margin, a candidate meets it many rounds sooner.
        """
        self.rows = np.full(count, -1)
        if not lazy:
            self._add_rows(np.flatnonzero(np.isfinite(self._upper)))

    @property
    def epigraphs(self) -> list[Epigraph]:
        """Those of the rows that couple periods."""
        return [epigraph for epigraphs in self._epigraphs.values() for epigraph in epigraphs]

    def separate(self, candidate: Candidate) -> Finding:
        excess, worst_errors = self._measure(candidate)
        violated = np.flatnonzero(excess > TOLERANCE)
        present = violated[self.rows[violated] >= 0].tolist()
        new = self._add_worst_of_each(violated, excess)
        present += sorted(worst_errors.keys() & new)
        cuts = sum(self._tighten(number, candidate, worst_errors.get(number)) for number in present)
        if self.margins is not None:
            kept = self.margins[self._own.responders[present]]
            self._master.program.row_upper()[self.rows[present]] = self._upper[present] - kept
        return Finding(float(excess.max(initial=0.0)), len(new) + cuts)

    def violation(self, candidate: Candidate) -> float:
        return float(self._measure(candidate)[0].max(initial=0.0))

    def add_tightest_rows(self, candidate: Candidate) -> None:
        """Each responder's on each side, whether or not the candidate violates it."""
        self._add_worst_of_each(np.arange(len(self.rows)), self._bounds(candidate)[0])

    def _measure(self, candidate: Candidate) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Each row's excess, and the worst errors of the coupled rows that their reserves do not clear."""
        excess, room = self._bounds(candidate)
        worst_errors: dict[int, np.ndarray] = {}
        suspects = np.flatnonzero((excess > TOLERANCE) & ~self._is_separable)
        for key in np.unique(self._responder_side[suspects]):
            worst_errors |= self._sharpen(
                suspects[self._responder_side[suspects] == key], excess, room, candidate
            )
        return excess, worst_errors

    def _bounds(self, candidate: Candidate) -> tuple[np.ndarray, np.ndarray]:
        """Each row's excess if all its reserves were called together, and its room for the response."""
        room = self._upper - (self._weights * candidate.x[self._columns]).sum(axis=1)
        called = np.abs(self._own.weights) * self._participation.reserve_mw(candidate)[self._at]
        return called.sum(axis=1) - room, room

    def _sharpen(
        self, numbers: np.ndarray, excess: np.ndarray, room: np.ndarray, candidate: Candidate
    ) -> dict[int, np.ndarray]:
        """Turn one responder's bounds in `excess` into worst cases, the largest first.

        Each worst case bounds the other rows too, by itself plus the reserves of what they weigh more. Of the
        rows outside the master only the worst is wanted, so the rest of those count as met.
        """
        by_period, responder = np.array(list(map(self._by_period, numbers))), self._own.responders[numbers[0]]
        reserve_mw = self._participation.reserve_mw(candidate)[:, :, responder]
        factors = self._participation.factors_of(candidate, responder)
        bounds, is_absent, worst_errors = excess[numbers], self.rows[numbers] < 0, {}
        excess[numbers] = 0.0
        while bounds[at := int(np.argmax(bounds))] > TOLERANCE:
            gains, number = by_period[at, :, None] * factors, int(numbers[at])
            worst_errors[number] = self._master.problem.worst.over_horizon(gains)
            worst = np.sum(gains * worst_errors[number])
            excess[number], bounds[at] = worst - room[number], 0.0
            beyond = np.maximum(0, by_side(by_period) - by_side(by_period[[at]]))
            bounds = np.minimum(bounds, worst + np.einsum("skt,st->k", beyond, reserve_mw) - room[numbers])
            bounds[is_absent & (bounds <= excess[numbers[is_absent]].max(initial=0.0))] = 0.0
        return worst_errors

    def _tighten(self, number: int, candidate: Candidate, worst_mw: np.ndarray | None) -> int:
        if worst_mw is not None:
            return sum(each.tighten(worst_mw[each.period], candidate) for each in self._epigraphs[number])
        responder = int(self._own.responders[number])
        return sum(
            self._participation.tighten(candidate, int(weight < 0), period, responder)
            for period, weight in self._weighed(number)
        )

    def _add_worst_of_each(self, numbers: np.ndarray, excess: np.ndarray) -> list[int]:
        absent = numbers[self.rows[numbers] < 0]
        ranked = absent[np.argsort(-excess[absent], kind="stable")]
        self._add_rows(new := ranked[np.unique(self._responder_side[ranked], return_index=True)[1]])
        return list(new.tolist())

    def _add_rows(self, numbers: np.ndarray) -> None:
        own, participation, sums = self._own, self._participation, numbers[self._is_separable[numbers]]
        at = tuple(part[sums] for part in self._at)
        self.rows[sums] = self._master.add_limits(
            np.hstack([self._columns[sums], participation.reserve_columns[at]]),
            np.hstack([self._weights[sums], np.abs(own.weights[sums]) * participation.reserve_weights[at]]),
            self._upper[sums],
            [own.limits[number] for number in sums],
        )
        for number in numbers[~self._is_separable[numbers]].tolist():
            self._add_coupled_row(number)

    def _add_coupled_row(self, number: int) -> None:
        master, responder = self._master, int(self._own.responders[number])
        coupling = master.program.add_columns(len(master.problem.errors.coupling_rows))
        self._epigraphs[number] = epigraphs = [
            self._participation.epigraph(period, responder, weight, coupling)
            for period, weight in self._weighed(number)
        ]
        self.rows[number] = master.add_limit(
            np.concatenate([self._columns[number], coupling, [epigraph.column for epigraph in epigraphs]]),
            np.append(self._weights[number], np.ones(len(coupling) + len(epigraphs))),
            self._upper[number],
            self._own.limits[number],
        )

    def _find_separable(self) -> np.ndarray:
        own, worst = self._own, self._master.problem.worst
        if own.weights.shape[1] == 1 or not own.limits:
            return np.ones(len(own.limits), dtype=bool)
        spans, span_of = np.unique(np.where(own.weights != 0, own.periods, -1), axis=0, return_inverse=True)
        return np.array([worst.separable(span[span >= 0]) for span in spans])[span_of.ravel()]

    def _cap_tangents(self) -> Term:
        """Where caps move, each worst case grows with the box."""
        found = {}
        if tangents := self._master.cap_tangents:
            for row in np.flatnonzero(tangents.anchor.factors.sum(axis=2)[self._at[1:]].sum(axis=1)).tolist():
                found[row] = tangents.of_response(self._own.responders[row], self._by_period(row))
        shape = len(self._own.limits), max((len(columns) for columns, _ in found.values()), default=0)
        term = Term(np.full(shape, NO_COLUMN), np.zeros(shape))
        for row, (columns, weights) in found.items():
            term.column[row, : len(columns)], term.weight[row, : len(columns)] = columns, weights
        return term

    def _weighed(self, number: int) -> list[tuple[int, float]]:
        pairs = zip(self._own.periods[number].tolist(), self._own.weights[number].tolist(), strict=True)
        return [(period, weight) for period, weight in pairs if weight]

    def _by_period(self, number: int) -> np.ndarray:
        return np.bincount(self._own.periods[number], self._own.weights[number], self._master.problem.periods)
