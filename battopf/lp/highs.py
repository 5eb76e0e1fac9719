"""HiGHS, handed whole programs as arrays."""

from contextlib import suppress
from functools import partial
from typing import Any

import highspy
import numpy as np

from battopf.lp.arrays import BASIC, LOWER, UPPER, Basis, Lp, Vertex
from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import ANY_POINT, Infeasible, Program, ProvenInfeasible, Solution, Start
from battopf.lp.sifting import Sifter

_Status, _Basis = highspy.HighsModelStatus, highspy.HighsBasisStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound)
_STATUSES = np.array([_Basis.kLower, _Basis.kBasic, _Basis.kUpper], object)
# Steepest edge takes fewer pivots, but first works out a weight for every row. Only dear pivots repay that.
_STEEPEST_EDGE, _DEVEX = -1, 1
# The simplex can stall on a nearly infeasible program. A count ends that at the same place on every machine.
_LEAST_PIVOTS, _MOST_PIVOTS_PER_ROW = 8000, 6
# The interior-point method costs about as much as this many pivots, or as one for each row.
_PIVOTS_BEFORE_INTERIOR = 4000
# With more, a cold simplex can take minutes over what the interior-point method settles in a second.
_MANY_ROWS = 2000
_OPTIONS = {
    "output_flag": False,
    # A share's error is multiplied by hundreds of MW before it meets the 1e-4 of certification.
    "primal_feasibility_tolerance": 1e-8,
    "mip_feasibility_tolerance": 1e-7,
}
# Restarts, strong branching and searches around a point all serve the gap alone.
_FIRST_POINT = {
    "mip_abs_gap": np.inf,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


class HighsBackend:
    def __init__(self, program: Program, sifts: bool, start: Basis | None) -> None:
        self._program, self._sifts, self._sifter = program, sifts, Sifter(program, sifts, start)

    def solve_relaxed(self, clock: Clock, afresh: bool) -> Solution:
        clock.check()
        if afresh:
            self._sifter = Sifter(self._program, self._sifts, self._sifter.basis)
        found = self._sifter.solve(partial(self._solve, clock, afresh))
        objective = float(self._program.cost() @ found.values + self._program.constant)
        return Solution(found.values, objective, objective, found.duals, found.basis)

    def solve_interior(self, clock: Clock, gap: float) -> Solution:
        lp = self._program.arrays()
        highs = _loaded(lp, solver="ipx", run_crossover="off", ipm_optimality_tolerance=gap)
        if _run(highs, clock, highs.cbIpmInterrupt) == _Status.kInterrupt:
            clock.check()
        if not (found := highs.getSolution()).dual_valid:
            raise Stopped("HiGHS found no interior point")
        objective = float(lp.cost @ found.col_value + self._program.constant)
        return Solution(np.array(found.col_value), objective, objective, np.array(found.row_dual))

    def solve_integer(
        self, clock: Clock, gap: float, cutoff: float, most_nodes: int, start: Start | None
    ) -> Solution:
        program = self._program
        effort = _FIRST_POINT if gap >= ANY_POINT else {"mip_rel_gap": gap, "mip_abs_gap": gap}
        limits = {"objective_bound": cutoff, "mip_max_nodes": min(most_nodes, 2**30)}
        search = _loaded(program.arrays(), program.binary(), **limits, **effort)
        search.changeObjectiveOffset(program.constant)
        if start:
            _accepted(search.setSolution(len(start.columns), start.columns.astype(np.int32), start.values))
        status = _run(search, clock, search.cbMipInterrupt)
        if status not in (_Status.kOptimal, _Status.kInterrupt, _Status.kSolutionLimit):
            raise Stopped(f"HiGHS ended with status {search.modelStatusToString(status)!r}")
        found, info = search.getSolution(), search.getInfo()
        values = np.array(found.col_value if found.value_valid else [])
        bound = min(cutoff, info.mip_dual_bound)
        return Solution(values, search.getObjectiveValue(), bound, nodes=info.mip_node_count)

    def _solve(self, clock: Clock, afresh: bool, lp: Lp, basis: Basis) -> Vertex:
        if not len(lp.cost):
            return _without_columns(lp)
        pricing = _STEEPEST_EDGE if self._sifts else _DEVEX
        return _solve_cold(clock, lp) if afresh else _solve_warm(clock, lp, basis, pricing)


def _solve_warm(clock: Clock, lp: Lp, basis: Basis, pricing: int) -> Vertex:
    """A start that proves far off is dropped. The simplex goes on only if the interior gives no optimum."""
    highs = _for_simplex(lp, simplex_dual_edge_weight_strategy=pricing, time_limit=clock.remaining_s)
    # HiGHS completes the basis if it is singular.
    start = highspy.HighsBasis()
    start.col_status, start.row_status = (_STATUSES[part].tolist() for part in basis)
    _accepted(highs.setBasis(start))
    try:
        status = _pivot(highs, clock, max(_PIVOTS_BEFORE_INTERIOR, lp.matrix.shape[0]))
        if status == _Status.kIterationLimit:
            with suppress(Infeasible, Stopped):
                interior = _for_interior(lp)
                return _vertex(interior, lp, _run(interior, clock, interior.cbIpmInterrupt), clock)
            status = _pivot(highs, clock, _most_pivots(lp))
        return _vertex(highs, lp, status, clock)
    except Infeasible:
        if _is_refuted(highs, lp):
            raise ProvenInfeasible from None
        raise


def _pivot(highs: Any, clock: Clock, most: int) -> highspy.HighsModelStatus:
    """A few pivots end soon enough for Ctrl-C, which saves a call into Python at each."""
    _accepted(highs.setOptionValue("simplex_iteration_limit", most))
    return _run(highs, clock, highs.cbSimplexInterrupt if most > _LEAST_PIVOTS else None)


def _is_refuted(highs: Any, lp: Lp) -> bool:
    """By its ray, or by duals that prove more than any point could cost. A cold start can take minutes."""
    found = highs.getSolution()
    if len(values := np.array(found.col_value)) != len(lp.cost):
        return False
    if highs.getModelStatus() == _Status.kObjectiveBound:
        return lp.bound(np.array(found.row_dual), values) > _beyond_any_cost(lp, 0.05)
    return bool(highs.getDualRayExist()[1]) and lp.is_refuted_by(np.array(highs.getDualRay()[2]), values)


def _beyond_any_cost(lp: Lp, margin: float) -> float:
    priced = np.flatnonzero(lp.cost)
    highest = float(lp.cost[priced] @ np.where(lp.cost > 0, *lp.column_limits[::-1])[priced])
    return highest + margin * (abs(highest) + 1)


def _solve_cold(clock: Clock, lp: Lp) -> Vertex:
    """By the simplex and the interior-point method. Each often settles what the other gives up on."""
    simplex, interior = _for_simplex(lp), _for_interior(lp)
    ways = [(simplex, simplex.cbSimplexInterrupt), (interior, interior.cbIpmInterrupt)]
    for highs, interrupts in ways[:: -1 if lp.matrix.shape[0] > _MANY_ROWS else 1]:
        if (status := _run(highs, clock, interrupts)) == _Status.kOptimal:
            break
    return _vertex(highs, lp, status, clock)


def _for_simplex(lp: Lp, **options: float) -> Any:
    """A dual objective above every possible cost proves infeasibility, long before it runs off to 1e15."""
    limits = {"simplex_iteration_limit": _most_pivots(lp), "objective_bound": _beyond_any_cost(lp, 0.1)}
    return _loaded(lp, None, **limits, **options)


def _for_interior(lp: Lp) -> Any:
    return _loaded(lp, solver="ipx", simplex_iteration_limit=_LEAST_PIVOTS)


def _most_pivots(lp: Lp) -> int:
    return _LEAST_PIVOTS + _MOST_PIVOTS_PER_ROW * lp.matrix.shape[0]


def _without_columns(lp: Lp) -> Vertex:
    """HiGHS calls such a program empty, whatever its rows ask."""
    if (lp.row_limits * [[1], [-1]] > _OPTIONS["primal_feasibility_tolerance"]).any():
        raise Infeasible
    rows = lp.matrix.shape[0]
    return Vertex(np.zeros(0), np.zeros(rows), Basis(np.zeros(0, int), np.full(rows, BASIC)))


def _loaded(lp: Lp, binary: np.ndarray | None = None, **options: float | str) -> Any:
    """Typed as Any, since highspy's stubs lack the bulk methods."""
    highs: Any = highspy.Highs()
    # HiGHS drops smaller entries. It also takes them for rounding in a ray, and with too few it stalls.
    options["small_matrix_value"] = np.abs(lp.matrix.data).min(initial=2e-9) / 2
    for name, value in (_OPTIONS | options).items():
        _accepted(highs.setOptionValue(name, value))
    matrix, (rows, columns) = lp.matrix.tocsc(), lp.matrix.shape
    entries = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data
    integer = np.zeros(columns, np.int32) if binary is None else binary.astype(np.int32)
    form = int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0
    limits = map(np.ascontiguousarray, (*lp.column_limits, *lp.row_limits))
    _accepted(highs.passModel(columns, rows, matrix.nnz, *form, lp.cost, *limits, *entries, integer))
    return highs


def _vertex(highs: Any, lp: Lp, status: highspy.HighsModelStatus, clock: Clock) -> Vertex:
    if status != _Status.kOptimal:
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


def _run(highs: highspy.Highs, clock: Clock, interrupts: Any) -> highspy.HighsModelStatus:
    """The callback stops it at the deadline, and gives Python its chance to notice Ctrl-C.

    Only a warm start gets a `time_limit`, since presolve would budget its work by it.
    """
    clock.check()
    if interrupts is not None:
        interrupts.subscribe(lambda event: event.interrupt(not clock.remaining_s))
    highs.run()
    if highs.getModelStatus() == _Status.kTimeLimit:
        clock.expire()
    if highs.getModelStatus() in _INFEASIBLE:
        raise Infeasible
    return highs.getModelStatus()


def _accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise Stopped("HiGHS refused part of the model")
