"""The DC power-flow equations, factorised once."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from battopf.errors import InputError
from battopf.grid.case import Case

# The largest error in a bus's balance, per MW injected at every bus, that still counts as a solution.
_BALANCE_TOLERANCE = 1e-5


def incidence(bus_ids: np.ndarray, branches: pd.DataFrame) -> sparse.csr_array:
    """(branches, buses): +1 at each branch's from bus and −1 at its to bus."""
    count = len(branches)
    ends = pd.Index(bus_ids).get_indexer(np.r_[branches.from_bus, branches.to_bus])
    signs = np.repeat([1.0, -1.0], count)
    return sparse.csr_array((signs, (np.tile(np.arange(count), 2), ends)), shape=(count, len(bus_ids)))


class Network:
    """Shift factors on demand. The unknowns are the angles, and the flow of each tie (zero reactance):

        [ Aᵀ·diag(b)·A   Zᵀ ] [ θ ]   [ injections + Aᵀ·(b·shift) ]
        [ Z              0  ] [ f ] = [ the ties' shifts          ]

    A and Z are the incidence of branches and of ties, less the reference buses; b = 1/x, or 0 on a tie.
    Angles are scaled by the MVA base, so that flows are in MW. Negative reactances and ties make the matrix
    indefinite, hence LU and not Cholesky.
    """

    def __init__(self, case: Case, branches: pd.DataFrame) -> None:
        reactance = branches.reactance_pu.to_numpy()
        ties = np.flatnonzero(reactance == 0)
        susceptance = np.divide(1, reactance, out=np.zeros(len(reactance)), where=reactance != 0)
        self._bus_count = len(case.buses)
        self._free = np.flatnonzero(~case.buses.is_reference.to_numpy())
        ends = incidence(case.buses.bus.to_numpy(), branches)[:, self._free]
        weighted = sparse.diags_array(susceptance) @ ends
        tie_flows = sparse.eye_array(len(reactance), format="csc")[:, ties]
        self._susceptance = susceptance
        self._to_flows = sparse.hstack([weighted, tie_flows], format="csr")
        matrix = sparse.block_array([[ends.T @ weighted, ends[ties].T], [ends[ties], None]], format="csc")
        try:
            self._factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)
            imbalance = ends.T @ self.flows(np.ones((self._bus_count, 1))) - 1
        except RuntimeError:
            imbalance = np.array([np.inf])
        if not np.all(np.abs(imbalance) <= _BALANCE_TOLERANCE):
            raise InputError(
                f"{case.name}: mpc.branch: the reactances cancel, so the flows are undefined. "
                "Check the branches with negative or tiny BR_X."
            )
        shift = case.base_mva * branches.shift_rad.to_numpy()
        unknowns = self._factors.solve(np.r_[ends.T @ (susceptance * shift), shift[ties]])
        self.shift_flow_mw: np.ndarray = self._to_flows @ unknowns - susceptance * shift

    def flows(self, injections_mw: np.ndarray) -> np.ndarray:
        known = np.zeros((self._to_flows.shape[1], *injections_mw.shape[1:]), order="F")
        known[: len(self._free)] = injections_mw[self._free]
        return np.asarray(self._to_flows @ self._factors.solve(known))

    def circulations(self, branches: np.ndarray) -> np.ndarray:
        """(all branches, these): the flows that a unit of phase shift on each drives. It is symmetric."""
        flows = np.asarray(self._to_flows @ self._factors.solve(self._to_flows[branches].toarray().T))
        flows[branches, np.arange(len(branches))] -= self._susceptance[branches]
        return flows

    def columns(self, buses: np.ndarray) -> np.ndarray:
        injections = np.zeros((self._bus_count, len(buses)))
        injections[buses, np.arange(len(buses))] = 1
        return self.flows(injections)

    def rows(self, branches: np.ndarray) -> np.ndarray:
        solved = self._factors.solve(self._to_flows[branches].toarray().T, trans="T")
        rows = np.zeros((len(branches), self._bus_count))
        rows[:, self._free] = solved[: len(self._free)].T
        return rows
