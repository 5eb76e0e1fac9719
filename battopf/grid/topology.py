"""Which buses the branches join. In plain Python, since importing SciPy's graphs takes longer than this."""

import numpy as np
import pandas as pd


class _Groups:
    """Buses that have been joined, as a union-find forest."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}

    def root(self, bus: int) -> int:
        parent = self._parent
        while parent.setdefault(bus, bus) != bus:
            parent[bus] = parent[parent[bus]]
            bus = parent[bus]
        return bus

    def join(self, branches: pd.DataFrame) -> np.ndarray:
        """Returns, for each branch, whether its ends were joined already."""
        closes = np.zeros(len(branches), dtype=bool)
        for position, (start, end) in enumerate(zip(branches.from_bus, branches.to_bus, strict=True)):
            one, other = self.root(start), self.root(end)
            closes[position] = one == other
            self._parent[one] = other
        return closes


def islands(bus_ids: np.ndarray, branches: pd.DataFrame) -> np.ndarray:
    """Each bus's island, numbered from 0 in order of first appearance."""
    groups = _Groups()
    groups.join(branches)
    labels: np.ndarray = pd.factorize(np.array([groups.root(bus) for bus in bus_ids.tolist()]))[0]
    return labels.astype(np.int64)


def closes_loop(branches: pd.DataFrame) -> np.ndarray:
    """For each branch, whether those before it already join its ends."""
    return _Groups().join(branches)
