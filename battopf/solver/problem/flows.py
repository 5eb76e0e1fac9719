"""Flows on the lines that have limits, from the case's shift factors."""

import numpy as np
import pandas as pd

from battopf.solver.problem.loads import spread
from battopf.solver.problem.problem import Problem

# Up to this many shift factors, a product with the columns in use beats a solve over all buses.
_MOST_DENSE_ENTRIES = 5_000_000


class Flows:
    """Line k is branch `branches[k]`. Limits are (side, line): the most forwards, then the most backwards."""

    def __init__(self, problem: Problem) -> None:
        self._problem, factors = problem, problem.factors
        limits_mw = _limits_mw(problem)
        self.branches = np.flatnonzero(np.isfinite(limits_mw).any(axis=0))
        self.limits_mw = limits_mw[:, self.branches]
        self._farm_factors = factors.columns(problem.farm_bus)[self.branches]
        self._load_factors = [self._load_columns(number) for number in range(len(problem.load_sources))]
        self._rows: dict[int, np.ndarray] = {}
        self._columns: dict[bytes, np.ndarray] = {}
        self.last_binding: dict[tuple[int, int, int], np.ndarray] = {}
        """By (line, period, side) that bound in the last plan: its gains, for the next master."""

    def at(self, injections_mw: np.ndarray) -> np.ndarray:
        """(line, k) for injections (bus, k), phase shifters included."""
        factors = self._problem.factors
        return (factors.flows(injections_mw) + factors.shift_flow_mw[:, None])[self.branches]

    def change(self, buses: np.ndarray, injections_mw: np.ndarray) -> np.ndarray:
        """(line, k): the change of flow when these buses inject (len(buses), k) more."""
        factors = self._problem.factors
        if len(buses) * len(self.branches) <= _MOST_DENSE_ENTRIES:
            if buses.tobytes() not in self._columns:
                self._columns[buses.tobytes()] = factors.columns(buses)[self.branches]
            return self._columns[buses.tobytes()] @ injections_mw
        by_bus = np.zeros((len(self._problem.island), injections_mw.shape[1]))
        np.add.at(by_bus, buses, injections_mw)
        return factors.flows(by_bus)[self.branches]

    def of_sources(self, period: int) -> np.ndarray:
        """(line, source): flow per MW of each source's surplus, taken out at the reference bus."""
        if not self._load_factors:
            return self._farm_factors
        return np.column_stack([self._farm_factors, *(columns[:, period] for columns in self._load_factors)])

    def rows(self, lines: list[int]) -> list[np.ndarray]:
        """The shift factors ν of these lines, by bus."""
        if missing := [line for line in dict.fromkeys(lines) if line not in self._rows]:
            self._rows.update(zip(missing, self._problem.factors.rows(self.branches[missing]), strict=True))
        return [self._rows[line] for line in lines]

    def _load_columns(self, number: int) -> np.ndarray:
        problem, source = self._problem, self._problem.load_sources[number]
        by_bus = np.zeros((len(problem.island), problem.periods))
        by_bus[source.buses] = spread(source, problem.load_mw).T
        return problem.factors.flows(by_bus)[self.branches]


def _limits_mw(problem: Problem) -> np.ndarray:
    branches = problem.case.branches
    rating_mw = branches["rate_mw"].to_numpy().copy()
    for pair, limit_mw in problem.study.grid.line_limits_mw.items():
        first, second = map(int, pair.split("-"))
        forwards = (branches["from_bus"] == first) & (branches["to_bus"] == second)
        rating_mw[forwards | (branches["from_bus"] == second) & (branches["to_bus"] == first)] = limit_mw
    return np.minimum(rating_mw, _angle_limits_mw(branches, problem.case.base_mva))


def _angle_limits_mw(branches: pd.DataFrame, base_mva: float) -> np.ndarray:
    """A negative reactance swaps the two ends of the range. With none, the flow does not move the angle."""
    reactance = branches["reactance_pu"].to_numpy()
    angles = branches[["angle_min_rad", "angle_max_rad"]].to_numpy().T - branches["shift_rad"].to_numpy()
    free = np.outer([-np.inf, np.inf], np.ones(len(reactance)))
    flows_mw = np.divide(base_mva * angles, reactance, out=free, where=reactance != 0)
    return np.stack([flows_mw.max(axis=0), -flows_mw.min(axis=0)])
