"""Maxima over W, each with a point that attains it and a bound that proves it.

Shrinking an entry towards zero keeps a point in W. So a linear function is largest where each entry has the
sign of its gain, and with x the entries' sizes as fractions of their reach the problem is a packing LP:

    max g·x  subject to  A x ≤ 1,  0 ≤ x ≤ 1,  with g, A ≥ 0.

Any y ≥ 0 bounds it by Σy + Σ max(0, g − Aᵀy). The LP solver only proposes x and y. The bound is worked out
here from y, and x is pulled into W, so a wrong answer from the solver can fail a good plan but never pass a
bad one.
"""

from hashlib import blake2b
from typing import NamedTuple

import numpy as np
from scipy import sparse

from battopf.validate.model.error_set import ErrorSet

# Small LPs are stacked into one of about this many variables, since a call costs more than its pivots.
_BATCH_VARIABLES = 4000
_LP_OPTIONS = {"presolve": False, "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}


class Maxima(NamedTuple):
    bound: np.ndarray
    """No point of W gives more."""
    points: np.ndarray
    """Points of W that give it, by (problem, entry)."""


class Section:
    """W with every period outside `periods` at zero. Entries run over those periods, then the sources."""

    def __init__(self, errors: ErrorSet, periods: range) -> None:
        span = np.s_[:, periods.start : periods.stop]
        _, horizon, sources = errors.reach.shape
        self.size = len(periods) * sources
        self.reach = errors.reach[span].reshape(2, self.size)
        first = np.array([periods.start, horizon + periods.start]) * sources
        columns = (first[:, None] + np.arange(self.size)).ravel()
        rows = sparse.csr_array(errors.rows[:, columns] @ sparse.diags_array(self.reach.ravel()))
        self._solved: dict[bytes, tuple[np.ndarray, ...]] = {}
        # A row that the whole box satisfies limits nothing.
        self.rows = sparse.csc_array(rows[np.flatnonzero(rows.sum(axis=1) > 1)])

    def upper_bounds(self, gains: np.ndarray, enough: np.ndarray) -> np.ndarray:
        """Quick bounds on max gain·w. The box gives the first; those above `enough` try each row alone."""
        bound = np.maximum(gains, 0) @ self.reach[0] + np.maximum(-gains, 0) @ self.reach[1]
        for row in self.rows.toarray():
            loose = np.flatnonzero(bound > np.maximum(enough, 0))
            columns = self._columns(gains[loose])
            values = np.abs(gains[loose]) * self.reach.ravel()[columns]
            bound[loose] = np.minimum(bound[loose], _knapsack_bound(values, row[columns]))
        return bound

    def maximise(self, gains: np.ndarray) -> Maxima:
        """max gain·w, for each row of `gains`."""
        return self.maximise_least(gains[:, None, :], np.zeros((len(gains), 1)))

    def maximise_least(self, gains: np.ndarray, offsets: np.ndarray) -> Maxima:
        """max over w of the least of gain·w − offset, for (problem, piece, entry) and (problem, piece).

        A problem's pieces must not pull one entry both ways.
        """
        direction = gains.sum(axis=1)
        columns = self._columns(direction)
        reach = self.reach.ravel()[columns]
        values = np.abs(gains) * reach[:, None, :]
        unit = values.max(axis=(1, 2), initial=0)
        unit[unit == 0] = 1
        sizes, prices, mix = self._solve_distinct(
            values / unit[:, None, None], offsets / unit[:, None], columns
        )

        prices = prices * unit[:, None]
        charged = np.take_along_axis(prices @ self.rows, columns, axis=1)
        surplus = np.maximum(np.einsum("kp,kpn->kn", mix, values) - charged, 0)
        bound = prices.sum(axis=1) + surplus.sum(axis=1) - (mix * offsets).sum(axis=1)
        return Maxima(bound, np.sign(direction) * reach * self._feasible(sizes, columns))

    def _columns(self, gains: np.ndarray) -> np.ndarray:
        return np.arange(self.size) + self.size * (gains < 0)

    def _feasible(self, sizes: np.ndarray, columns: np.ndarray) -> np.ndarray:
        both_sides = np.zeros((len(sizes), 2 * self.size))
        np.put_along_axis(both_sides, columns, sizes, axis=1)
        return sizes / (self.rows @ both_sides.T).max(axis=0, initial=1)[:, None]

    def _solve_distinct(
        self, values: np.ndarray, offsets: np.ndarray, columns: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Propose x, y and the pieces' weights. Proportional problems, as under `aggregate`, share them."""
        count, pieces, _ = values.shape
        if not (count and self.rows.shape[0]):
            least = np.argmin(values.sum(axis=2) - offsets, axis=1)
            return np.ones(columns.shape), np.zeros((count, self.rows.shape[0])), np.eye(pieces)[least]
        described = np.hstack([values.reshape(count, -1), offsets, columns]).round(12)
        keys = [blake2b(row.tobytes()).digest() for row in described]
        fresh = list({key: problem for problem, key in enumerate(keys) if key not in self._solved}.values())
        step = _BATCH_VARIABLES // self.size + 1
        for start in range(0, len(fresh), step):
            batch = fresh[start : start + step]
            solved = _solve_stacked(self.rows, values[batch], offsets[batch], columns[batch])
            self._solved.update(
                zip([keys[problem] for problem in batch], zip(*solved, strict=True), strict=True)
            )
        sizes, prices, mix = map(np.array, zip(*(self._solved[key] for key in keys), strict=True))
        return sizes, prices, mix


def _knapsack_bound(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The bound from one row alone, whose best y is the value per weight of the first entry not to fit."""
    worth = np.divide(values, weights, out=np.full(values.shape, np.inf), where=weights > 0)
    order = np.argsort(-worth, axis=1)
    overflows = np.take_along_axis(weights, order, axis=1).cumsum(axis=1) > 1
    price = np.where(overflows, np.take_along_axis(worth, order, axis=1), 0).max(axis=1, initial=0)
    return price + np.maximum(values - price[:, None] * weights, 0).sum(axis=1)


def _solve_stacked(
    rows: sparse.csc_array, values: np.ndarray, offsets: np.ndarray, columns: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """One LP for many problems: max Σz with A x ≤ 1, and z ≤ value·x − offset for each piece."""
    from scipy.optimize import linprog

    count, pieces, _ = values.shape
    height = rows.shape[0]
    problem, entry = np.nonzero(values.any(axis=1))
    variables = len(problem)
    packing = rows[:, columns[problem, entry]].tocoo()
    piece_rows = count * height + np.arange(count * pieces).reshape(count, pieces)
    entries = [
        (packing.data, packing.row + height * problem[packing.col], packing.col),
        (
            -values[problem, :, entry].ravel(),
            piece_rows[problem].ravel(),
            np.arange(variables).repeat(pieces),
        ),
        (np.ones(count * pieces), piece_rows.ravel(), variables + np.arange(count).repeat(pieces)),
    ]
    data, row, column = map(np.concatenate, zip(*entries, strict=True))
    result = linprog(
        np.repeat([0.0, -1.0], [variables, count]),
        A_ub=sparse.csc_array((data, (row, column)), shape=(count * (height + pieces), variables + count)),
        b_ub=np.concatenate([np.ones(count * height), -offsets.ravel()]),
        bounds=np.repeat([[0, 1], [-np.inf, np.inf]], [variables, count], axis=0),
        method="highs-ds",
        options=_LP_OPTIONS,
    )
    sizes = np.zeros(columns.shape)
    duals = np.zeros(count * (height + pieces))
    if result.success:  # Otherwise y = 0 leaves the box's bound, which is loose but true.
        sizes[problem, entry] = np.clip(result.x[:variables], 0, 1)
        duals = np.maximum(-result.ineqlin.marginals, 0)
    mix = duals[count * height :].reshape(count, pieces) + np.finfo(float).tiny
    return sizes, duals[: count * height].reshape(count, height), mix / mix.sum(axis=1, keepdims=True)
