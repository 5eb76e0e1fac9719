"""Flows from the DC equations themselves, with no shift factors."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from battopf.grid.case import Case


class Network:
    """Solves for the angles, with each island's reference at zero and taking up any imbalance.

    A branch of zero reactance, a tie, fixes its angle difference and has its flow as a further unknown.
    """

    def __init__(self, case: Case) -> None:
        reactance = case.branches["reactance_pu"].to_numpy(float)
        self._shift = case.base_mva * case.branches["shift_rad"].to_numpy(float)[:, None]
        self._incidence = incidence(case)
        _check_islands(case, self._incidence)
        self._susceptance = np.divide(1, reactance, out=np.zeros_like(reactance), where=reactance != 0)
        self._ties = np.flatnonzero(reactance == 0)
        self._free = np.flatnonzero(~case.buses["is_reference"].to_numpy(bool))

        differences = self._incidence[:, self._free]
        tie_flows = sparse.eye_array(len(reactance), format="csr")[:, self._ties]
        line_flows = sparse.diags_array(self._susceptance) @ differences
        self._flows_of_unknowns = sparse.hstack([line_flows, tie_flows], format="csr")
        balance = differences.T @ self._flows_of_unknowns
        tie_angles = sparse.hstack([differences[self._ties], sparse.csr_array((len(self._ties),) * 2)])
        self._factors = splu(sparse.vstack([balance, tie_angles], format="csc")) if len(self._free) else None

    def flow_changes(self, injections_mw: np.ndarray) -> np.ndarray:
        """The flows, by (branch, column), that injections by (bus, column) add."""
        return self._solve(injections_mw, np.zeros((len(self._ties), 1)))

    def flows(self, injections_mw: np.ndarray) -> np.ndarray:
        """The flows with the phase shifters' part."""
        shifted_mw = self._susceptance[:, None] * self._shift
        flows = (
            self._solve(injections_mw + self._incidence.T @ shifted_mw, self._shift[self._ties]) - shifted_mw
        )
        # Reactances span many decades on large grids, so route what the first solve left unbalanced.
        return flows + self.flow_changes(injections_mw - self._incidence.T @ flows)

    def _solve(self, injections_mw: np.ndarray, tie_angles: np.ndarray) -> np.ndarray:
        columns = injections_mw.shape[1]
        if self._factors is None or not columns:
            return np.zeros((len(self._shift), columns))
        known = np.vstack([injections_mw[self._free], np.tile(tie_angles, columns)])
        return self._flows_of_unknowns @ self._factors.solve(known)


def bus_positions(case: Case, buses: "pd.Series | list[int]") -> np.ndarray:
    positions = pd.Index(case.buses["bus"]).get_indexer(pd.Index(buses, dtype="int64"))
    if (positions < 0).any():
        raise ValueError(f"bus {np.asarray(buses)[positions < 0][0]} is not in case {case.name}")
    return positions


def _check_islands(case: Case, incidence: sparse.csr_array) -> None:
    """The solver reads the same labels, so a wrong one would hide an imbalance from both."""
    count, found = connected_components(incidence.T @ incidence, directed=False)
    stated = case.buses["island"].to_numpy(int)
    references = np.bincount(found[case.buses["is_reference"].to_numpy(bool)], minlength=count)
    same_parts = count == len(set(stated)) == len(set(zip(stated, found, strict=True)))
    if not same_parts or (references != 1).any():
        raise ValueError(f"the stored islands of case {case.name} do not follow from its branches")


def incidence(case: Case) -> sparse.csr_array:
    """By (branch, bus): 1 where the branch starts and −1 where it ends."""
    count = len(case.branches)
    ends = np.concatenate([bus_positions(case, case.branches[end]) for end in ("from_bus", "to_bus")])
    entries = (np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends))
    return sparse.csr_array(entries, shape=(count, len(case.buses)))
