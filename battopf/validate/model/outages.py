"""The grid after each outage, from its own DC equations.

The intact flows on the branches that remain still meet those equations, but for what the lost branches
carried between their ends. So the new flows are the old ones plus the *detour* of that power through the
changed grid.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from battopf.grid.case import Case
from battopf.study.security import Outage, Security
from battopf.validate.model.network import Network, bus_positions, incidence

COVERED, SPLITS, GENERATOR, OTHER = "covered", "splits", "generator", "other"

_OUTAGES_PER_BLOCK = 64
# Blocks beyond this much memory are worked out again whenever they are needed.
_KEPT_BYTES = 1_000_000_000
# Per MW of detour: what may be left unbalanced at any bus of the changed grid.
_IMBALANCE = 1e-10
_LEAST_PART_ELSEWHERE = 1e-6


class Block(NamedTuple):
    """Some outages, with a row for each branch that one of them loses."""

    outages: np.ndarray
    lost: np.ndarray
    owns: sparse.csr_array
    """(outage, lost branch)"""
    detours: np.ndarray
    """(lost branch, watched line): the part of its flow that the line takes over. A lost line takes NaN."""


class Outages:
    def __init__(self, case: Case, network: Network, security: Security, normal_mw: np.ndarray) -> None:
        self._case, self._network, self._incidence = case, network, incidence(case)
        self._ends = np.array([bus_positions(case, case.branches[end]) for end in ("from_bus", "to_bus")])
        rows = case.branches["branch"].tolist()
        all_of_them = (Outage(branches=(row,)) for row in rows)
        self.listed = list(all_of_them if isinstance(security.outages, str) else security.outages)
        position = {row: at for at, row in enumerate(rows)}
        self._lost = [[position[row] for row in outage.branches] for outage in self.listed]
        self.ratings_mw = _ratings_mw(case, security, normal_mw)
        self.watched = np.flatnonzero(np.isfinite(self.ratings_mw))
        self.kinds = np.array(
            [GENERATOR if o.generators else OTHER if o.other else COVERED for o in self.listed], object
        )
        numbers = np.flatnonzero(self.kinds == COVERED)
        self._groups = [
            numbers[at : at + _OUTAGES_PER_BLOCK] for at in range(0, len(numbers), _OUTAGES_PER_BLOCK)
        ]
        self._kept: list[Block | None] = []
        room = _KEPT_BYTES
        for block in map(self._block, self._groups):  # which also finds those that split the grid
            room -= block.detours.nbytes
            self._kept.append(block if room > 0 else None)

    @property
    def pairs(self) -> int:
        covered = np.flatnonzero(self.kinds == COVERED).tolist()
        lost = [branch for number in covered for branch in self._lost[number]]
        return len(covered) * len(self.watched) - int(np.isin(lost, self.watched).sum())

    def blocks(self) -> Iterator[Block]:
        for group, kept in zip(self._groups, self._kept, strict=True):
            yield kept or self._block(group)

    def _block(self, group: np.ndarray) -> Block:
        numbers = [number for number in group.tolist() if self.kinds[number] == COVERED]
        alone = [self._lost[number][0] for number in numbers if len(self._lost[number]) == 1]
        quick, detours = self._quick_detours(np.array(alone, dtype=int)), {}
        for number in numbers:
            lost = self._lost[number]
            found = quick.get(lost[0]) if len(lost) == 1 else None
            if found is None and (found := self._detours_in_rebuilt_grid(lost)) is None:
                self.kinds[number] = SPLITS
                continue
            found[:, lost] = np.nan
            detours[number] = found[:, self.watched]
        owner = np.arange(len(detours)).repeat([len(found) for found in detours.values()])
        return Block(
            np.array(list(detours), dtype=int),
            np.array([branch for number in detours for branch in self._lost[number]], dtype=int),
            sparse.csr_array(np.arange(len(detours))[:, None] == owner, dtype=float),
            np.vstack([np.zeros((0, len(self.watched))), *detours.values()]),
        )

    def _quick_detours(self, lost: np.ndarray) -> dict[int, np.ndarray]:
        """A guess for each single branch, kept only if it balances every bus of the changed grid.

        The guess is a transfer across the branch in the intact grid, so the other flows follow from angles.
        """
        transfers, own = self._incidence[lost].T.toarray(), (lost, np.arange(len(lost)))
        flows = self._network.flow_changes(transfers)
        elsewhere, flows[own] = 1 - flows[own], 0.0
        flows /= np.where(np.abs(elsewhere) > _LEAST_PART_ELSEWHERE, elsewhere, np.inf)
        solves = np.abs(self._incidence.T @ flows - transfers).max(axis=0, initial=0) <= _IMBALANCE
        return {int(lost[at]): flows[None, :, at].copy() for at in np.flatnonzero(solves)}

    def _detours_in_rebuilt_grid(self, lost: list[int]) -> np.ndarray | None:
        """None if the outage splits an island."""
        remains = np.ones(len(self._case.branches), bool)
        remains[lost] = False
        starts, ends = self._ends[:, remains]
        links = sparse.coo_array((np.ones(len(starts)), (starts, ends)), shape=(len(self._case.buses),) * 2)
        if connected_components(links, directed=False)[0] > self._case.buses["is_reference"].sum():
            return None
        changed = Network(replace(self._case, branches=self._case.branches[remains]))
        detours = np.zeros((len(lost), len(remains)))
        detours[:, remains] = changed.flow_changes(self._incidence[lost].T.toarray()).T
        return detours


def _ratings_mw(case: Case, security: Security, normal_mw: np.ndarray) -> np.ndarray:
    """By branch: its limit after an outage, or infinity if it is not watched."""
    branches, rating = case.branches, security.rating
    limit_mw = (
        np.fmax(normal_mw, branches[f"{rating}_mw"].to_numpy(float))
        if isinstance(rating, str)
        else rating * normal_mw
    )
    is_watched = np.isin(branches["branch"], security.watch or branches["branch"])
    for end in ("from_bus", "to_bus") if security.watch_min_kv else ():
        is_watched &= (
            case.buses["base_kv"].to_numpy()[bus_positions(case, branches[end])] >= security.watch_min_kv
        )
    return np.where(is_watched, limit_mw, np.inf)
