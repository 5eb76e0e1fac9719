"""N-1 contingencies, by line outage distribution factors (LODFs).

After an outage a line carries its own flow, plus its LODFs times the flows of the lost branches. Opening a
branch is like shifting its phase until it carries nothing. With S the flows per unit of shift, the LODFs of
an outage O are −S[line, O]·S[O, O]⁻¹. That holds for branches of zero reactance too.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import sparse

from battopf.grid.case import Case
from battopf.grid.topology import loop_marks, splits
from battopf.solver.problem.scaling import Mw, Unscaled
from battopf.study import Study
from battopf.study.security import Outage, Security

_LINES_PER_BLOCK = 64
_TRACE_MW = 1e-7
# The least part of a lost branch's flow that must have somewhere else to go.
_LEAST_DIVERTED = 1e-12


class Pairs(NamedTuple):
    """Pairs of a line and an outage, sorted by line. Lines are positions in the case's table."""

    line: np.ndarray
    outage: np.ndarray
    lodf: sparse.csr_array
    """(pair, branch)"""

    def only(self, kept: np.ndarray) -> "Pairs":
        return Pairs(self.line[kept], self.outage[kept], self.lodf[kept])


class Lodfs:
    """Worked out for a few lines at a time, since a large grid has too many to keep."""

    def __init__(self, study: Study, case: Case, names: list[str], lost: list[list[int]]) -> None:
        from battopf.grid.network import Network  # brings in the sparse LU

        self._network = Network(case, case.branches)
        self.lost = np.array([branch for branches in lost for branch in branches], dtype=int)
        """The branches of every outage, one outage after the other."""
        owners = np.arange(len(lost)).repeat(np.array(list(map(len, lost)), dtype=int))
        self._of_outage = sparse.csr_array(
            (np.ones(len(owners)), (owners, np.arange(len(owners)))), shape=(len(lost), len(owners))
        )
        self._shifts = self._opening_shifts(study, case, names, lost)

    def pairs(self, lines: np.ndarray, flow_mw: np.ndarray, room_mw: np.ndarray) -> Pairs:
        """Those whose outage can add more than the line's room, if no branch carries more than `flow_mw`."""
        lodf = self._shifts.T @ self._network.circulations(lines)[self.lost]
        added_mw = self._of_outage @ (np.abs(lodf) * flow_mw[self.lost, None])
        is_lost = self._of_outage @ (self.lost[:, None] == lines) > 0
        at, outage = np.nonzero(((added_mw > room_mw + _TRACE_MW) & ~is_lost).T)
        slots = self._of_outage[outage].tocoo()
        entries = lodf[slots.col, at[slots.row]], (slots.row, self.lost[slots.col])
        return Pairs(lines[at], outage, sparse.csr_array(entries, shape=(len(at), len(flow_mw))))

    def _opening_shifts(
        self, study: Study, case: Case, names: list[str], lost: list[list[int]]
    ) -> sparse.csr_array:
        """−S[O, O]⁻¹ for each outage, along the diagonal."""
        reactance, inverses = np.abs(case.branches["reactance_pu"].to_numpy()), [np.zeros(0)]
        for first in range(0, len(lost), _LINES_PER_BLOCK):
            block = lost[first : first + _LINES_PER_BLOCK]
            driven, start = self._network.circulations(np.concatenate(block)), 0
            for name, branches in zip(names[first:], block, strict=False):
                own, start = driven[branches, start : start + len(branches)], start + len(branches)
                least = abs(own[0, 0]) if len(own) == 1 else np.linalg.svd(own, compute_uv=False)[-1]
                if not least * (reactance[branches].min() or 1.0) > _LEAST_DIVERTED:
                    cancel = f"after the outage of {name} the reactances cancel, so the flows are undefined."
                    raise study.error(("security", "outages"), f"{cancel} List the outages without it.")
                inverses.append(-1 / own if len(own) == 1 else -np.linalg.inv(own))
        entries = (self._of_outage.T @ self._of_outage).tocsr().sorted_indices().nonzero()
        return sparse.csr_array((np.concatenate(inverses, axis=None), entries), shape=(len(self.lost),) * 2)


@dataclass(frozen=True)
class Contingencies:
    """The outages that are covered: those of branches alone, which split no island. Arrays are by branch."""

    names: Unscaled[list[str]]
    lodfs: Unscaled[Lodfs]
    normal_mw: Mw[np.ndarray]
    emergency_mw: Mw[np.ndarray]
    """Infinite where the study does not watch the branch."""
    emergency_per_normal: Unscaled[float]
    """How far the emergency rating rises with one MW more of normal rating."""
    overload_per_mwh: Unscaled[float | None]
    _flow_mw: Mw[np.ndarray]
    """The most that each branch is taken to carry: its rating, or without one twice the most seen."""
    _screened: Unscaled[list[Pairs]] = field(default_factory=list)

    def pairs(self, most_mw: np.ndarray) -> Pairs:
        """The few that can overload while no branch carries more than this, nor its normal rating."""
        if (busier := most_mw > self._flow_mw)[self.lodfs.lost].any():
            unrated = busier | (self._flow_mw == 0)
            self._flow_mw[unrated] = 2 * most_mw[unrated] + most_mw.max() / 10
            self._screened.clear()
        if not self._screened:
            watched = np.flatnonzero(np.isfinite(self.emergency_mw))
            blocks = np.array_split(watched, len(watched) // _LINES_PER_BLOCK + 1)
            found = (
                self.lodfs.pairs(at, self._flow_mw, self.emergency_mw[at] - self.normal_mw[at])
                for at in blocks
            )
            line, outage, lodf = zip(*found, strict=True)
            self._screened.append(
                Pairs(np.hstack(line), np.hstack(outage), sparse.vstack(lodf, format="csr"))
            )
        return self._screened[0]


def build_contingencies(study: Study, case: Case) -> Contingencies | None:
    if not (security := study.security):
        return None
    names, lost = _covered(case, security)
    normal_mw = case.ratings_mw(study.grid.line_limits_mw)
    return Contingencies(
        names=names,
        lodfs=Lodfs(study, case, names, lost),
        normal_mw=normal_mw,
        emergency_mw=_emergency_mw(case, security, normal_mw),
        emergency_per_normal=1.0 if isinstance(security.rating, str) else security.rating,
        overload_per_mwh=security.overload_cost_per_mwh,
        _flow_mw=np.where(np.isfinite(normal_mw), normal_mw, 0.0),
    )


def _covered(case: Case, security: Security) -> tuple[list[str], list[list[int]]]:
    rows = case.branches["branch"].tolist()
    listed = (
        [Outage(branches=(row,)) for row in rows] if isinstance(security.outages, str) else security.outages
    )
    position, marks = {row: at for at, row in enumerate(rows)}, loop_marks(case.branches)
    kept = [
        outage
        for outage in listed
        if not (
            outage.generators or outage.other or splits([marks[position[row]] for row in outage.branches])
        )
    ]
    return [outage.title for outage in kept], [[position[row] for row in outage.branches] for outage in kept]


def _emergency_mw(case: Case, security: Security, normal_mw: np.ndarray) -> np.ndarray:
    branches, kv = case.branches, case.buses.set_index("bus")["base_kv"]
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
