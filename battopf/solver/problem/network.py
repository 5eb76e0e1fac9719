"""The DC network: line limits, and flows from its power transfer distribution factors (PTDF)."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from battopf.grid.case import Case
from battopf.grid.ptdf import ShiftFactors
from battopf.solver.problem.scaling import Mw, Unscaled
from battopf.study import Study

INTACT = -1
# Up to this many PTDF entries, a product with the columns in use beats a solve over all buses.
_MOST_DENSE_ENTRIES = 5_000_000


@dataclass(frozen=True, order=True)
class FlowConstraint:
    """The limit on one line's flow, in one period and direction: in the intact grid, or after an outage."""

    line: int
    period: int
    side: int
    outage: int = INTACT
    lodfs: tuple[tuple[int, float], ...] = field(default=(), compare=False)
    """Each lost branch, and the part of its flow that this line takes over."""

    def of(self, by_line: "np.ndarray | Mapping[int, np.ndarray]") -> np.ndarray:
        """This flow's value of anything that is linear in the intact flows."""
        return np.asarray(by_line[self.line] + sum(lodf * by_line[lost] for lost, lodf in self.lodfs))


@dataclass(frozen=True)
class Network:
    """Lines are the branches whose flows matter. Line k is the case's branch `branches[k]`."""

    ptdf: Unscaled[ShiftFactors]
    island: Unscaled[np.ndarray]
    """By bus."""
    branches: Unscaled[np.ndarray]
    limits_mw: Mw[np.ndarray]
    """(side, line): the most forwards, then the most backwards."""
    shift_flow_mw: Mw[np.ndarray]
    """By line: what the phase shifters drive."""
    farm_ptdf: Unscaled[np.ndarray]
    """(line, farm)"""
    load_ptdf: Unscaled[list[np.ndarray]]
    """For each area's load error, (line, period)."""
    _rows: Unscaled[dict[int, np.ndarray]] = field(default_factory=dict)
    _columns: Unscaled[dict[bytes, np.ndarray]] = field(default_factory=dict)

    def during(self, periods: slice) -> "Network":
        return replace(self, load_ptdf=[each[:, periods] for each in self.load_ptdf], _columns={})

    def flows_mw(self, injections_mw: np.ndarray) -> np.ndarray:
        """(line, k) for injections (bus, k), phase shifters included."""
        return self.ptdf.flows(injections_mw)[self.branches] + self.shift_flow_mw[:, None]

    def flow_changes(self, buses: np.ndarray, injections: np.ndarray) -> np.ndarray:
        """(line, k): the change of flow when these buses inject (len(buses), k) more."""
        if len(buses) * len(self.branches) <= _MOST_DENSE_ENTRIES:
            if buses.tobytes() not in self._columns:
                self._columns[buses.tobytes()] = self.ptdf.columns(buses)[self.branches].T.copy()
            used = injections.any(axis=1)  # most responders take no part
            return self._columns[buses.tobytes()][used].T @ injections[used]
        by_bus = np.zeros((len(self.island), injections.shape[1]))
        np.add.at(by_bus, buses, injections)
        return self.ptdf.flows(by_bus)[self.branches]

    def source_ptdf(self, period: int) -> np.ndarray:
        """(line, source): flow per MW of each source's surplus, taken out at the reference bus."""
        if not self.load_ptdf:
            return self.farm_ptdf
        return np.column_stack([self.farm_ptdf, *(columns[:, period] for columns in self.load_ptdf)])

    def ptdf_rows(self, constraints: list[FlowConstraint]) -> list[np.ndarray]:
        """Each one's ν, by bus. After an outage, the line's own row plus LODFs times the lost ones'."""
        lines = (line for each in constraints for line in (each.line, *dict(each.lodfs)))
        if missing := [line for line in dict.fromkeys(lines) if line not in self._rows]:
            self._rows.update(zip(missing, self.ptdf.rows(self.branches[missing]), strict=True))
        return [each.of(self._rows) for each in constraints]


def build_network(
    study: Study, case: Case, ptdf: ShiftFactors, farm_bus: np.ndarray, load_spreads: list[np.ndarray]
) -> Network:
    limits_mw = np.minimum(case.ratings_mw(study.grid.line_limits_mw), _angle_limits_mw(case))
    # Under N-1 security any branch may go out, and its flow then matters though it has no limit.
    branches = np.flatnonzero(np.isfinite(limits_mw).any(axis=0) | bool(study.security))
    return Network(
        ptdf=ptdf,
        island=case.buses["island"].to_numpy(),
        branches=branches,
        limits_mw=limits_mw[:, branches],
        shift_flow_mw=ptdf.shift_flow_mw[branches],
        farm_ptdf=ptdf.columns(farm_bus)[branches],
        load_ptdf=[ptdf.flows(spread)[branches] for spread in load_spreads],
    )


def _angle_limits_mw(case: Case) -> np.ndarray:
    """A negative reactance swaps the two ends of the range. With none, the flow does not move the angle."""
    branches = case.branches
    reactance = branches["reactance_pu"].to_numpy()
    angles = branches[["angle_min_rad", "angle_max_rad"]].to_numpy().T - branches["shift_rad"].to_numpy()
    free = np.outer([-np.inf, np.inf], np.ones(len(reactance)))
    flows_mw = np.divide(case.base_mva * angles, reactance, out=free, where=reactance != 0)
    return np.stack([flows_mw.max(axis=0), -flows_mw.min(axis=0)])
