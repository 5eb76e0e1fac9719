"""Solving the independent blocks of an LP one at a time.

A pivot costs in proportion to the whole model, so n blocks together take about n times as long as apart.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from battopf.lp.arrays import Basis, Lp, Vertex

# Smaller blocks are not worth a model of their own, and are solved together.
_LEAST_ENTRIES = 1500


def solve_by_blocks(lp: Lp, basis: Basis, solve: Callable[[Lp, Basis], Vertex]) -> Vertex:
    if lp.matrix.nnz < 2 * _LEAST_ENTRIES:
        return solve(lp, basis)
    of_rows, of_columns = _blocks(lp.matrix)
    found = Vertex(np.empty(len(of_columns)), np.empty(len(of_rows)), Basis(*map(np.copy, basis)))
    for block in np.union1d(of_rows, of_columns):
        rows, columns = np.flatnonzero(of_rows == block), np.flatnonzero(of_columns == block)
        part = solve(lp.part(rows, columns), Basis(basis.columns[columns], basis.rows[rows]))
        found.values[columns], found.duals[rows] = part.values, part.duals
        found.basis.columns[columns], found.basis.rows[rows] = part.basis
    return found


def _blocks(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    rows, columns = matrix.shape
    starts = np.append(matrix.indptr, np.full(columns, matrix.nnz))
    graph = sparse.csr_array((matrix.data, matrix.indices + rows, starts), shape=(rows + columns,) * 2)
    count, labels = connected_components(graph, directed=False)
    entries = np.bincount(labels[:rows], np.diff(matrix.indptr), count)
    # Each takes the number of the batch in which its entries end.
    batches = (np.cumsum(entries) // _LEAST_ENTRIES)[labels]
    return batches[:rows], batches[rows:]
