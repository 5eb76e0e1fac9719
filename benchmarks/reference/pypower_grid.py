"""A second opinion that shares nothing with battopf: powerio reads the file, and PYPOWER models the grid."""

import warnings
from importlib import import_module
from unittest import mock

import clarabel
import numpy as np
import powerio
from pypower.api import ppoption, rundcopf, rundcpf
from pypower.idx_brch import BR_X, PF
from pypower.idx_gen import PG
from pypower.opf_model import opf_model
from scipy import sparse

from battopf.grid.network import Network
from benchmarks.reference.pypower_dclines import cases_by_direction

# PYPOWER divides by each reactance, so it gets a tiny one in place of zero.
NEARLY_ZERO_PU = 1e-8
_OPTIONS = ppoption(VERBOSE=0, OUT_ALL=0)
_DC_SOLVER = import_module("pypower.dcopf_solver")


def peer_case(path):
    """The case for PYPOWER; None if powerio cannot read it, or says that it passed over a statement."""
    try:
        parsed = powerio.parse(str(path))
    except powerio.PowerIOParseError:
        return None
    if any(note.code == "READ.MATPOWER.INDEXED_ASSIGNMENT" for note in parsed.diagnostics):
        return None
    case = parsed.value.to_ppc()
    case["branch"][case["branch"][:, BR_X] == 0, BR_X] = NEARLY_ZERO_PU
    # With fewer generator columns PYPOWER takes a case for version 1, and drops its angle limits.
    case["gen"] = np.pad(case["gen"], [(0, 0), (0, max(0, 21 - case["gen"].shape[1]))])
    return case | {"hvdc": parsed.value.hvdc}


def flow_difference_mw(case, peer):
    """The largest gap between our flows and PYPOWER's, at the dispatch of its DC power flow."""
    with warnings.catch_warnings(action="ignore"):
        solved, _ = rundcpf(peer, _OPTIONS)
    output = (
        case.generators.assign(mw=solved["gen"][case.generators.generator - 1, PG]).groupby("bus").mw.sum()
    )
    injections = (
        output.reindex(case.buses.bus, fill_value=0).to_numpy() - case.buses.load_mw - case.buses.shunt_mw
    )
    network = Network(case, case.branches)
    flows = network.flows(injections.to_numpy()[:, None])[:, 0] + network.shift_flow_mw
    return float(np.abs(flows - solved["branch"][case.branches.branch - 1, PF]).max())


def peer_cost(peer):
    """The cost of PYPOWER's DC optimal power flow: infinite if infeasible, None if no solver can tell."""
    costs = [_optimum(case) for case in cases_by_direction(peer)]
    return None if None in costs else min(costs)


def _optimum(peer):
    with warnings.catch_warnings(action="ignore"), mock.patch.object(opf_model, "linear_constraints", _rows):
        try:
            # PYPOWER's own solver is slow and never proves infeasibility, so Clarabel tries its model first.
            with mock.patch.object(_DC_SOLVER, "qps_pypower", _solve_qp):
                solved = rundcopf(peer, _OPTIONS)
        except _NoOptimum as stop:
            if str(stop) == "PrimalInfeasible":
                return np.inf
            solved = rundcopf(peer, _OPTIONS)
    return float(solved["f"]) if solved["success"] else None


def _rows(model):
    """PYPOWER's constraints as one matrix. Its own way goes through dense blocks, 40 GB on a large grid."""
    data, index = model.lin["data"], model.var["idx"]
    names = [name for name in model.lin["order"] if model.lin["idx"]["N"][name]]
    identity = sparse.eye(model.var["N"], format="csr")
    blocks = [
        sparse.csr_matrix(data["A"][name])
        @ sparse.vstack([identity[index["i1"][group] : index["iN"][group]] for group in data["vs"][name]])
        for name in names
    ]
    low, high = (np.concatenate([data[side][name] for name in names]) for side in "lu")
    return sparse.vstack(blocks, format="csr"), low, high


class _NoOptimum(Exception):
    pass


def _solve_qp(hessian, linear, matrix, low, high, x_low, x_high, *_):
    """min ½xᵀHx + cᵀx with limits on Ax and on x, called and answered as PYPOWER's `qps_pypower` is."""
    rows = sparse.vstack([matrix, sparse.eye(len(linear))], format="csr")
    lower, upper = np.r_[low, x_low], np.r_[high, x_high]
    equal = lower == upper
    above, below = ~equal & np.isfinite(upper), ~equal & np.isfinite(lower)
    cones = [clarabel.ZeroConeT(int(equal.sum())), clarabel.NonnegativeConeT(int(above.sum() + below.sum()))]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    # On large grids it often stops just short of its own 1e-8. An answer within 1e-6 still serves.
    settings.reduced_tol_gap_abs = settings.reduced_tol_gap_rel = settings.reduced_tol_feas = 1e-6
    scale = max(1.0, np.abs(linear).max())
    found = clarabel.DefaultSolver(
        sparse.triu(hessian, format="csc") / scale,
        linear / scale,
        sparse.vstack([rows[equal], rows[above], -rows[below]], format="csc"),
        np.r_[upper[equal], upper[above], -lower[below]],
        cones,
        settings,
    ).solve()
    if str(found.status) not in ("Solved", "AlmostSolved"):
        raise _NoOptimum(found.status)
    no_duals = {
        "mu_l": np.zeros(len(low)),
        "mu_u": np.zeros(len(low)),
        "lower": 0 * linear,
        "upper": 0 * linear,
    }
    return np.array(found.x), found.obj_val * scale, 1, {}, no_duals
