"""Solving the independent blocks of an LP one at a time, for a basis of the whole.

A pivot costs in proportion to the whole model, so n blocks together take about n times as long as apart.
"""

from collections.abc import Callable, Iterator
from typing import Any

import highspy
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

_Basis = highspy.HighsBasisStatus
# Smaller blocks are not worth a model of their own, and are left to the solve of the whole.
_LEAST_ROWS = 100


def basis_from_blocks(whole: Any, optimise: Callable[[Any, Any], Any]) -> highspy.HighsBasis | None:
    """`optimise(lp, basis)` returns a block's optimal basis. None if `whole` does not fall apart."""
    whole.ensureColwise()
    lp, basis = whole.getLp(), whole.getBasis()
    stored = lp.a_matrix_
    matrix = sparse.csc_array((stored.value_, stored.index_, stored.start_), (lp.num_row_, lp.num_col_))
    columns, rows = (
        np.array([lp.col_cost_, lp.col_lower_, lp.col_upper_]),
        np.array([lp.row_lower_, lp.row_upper_]),
    )
    fixed, idle = columns[1] == columns[2], np.isinf(rows).all(axis=0)
    blocks = list(_blocks(matrix, np.flatnonzero(~idle), np.flatnonzero(~fixed)))
    if len(blocks) < 2:
        return None
    rows -= matrix @ np.where(fixed, columns[1], 0.0)
    column_status, row_status = np.array(basis.col_status, object), np.array(basis.row_status, object)
    column_status[fixed], row_status[idle] = _Basis.kLower, _Basis.kBasic
    for in_rows, in_columns in blocks:
        block = _lp(matrix[:, in_columns][in_rows], columns[:, in_columns], rows[:, in_rows])
        found = optimise(block, new_basis(column_status[in_columns], row_status[in_rows]))
        column_status[in_columns], row_status[in_rows] = found.col_status, found.row_status
    return new_basis(column_status, row_status)


def new_basis(column_status: np.ndarray, row_status: np.ndarray) -> highspy.HighsBasis:
    """HiGHS completes it if it is singular."""
    basis = highspy.HighsBasis()
    basis.col_status, basis.row_status = column_status.tolist(), row_status.tolist()
    return basis


def _blocks(
    matrix: sparse.csc_array, rows: np.ndarray, columns: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    live = matrix[:, columns][rows]
    labels = connected_components(sparse.block_array([[None, live], [live.T, None]]), directed=False)[1]
    of_rows, of_columns = labels[: len(rows)], labels[len(rows) :]
    for label in np.flatnonzero(np.bincount(of_rows) >= _LEAST_ROWS):
        yield rows[of_rows == label], columns[of_columns == label]


def _lp(matrix: sparse.csc_array, columns: np.ndarray, rows: np.ndarray) -> highspy.HighsLp:
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = columns
    lp.row_lower_, lp.row_upper_ = rows
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    return lp
