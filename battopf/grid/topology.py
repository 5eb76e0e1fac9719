"""Which buses the branches join."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components


def incidence(bus_ids: np.ndarray, branches: pd.DataFrame) -> sparse.csr_array:
    """(branches, buses): +1 at each branch's from bus and −1 at its to bus."""
    count = len(branches)
    ends = pd.Index(bus_ids).get_indexer(np.r_[branches.from_bus, branches.to_bus])
    signs = np.repeat([1.0, -1.0], count)
    return sparse.csr_array((signs, (np.tile(np.arange(count), 2), ends)), shape=(count, len(bus_ids)))


def islands(bus_ids: np.ndarray, branches: pd.DataFrame) -> np.ndarray:
    """Each bus's island, numbered from 0 in order of first appearance."""
    touches = abs(incidence(bus_ids, branches))
    labels: np.ndarray = connected_components(touches.T @ touches, directed=False)[1]
    return labels.astype(np.int64)


def closes_loop(branches: pd.DataFrame) -> np.ndarray:
    """For each branch, whether those before it already join its ends."""
    parent: dict[int, int] = {}

    def root(bus: int) -> int:
        while parent.setdefault(bus, bus) != bus:
            parent[bus] = parent[parent[bus]]
            bus = parent[bus]
        return bus

    closes = np.zeros(len(branches), dtype=bool)
    for position, (start, end) in enumerate(zip(branches.from_bus, branches.to_bus, strict=True)):
        closes[position] = root(start) == root(end)
        parent[root(start)] = root(end)
    return closes
