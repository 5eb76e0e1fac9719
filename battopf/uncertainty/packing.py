"""The LP behind a worst case that no sort settles, kept warm in HiGHS."""

import highspy
import numpy as np
from scipy import sparse

from battopf.uncertainty.error_set import by_side

_OPTIONS: dict[str, bool | str | float] = {
    "output_flag": False,
    "presolve": "off",
    "primal_feasibility_tolerance": 1e-10,
    "dual_feasibility_tolerance": 1e-10,
    "small_matrix_value": 1e-12,
}


class Packing:
    """Maximise over {0 ≤ w± ≤ box, rows · w± ≤ 1}. Columns are the flattened box; the last is τ."""

    def __init__(self, box_mw: np.ndarray, rows: sparse.csr_array) -> None:
        self._box_mw, self._rows = box_mw, rows
        self._columns = np.arange(box_mw.size + 1, dtype=np.int32)
        self._highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._highs.addVars(box_mw.size, np.zeros(box_mw.size), box_mw.ravel())
        self._highs.addVar(-np.inf, np.inf)
        self._add_rows(rows, np.ones(rows.shape[0]))

    def maximise(self, gains: np.ndarray) -> np.ndarray:
        """The w with the largest `gains · w`."""
        return self._solve(by_side(gains).ravel(), 0.0, gains)

    def box_prices(self, gains: np.ndarray) -> np.ndarray:
        """The rise of the largest `gains · w` per MW of each entry's box. No larger box gains more."""
        self.maximise(gains)
        charged = -np.array(self._highs.getSolution().row_dual) @ self._rows
        return np.maximum(0, by_side(gains) - charged.reshape(self._box_mw.shape))

    def largest_sum(self, weights: np.ndarray) -> float:
        """The largest `weights · w±`. It lets a source take both signs at once, so it is an upper bound."""
        return float(np.sum(weights * self._sizes(weights.ravel(), 0.0)))

    def maximise_smaller(self, gains: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, float]:
        """max τ with τ ≤ gains[k] · w − offsets[k], for two gains with no entry in common.

        Returns w and the first row's multiplier μ. Of the best w it takes one that no other outdoes on both.
        """
        sided = np.array([by_side(gain).ravel() for gain in gains])
        self._add_rows(sparse.csr_array(np.column_stack([-sided, np.ones(2)])), -offsets)
        added = np.arange(2, dtype=np.int32) + self._rows.shape[0]
        point = self._solve(np.zeros(self._box_mw.size), 1.0, gains.sum(axis=0))
        share = float(np.clip(-self._highs.getSolution().row_dual[added[0]], 0, 1))
        best = float((np.tensordot(gains, point, point.ndim) - offsets).min())
        if best > 0 and share in (0.0, 1.0):
            self._highs.changeColBounds(self._box_mw.size, best - 1e-9 * (1 + best), np.inf)
            point = self._solve(sided.sum(axis=0), 0.0, gains.sum(axis=0))
            self._highs.changeColBounds(self._box_mw.size, -np.inf, np.inf)
        self._highs.deleteRows(2, added)
        return point, share

    def _add_rows(self, rows: sparse.csr_array, limits: np.ndarray) -> None:
        lower = np.full(len(limits), -np.inf)
        self._highs.addRows(len(limits), lower, limits, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)

    def _solve(self, sided_gains: np.ndarray, tau_gain: float, signs: np.ndarray) -> np.ndarray:
        sizes = self._sizes(sided_gains, tau_gain)
        return sizes[0] * (signs > 0) - sizes[1] * (signs < 0)

    def _sizes(self, sided_gains: np.ndarray, tau_gain: float) -> np.ndarray:
        self._highs.changeColsCost(len(self._columns), self._columns, -np.append(sided_gains, tau_gain))
        if not self._run():
            self._highs.clearSolver()
            if not self._run():
                raise ArithmeticError("HiGHS could not solve a worst-case LP")
        sizes = np.clip(self._highs.getSolution().col_value[:-1], 0, self._box_mw.ravel())
        # A cut is valid only at a point of W, so remove what the LP's tolerance let through.
        return sizes.reshape(self._box_mw.shape) / (self._rows @ sizes).max(initial=1.0)

    def _run(self) -> bool:
        self._highs.run()
        return self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
