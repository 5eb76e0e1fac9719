"""Which buses the branches join. In plain Python, since importing SciPy's graphs takes longer than this."""

from collections import defaultdict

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


def loop_marks(branches: pd.DataFrame) -> list[int]:
    """For each branch, the independent loops that run through it, as the bits of a number."""
    closes, ends = closes_loop(branches), list(zip(branches.from_bus, branches.to_bus, strict=True))
    marks, at_bus = [0] * len(ends), defaultdict[int, int](int)
    tree: dict[int, set[int]] = defaultdict(set)
    for loop, position in enumerate(np.flatnonzero(closes).tolist()):
        marks[position] = 1 << loop
        for bus in ends[position]:
            at_bus[bus] ^= marks[position]
    for position in np.flatnonzero(~closes).tolist():
        for bus in ends[position]:
            tree[bus].add(position)
    # Every loop that enters a leaf of the spanning tree leaves by the leaf's one branch.
    leaves = [bus for bus, own in tree.items() if len(own) == 1]
    for leaf in leaves:
        if tree[leaf]:
            position = tree[leaf].pop()
            other = sum(ends[position]) - leaf
            marks[position] = at_bus[leaf]
            at_bus[other] ^= at_bus[leaf]
            tree[other].remove(position)
            if len(tree[other]) == 1:
                leaves.append(other)
    return marks


def splits(marks: list[int]) -> bool:
    """Whether losing branches with these `loop_marks` splits an island: some of their marks then cancel."""
    basis: list[int] = []
    for mark in marks:
        for earlier in basis:
            mark = min(mark, mark ^ earlier)
        if not mark:
            return True
        basis.append(mark)
    return False
