"""Presolve for warm starts: rows with one free column are folded into that column's limits.

HiGHS would do this too, but a warm start skips it. A column that is fixed this way may leave further rows
with one free column, so a generator at rest takes its reserve and its rows out of the program with it.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from battopf.lp.arrays import BASIC, LOWER, UPPER, Basis, Lp, Vertex

_PASSES = 3
_SAME = 1e-10


class _Fold(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    sets_limit: np.ndarray
    """(lower or upper, row): whether the row gives its column that limit."""


class Folded:
    def __init__(self, whole: Lp) -> None:
        self._whole, matrix = whole, whole.matrix
        self._pattern = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), matrix.shape)
        self._limits, self._folds = whole.column_limits.copy(), list[_Fold]()
        open_rows = np.isfinite(whole.row_limits).any(axis=0)
        counts = self._pattern @ self._free
        while len(self._folds) < _PASSES and len(rows := np.flatnonzero(open_rows & (counts == 1))):
            self._folds.append(self._fold(rows))
            open_rows[rows], counts = False, self._pattern @ self._free
        self._fixed = np.where(self._free, 0.0, self._limits[0])
        row_limits = whole.row_limits - matrix @ self._fixed
        is_met = (row_limits[0] <= _SAME) & (row_limits[1] >= -_SAME)
        self.rows = np.flatnonzero(open_rows & ((counts > 0) | ~is_met))
        # Limits that cross are left for the solver to judge.
        self.columns = np.flatnonzero(self._free)
        part = matrix[self.rows][:, self.columns]
        self.lp = Lp(part, whole.cost[self.columns], self._limits[:, self.columns], row_limits[:, self.rows])

    @property
    def _free(self) -> np.ndarray:
        return self._limits[0] != self._limits[1]

    def _fold(self, rows: np.ndarray) -> _Fold:
        free, part = self._free, self._whole.matrix[rows]
        entries = free[part.indices]
        columns, weights = part.indices[entries], part.data[entries]
        ends = (self._whole.row_limits[:, rows] - part @ np.where(free, 0.0, self._limits[0])) / weights
        implied = np.where(weights > 0, ends, ends[::-1])
        lower, upper = self._limits
        np.maximum.at(lower, columns, implied[0])
        np.minimum.at(upper, columns, implied[1])
        sets_limit = np.isfinite(implied) & np.isclose(implied, self._limits[:, columns], rtol=0, atol=_SAME)
        touching = columns[np.abs(upper[columns] - lower[columns]) <= _SAME]
        lower[touching] = upper[touching] = np.clip(lower[touching], *self._whole.column_limits[:, touching])
        return _Fold(rows, columns, weights, sets_limit)

    def fold_basis(self, basis: Basis) -> Basis:
        """A column that is basic against a folded row rests on the limit which that row gives."""
        columns = basis.columns.copy()
        for rows, folded, weights, _ in self._folds:
            binding, status = basis.rows[rows] != BASIC, basis.rows[rows]
            columns[folded[binding]] = np.where(weights > 0, status, UPPER - status)[binding]
        return Basis(columns[self.columns], basis.rows[self.rows])

    def unfold(self, part: Vertex) -> tuple[Vertex, np.ndarray]:
        """The whole program's vertex and reduced costs. A folded row takes the cost of the limit it sets."""
        whole, values = self._whole, self._fixed.copy()
        duals, rows = np.zeros(whole.matrix.shape[0]), np.full(whole.matrix.shape[0], BASIC)
        values[self.columns], duals[self.rows], rows[self.rows] = part.values, part.duals, part.basis.rows
        reduced, columns = whole.cost - duals @ whole.matrix, np.full(len(values), -1)
        columns[self.columns] = part.basis.columns
        for fold in reversed(self._folds):
            status = columns[fold.columns]
            end = np.where(status < 0, reduced[fold.columns] < 0, status == UPPER).astype(int)
            rests = (status != BASIC) & ((status >= 0) | (reduced[fold.columns] != 0))
            resting = np.flatnonzero(rests & fold.sets_limit[end, np.arange(len(end))])
            first = resting[np.unique(fold.columns[resting], return_index=True)[1]]
            row, column, weight = fold.rows[first], fold.columns[first], fold.weights[first]
            duals[row], columns[column] = reduced[column] / weight, BASIC
            rows[row] = np.where((weight > 0) == end[first], UPPER, LOWER)
            reduced = reduced - duals[row] @ whole.matrix[row]
        columns = np.where(columns < 0, np.where(reduced < 0, UPPER, LOWER), columns)
        return Vertex(values, duals, Basis(columns, rows)), reduced
