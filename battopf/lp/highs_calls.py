"""Loading a program into HiGHS, running it, and reading what it found."""

from typing import Any

import highspy
import numpy as np

from battopf.lp.arrays import BASIC, LOWER, UPPER, Basis, Lp, Vertex
from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import Infeasible

Status = highspy.HighsModelStatus
_Basis = highspy.HighsBasisStatus
_INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible, Status.kObjectiveBound)
_STATUSES = np.array([_Basis.kLower, _Basis.kBasic, _Basis.kUpper], object)
# The simplex can stall on a nearly infeasible program. A count ends that at the same place on every machine.
LEAST_PIVOTS, _MOST_PIVOTS_PER_ROW = 8000, 6
_OPTIONS = {
    "output_flag": False,
    # A share's error is multiplied by hundreds of MW before it meets the 1e-4 of certification.
    "primal_feasibility_tolerance": 1e-8,
    "mip_feasibility_tolerance": 1e-7,
}


def most_pivots(lp: Lp) -> int:
    return LEAST_PIVOTS + _MOST_PIVOTS_PER_ROW * lp.matrix.shape[0]


def without_columns(lp: Lp) -> Vertex:
    """HiGHS calls such a program empty, whatever its rows ask."""
    if (lp.row_limits * [[1], [-1]] > _OPTIONS["primal_feasibility_tolerance"]).any():
        raise Infeasible
    rows = lp.matrix.shape[0]
    return Vertex(np.zeros(0), np.zeros(rows), Basis(np.zeros(0, int), np.full(rows, BASIC)))


def loaded(lp: Lp, binary: np.ndarray | None = None, **options: float | str) -> Any:
    """Typed as Any, since highspy's stubs lack the bulk methods."""
    highs: Any = highspy.Highs()
    # HiGHS drops smaller entries. It also takes them for rounding in a ray, and with too few it stalls.
    options["small_matrix_value"] = np.abs(lp.matrix.data).min(initial=2e-9) / 2
    for name, value in (_OPTIONS | options).items():
        accepted(highs.setOptionValue(name, value))
    matrix, (rows, columns) = lp.matrix.tocsc(), lp.matrix.shape
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    integer = np.zeros(columns, np.int32) if binary is None else binary.astype(np.int32)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    limits = map(np.ascontiguousarray, (*lp.column_limits, *lp.row_limits))
    accepted(highs.passModel(columns, rows, matrix.nnz, *form, lp.cost, *limits, *entries, integer))
    return highs


def vertex(highs: Any, lp: Lp, status: highspy.HighsModelStatus, clock: Clock) -> Vertex:
    if status != Status.kOptimal:
        clock.check()
        raise Stopped(f"HiGHS ended with status {highs.modelStatusToString(status)!r}")
    found, basis = highs.getSolution(), highs.getBasis()
    columns = _statuses(basis.col_status, found.col_value, found.col_dual, lp.column_limits)
    rows = _statuses(basis.row_status, found.row_value, found.row_dual, lp.row_limits)
    return Vertex(np.array(found.col_value), np.array(found.row_dual), Basis(columns, rows))


def _statuses(given: list[Any], values: list[float], duals: list[float], limits: np.ndarray) -> np.ndarray:
    below, above = np.abs(limits - values)
    side = np.where(np.where(below == above, np.less(duals, 0), above < below), UPPER, LOWER)
    return np.where(np.fromiter(map(int, given), int, len(given)) == int(_Basis.kBasic), BASIC, side)


def run(highs: highspy.Highs, clock: Clock, interrupts: Any) -> highspy.HighsModelStatus:
    """The callback stops it at the deadline, and gives Python its chance to notice Ctrl-C.

    Only a warm start gets a `time_limit`, since presolve would budget its work by it.
    """
    clock.check()
    if interrupts is not None:
        interrupts.subscribe(lambda event: event.interrupt(not clock.remaining_s))
    highs.run()
    if highs.getModelStatus() == Status.kTimeLimit:
        clock.expire()
    if highs.getModelStatus() in _INFEASIBLE:
        raise Infeasible
    return highs.getModelStatus()


def accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise Stopped("HiGHS refused part of the model")


def set_basis(highs: Any, basis: Basis) -> None:
    """HiGHS completes it if it is singular."""
    start = highspy.HighsBasis()
    start.col_status, start.row_status = (_STATUSES[part].tolist() for part in basis)
    accepted(highs.setBasis(start))


def is_refuted(highs: Any, lp: Lp) -> bool:
    """By its ray, or by duals that prove more than any point could cost. A cold start can take minutes."""
    found = highs.getSolution()
    if len(values := np.array(found.col_value)) != len(lp.cost):
        return False
    if highs.getModelStatus() == Status.kObjectiveBound:
        return lp.bound(np.array(found.row_dual), values) > beyond_any_cost(lp, 0.05)
    return bool(highs.getDualRayExist()[1]) and lp.is_refuted_by(np.array(highs.getDualRay()[2]), values)


def beyond_any_cost(lp: Lp, margin: float) -> float:
    priced = np.flatnonzero(lp.cost)
    highest = float(lp.cost[priced] @ np.where(lp.cost > 0, *lp.column_limits[::-1])[priced])
    return highest + margin * (abs(highest) + 1)
