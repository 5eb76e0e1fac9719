"""One HiGHS model kept alive, and handed new rows and columns in bulk."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from battopf.lp.blocks import basis_from_blocks, new_basis
from battopf.lp.clock import Clock, Stopped
from battopf.lp.program import Infeasible, Program, Solution
from battopf.lp.singletons import Singletons

_Status = highspy.HighsModelStatus
_INFEASIBLE = (_Status.kInfeasible, _Status.kUnboundedOrInfeasible, _Status.kObjectiveBound)
_OPTIONS = {
    "output_flag": False,
    "small_matrix_value": 1e-12,
    # A share's error is multiplied by hundreds of MW before it meets the 1e-4 of certification.
    "primal_feasibility_tolerance": 1e-8,
    "mip_feasibility_tolerance": 1e-7,
}
# After this many new rows there are enough pivots ahead to pay for looking for independent blocks.
_ROWS_FOR_BLOCKS = 200


class HighsBackend:
    def __init__(self, program: Program) -> None:
        self._program = program
        # highspy's type stubs lack the bulk methods.
        self._highs: Any = _new_highs()
        self._blocks_sent, self._singletons = 0, Singletons()
        self._column_limits = self._row_limits = np.empty((2, 0))

    def solve_relaxed(self, clock: Clock, afresh: bool) -> Solution:
        rows_before = self._row_limits.shape[1]
        self._send_changes()
        if afresh or not rows_before:
            self._restart(_first_basis(self._program) if self._program.defining_rows else None)
        elif added := self._row_limits.shape[1] - rows_before:
            self._restart(self._warm_basis(added, clock))
        # A dual objective above every possible cost proves infeasibility, long before it runs off to 1e15.
        highest = self._program.highest_cost()
        self._highs.setOptionValue("objective_bound", highest + abs(highest) / 10 + 1)
        status = _run(self._highs, clock, self._highs.cbSimplexInterrupt)
        if status != _Status.kOptimal and afresh:
            status = self._run_interior_point(clock)
        if status != _Status.kOptimal:
            clock.check()
            raise Stopped(f"HiGHS ended with status {self._highs.modelStatusToString(status)!r}")
        found, objective = self._highs.getSolution(), self._highs.getObjectiveValue()
        duals = self._singletons.unfold(np.array(found.row_dual), np.array(found.col_dual))
        return Solution(np.array(found.col_value), objective, objective, duals)

    def solve_integer(self, clock: Clock, gap: float, cutoff: float) -> Solution:
        """The search runs on a copy, so that the relaxation keeps its basis."""
        self._send_changes()
        search = _new_highs(mip_rel_gap=gap, mip_abs_gap=gap, objective_bound=cutoff)
        _accepted(search.passModel(self._highs.getLp()))
        binaries = np.flatnonzero(self._program.binary()).astype(np.int32)
        _accepted(search.changeColsIntegrality(len(binaries), binaries, np.ones(len(binaries), np.uint8)))
        status = _run(search, clock, search.cbMipInterrupt)
        if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt):
            raise Stopped(f"HiGHS ended with status {search.modelStatusToString(status)!r}")
        found = search.getSolution()
        values = np.array(found.col_value) if found.value_valid else None
        return Solution(values, search.getObjectiveValue(), min(cutoff, search.getInfo().mip_dual_bound))

    def _restart(self, basis: highspy.HighsBasis | None) -> None:
        """HiGHS scales a model once. Cuts change what suits it, and stale scales cost many pivots."""
        self._highs.passModel(self._highs.getLp())
        if basis:
            _accepted(self._highs.setBasis(basis))

    def _warm_basis(self, rows_added: int, clock: Clock) -> highspy.HighsBasis | None:
        last = self._highs.getBasis()
        if not last.valid:
            return None
        return (self._basis_by_blocks(clock) if rows_added >= _ROWS_FOR_BLOCKS else None) or last

    def _basis_by_blocks(self, clock: Clock) -> highspy.HighsBasis | None:
        def optimise(lp: highspy.HighsLp, start: highspy.HighsBasis) -> highspy.HighsBasis:
            block = _new_highs()
            _accepted(block.passModel(lp))
            _accepted(block.setBasis(start))
            return (
                block.getBasis()
                if _run(block, clock, block.cbSimplexInterrupt) == _Status.kOptimal
                else start
            )

        return basis_from_blocks(self._highs, optimise)

    def _run_interior_point(self, clock: Clock) -> highspy.HighsModelStatus:
        """The last resort. It often settles a badly scaled model on which the simplex gives up."""
        self._highs.clearSolver()
        self._highs.setOptionValue("solver", "ipm")
        try:
            return _run(self._highs, clock, self._highs.cbIpmInterrupt)
        finally:
            self._highs.setOptionValue("solver", "choose")

    def _send_changes(self) -> None:
        program, highs = self._program, self._highs
        columns, rows = np.array([program.lower(), program.upper()]), np.array(program.limits())
        old_columns, old_rows = self._column_limits.shape[1], self._row_limits.shape[1]
        entries = program.entries(self._blocks_sent)
        self._singletons.extend(entries, rows.shape[1])
        self._singletons.fold(columns, rows)
        _send_limits(highs.changeColsBounds, self._column_limits, columns)
        _send_limits(highs.changeRowsBounds, self._row_limits, rows)
        shape = (rows.shape[1], columns.shape[1])
        matrix = sparse.csr_array((entries.values, (entries.rows, entries.columns)), shape=shape)
        if count := shape[1] - old_columns:
            block = _compressed(matrix[:old_rows, old_columns:].tocsc())
            _accepted(highs.addCols(count, program.cost()[old_columns:], *columns[:, old_columns:], *block))
        if count := shape[0] - old_rows:
            _accepted(highs.addRows(count, *rows[:, old_rows:], *_compressed(matrix[old_rows:])))
        highs.changeObjectiveOffset(program.constant)
        self._column_limits, self._row_limits, self._blocks_sent = columns, rows, len(program.blocks)


def _new_highs(**options: float) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in (_OPTIONS | options).items():
        _accepted(highs.setOptionValue(name, value))
    return highs


def _first_basis(program: Program) -> highspy.HighsBasis:
    """Defined columns start in the basis. HiGHS would spend one pivot on each."""
    status, (rows, columns) = highspy.HighsBasisStatus, program.size
    column_status, row_status = (
        np.full(columns, status.kNonbasic, object),
        np.full(rows, status.kBasic, object),
    )
    column_status[list(program.defining_rows)] = status.kBasic
    row_status[list(program.defining_rows.values())] = status.kNonbasic
    return new_basis(column_status, row_status)


def _run(highs: highspy.Highs, clock: Clock, interrupts: Any) -> highspy.HighsModelStatus:
    """The callback also gives Python its chance to notice Ctrl-C."""

    def stop_if_asked(event: Any) -> None:
        event.interrupt(clock.interrupted)

    clock.check()
    highs.setOptionValue("time_limit", highs.getRunTime() + clock.remaining_s)
    interrupts.subscribe(stop_if_asked)
    try:
        highs.run()
    finally:
        interrupts.unsubscribe(stop_if_asked)
    if highs.getModelStatus() in _INFEASIBLE:
        raise Infeasible
    return highs.getModelStatus()


def _send_limits(change: Callable[..., Any], sent: np.ndarray, wanted: np.ndarray) -> None:
    changed = np.flatnonzero((sent != wanted[:, : sent.shape[1]]).any(axis=0)).astype(np.int32)
    if len(changed):
        _accepted(change(len(changed), changed, wanted[0, changed], wanted[1, changed]))


def _compressed(block: sparse.csr_array | sparse.csc_array) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    return block.nnz, block.indptr[:-1].astype(np.int32), block.indices.astype(np.int32), block.data


def _accepted(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise Stopped("HiGHS refused part of the model")
