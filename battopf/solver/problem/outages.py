"""Flows after an outage: a line's own, plus distribution factors times those of the lost branches.

Opening a branch is like shifting its phase until it carries nothing. With S the flows per unit of shift,
the factors of an outage O are −S[line, O]·S[O, O]⁻¹. That holds for branches of zero reactance too.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from battopf.grid.network import Network
from battopf.grid.topology import loop_marks, splits
from battopf.solver.problem.problem import Problem
from battopf.study.security import Outage, Security

_LINES_PER_BLOCK = 64
# A line is taken to keep this part of its rating free, until a candidate shows otherwise.
_USUAL_ROOM = 0.15
_TRACE_MW = 1e-7
# The least part of a lost branch's flow that must have somewhere else to go.
_LEAST_DETOUR = 1e-12


class Pairs(NamedTuple):
    """Sorted by line. Lines are positions in the case's table."""

    line: np.ndarray
    outage: np.ndarray
    factors: sparse.csr_array
    """(pair, branch)"""

    def only(self, kept: np.ndarray) -> "Pairs":
        return Pairs(self.line[kept], self.outage[kept], self.factors[kept])


class Outages:
    """Those that are covered. Only the pairs of line and outage that might overload are ever kept."""

    def __init__(self, problem: Problem, security: Security, normal_mw: np.ndarray) -> None:
        self._network = Network(problem.case, problem.case.branches)
        self.names, lost = _covered(problem, security)
        self._lost = np.array([branch for branches in lost for branch in branches], dtype=int)
        sizes = np.array(list(map(len, lost)), dtype=int)
        self._owner = sparse.csr_array(
            (np.ones(len(self._lost)), (np.arange(len(self._lost)), np.arange(len(lost)).repeat(sizes))),
            shape=(len(self._lost), len(lost)),
        )
        self._shifts = self._opening_shifts(problem, lost)
        self.ratings_mw = _emergency_mw(problem, security, normal_mw)
        """By branch; infinite where it is not watched."""
        self._watched = np.flatnonzero(np.isfinite(self.ratings_mw))
        self._sure_room_mw = self.ratings_mw[self._watched] - normal_mw[self._watched]
        self._room_mw = np.maximum(self._sure_room_mw, _USUAL_ROOM * normal_mw[self._watched])
        self._flow_mw = np.where(np.isfinite(normal_mw), normal_mw, 0.0)
        self._pairs: Pairs | None = None

    def near(self, most_mw: np.ndarray) -> Pairs:
        """Every pair that can overload while no branch carries more than this, nor its normal rating."""
        tight = self.ratings_mw[self._watched] - most_mw[self._watched] < self._room_mw - _TRACE_MW
        self._room_mw[tight] = self._sure_room_mw[tight]
        if (busier := most_mw > self._flow_mw)[self._lost].any():
            unrated = busier | (self._flow_mw == 0)
            self._flow_mw[unrated] = 2 * most_mw[unrated] + most_mw.max() / 10
            self._pairs = None
        if self._pairs is None:
            self._pairs = self._screened(np.arange(len(self._watched)), [])
        elif tight.any():
            kept = self._pairs.only(~np.isin(self._pairs.line, self._watched[tight]))
            self._pairs = self._screened(np.flatnonzero(tight), [kept])
        return self._pairs

    def _screened(self, chosen: np.ndarray, parts: list[Pairs]) -> Pairs:
        blocks = np.array_split(chosen, len(chosen) // _LINES_PER_BLOCK + 1)
        line, outage, factors = zip(*parts, *map(self._block, blocks), strict=True)
        joined = Pairs(np.concatenate(line), np.concatenate(outage), sparse.vstack(factors, format="csr"))
        return joined.only(np.argsort(joined.line, kind="stable"))

    def _block(self, chosen: np.ndarray) -> Pairs:
        """A pair is left out if even the most that the outage can add fits into the line's room."""
        lines = self._watched[chosen]
        factors = self._shifts.T @ self._network.circulations(lines)[self._lost]
        added_mw = self._owner.T @ (np.abs(factors) * self._flow_mw[self._lost, None])
        is_lost = self._owner.T @ (self._lost[:, None] == lines) > 0
        at, outage = np.nonzero(((added_mw > self._room_mw[chosen] + _TRACE_MW) & ~is_lost).T)
        slots = self._owner.T.tocsr()[outage].tocoo()
        entries = factors[slots.col, at[slots.row]], (slots.row, self._lost[slots.col])
        return Pairs(lines[at], outage, sparse.csr_array(entries, shape=(len(at), len(self._flow_mw))))

    def _opening_shifts(self, problem: Problem, lost: list[list[int]]) -> sparse.csr_array:
        """−S[O, O]⁻¹ for each outage, along the diagonal."""
        reactance = np.abs(problem.case.branches["reactance_pu"].to_numpy())
        inverses = [np.zeros((0, 0))]
        for first in range(0, len(lost), _LINES_PER_BLOCK):
            block = lost[first : first + _LINES_PER_BLOCK]
            driven, start = self._network.circulations(np.concatenate(block)), 0
            for name, branches in zip(self.names[first:], block, strict=False):
                own, start = driven[branches, start : start + len(branches)], start + len(branches)
                least = abs(own[0, 0]) if len(own) == 1 else np.linalg.svd(own, compute_uv=False)[-1]
                if not least * (reactance[branches].min() or 1.0) > _LEAST_DETOUR:
                    cancel = f"after the outage of {name} the reactances cancel, so the flows are undefined."
                    raise problem.study.error(
                        ("security", "outages"), f"{cancel} List the outages without it."
                    )
                inverses.append(-1 / own if len(own) == 1 else -np.linalg.inv(own))
        sizes = np.array(list(map(len, inverses)))
        rows, columns = (self._owner @ self._owner.T).sorted_indices().nonzero()
        values = np.concatenate([inverse.ravel() for inverse in inverses])
        return sparse.csr_array((values, (rows, columns)), shape=(sizes.sum(),) * 2)


def _covered(problem: Problem, security: Security) -> tuple[list[str], list[list[int]]]:
    rows = problem.case.branches["branch"].tolist()
    listed = (
        [Outage(branches=(row,)) for row in rows] if isinstance(security.outages, str) else security.outages
    )
    position, marks = {row: at for at, row in enumerate(rows)}, loop_marks(problem.case.branches)
    kept = [
        outage
        for outage in listed
        if not (
            outage.generators or outage.other or splits([marks[position[row]] for row in outage.branches])
        )
    ]
    return [outage.title for outage in kept], [[position[row] for row in outage.branches] for outage in kept]


def _emergency_mw(problem: Problem, security: Security, normal_mw: np.ndarray) -> np.ndarray:
    branches, kv = problem.case.branches, problem.case.buses.set_index("bus")["base_kv"]
    if isinstance(security.rating, str):
        ratings_mw = np.maximum(normal_mw, branches[f"{security.rating}_mw"].to_numpy())
    else:
        ratings_mw = security.rating * normal_mw
    if security.watch:
        ratings_mw[~branches["branch"].isin(security.watch)] = np.inf
    if security.watch_min_kv:
        lower_kv = np.minimum(*(kv[branches[end]].to_numpy() for end in ("from_bus", "to_bus")))
        ratings_mw[lower_kv < security.watch_min_kv] = np.inf
    return np.asarray(ratings_mw)
