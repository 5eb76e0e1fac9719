"""HiGHS, handed whole programs as arrays."""

from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from battopf.lp.arrays import Basis, Lp, Vertex
from battopf.lp.clock import Clock, Stopped
from battopf.lp.highs_calls import (
    LEAST_PIVOTS,
    Status,
    accepted,
    beyond_any_cost,
    is_refuted,
    loaded,
    most_pivots,
    run,
    set_basis,
    vertex,
    without_columns,
)
from battopf.lp.program import ANY_POINT, Infeasible, Program, ProvenInfeasible, Solution, Start
from battopf.lp.sifting import Sifter

# Steepest edge takes fewer pivots, but first works out a weight for every row. Only dear pivots repay that.
_STEEPEST_EDGE, _DEVEX = -1, 1
# The interior-point method costs about as much as this many pivots, or as one for each row.
_PIVOTS_BEFORE_INTERIOR = 4000
# With more, a cold simplex can take minutes over what the interior-point method settles in a second.
_MANY_ROWS = 2000
# Restarts, strong branching and searches around a point serve only a gap that is hard to close.
_PLAIN_BRANCHING = {
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    **{f"mip_heuristic_run_{name}": False for name in ("rins", "rens", "root_reduced_cost")},
}


class HighsBackend:
    def __init__(self, program: Program, sifts: bool, start: Basis | None, branches_plainly: bool) -> None:
        self._branches_plainly = branches_plainly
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
        highs = loaded(lp, solver="ipx", run_crossover="off", ipm_optimality_tolerance=gap)
        if run(highs, clock, highs.cbIpmInterrupt) == Status.kInterrupt:
            clock.check()
        if not (found := highs.getSolution()).dual_valid:
            raise Stopped("HiGHS found no interior point")
        objective = float(lp.cost @ found.col_value + self._program.constant)
        return Solution(np.array(found.col_value), objective, objective, np.array(found.row_dual))

    def solve_integer(
        self, clock: Clock, gap: float, cutoff: float, most_nodes: int, start: Start | None
    ) -> Solution:
        program = self._program
        effort = {"mip_abs_gap": np.inf} if gap >= ANY_POINT else {"mip_rel_gap": gap, "mip_abs_gap": gap}
        effort |= _PLAIN_BRANCHING if gap >= ANY_POINT or self._branches_plainly else {}
        limits = {"objective_bound": cutoff, "mip_max_nodes": min(most_nodes, 2**30)}
        search = loaded(program.arrays(), program.binary(), **limits, **effort)
        search.changeObjectiveOffset(program.constant)
        if start:
            accepted(search.setSolution(len(start.columns), start.columns.astype(np.int32), start.values))
        search.cbMipInterrupt.subscribe(partial(_tell, clock))
        status = run(search, clock, search.cbMipInterrupt)
        if status not in (Status.kOptimal, Status.kInterrupt, Status.kSolutionLimit):
            raise Stopped(f"HiGHS ended with status {search.modelStatusToString(status)!r}")
        found, info = search.getSolution(), search.getInfo()
        values = np.array(found.col_value if found.value_valid else [])
        bound = min(cutoff, info.mip_dual_bound)
        return Solution(values, search.getObjectiveValue(), bound, nodes=info.mip_node_count)

    def _solve(self, clock: Clock, afresh: bool, lp: Lp, basis: Basis) -> Vertex:
        if not len(lp.cost):
            return without_columns(lp)
        pricing = _STEEPEST_EDGE if self._sifts or self._program.binary().any() else _DEVEX
        return _solve_cold(clock, lp) if afresh else _solve_warm(clock, lp, basis, pricing)


def _tell(clock: Clock, event: Any) -> None:
    found = event.data_out
    clock.tell(found.mip_node_count, found.mip_primal_bound, found.mip_dual_bound)


def _solve_warm(clock: Clock, lp: Lp, basis: Basis, pricing: int) -> Vertex:
    """A start that proves far off is dropped. The simplex goes on only if the interior gives no optimum."""
    highs = _for_simplex(lp, simplex_dual_edge_weight_strategy=pricing, time_limit=clock.remaining_s)
    set_basis(highs, basis)
    try:
        status = _pivot(highs, clock, max(_PIVOTS_BEFORE_INTERIOR, lp.matrix.shape[0]))
        if status == Status.kIterationLimit:
            with suppress(Infeasible, Stopped):
                interior = _for_interior(lp)
                return vertex(interior, lp, run(interior, clock, interior.cbIpmInterrupt), clock)
            status = _pivot(highs, clock, most_pivots(lp))
        return vertex(highs, lp, status, clock)
    except Infeasible:
        if is_refuted(highs, lp):
            raise ProvenInfeasible from None
        raise


def _pivot(highs: Any, clock: Clock, most: int) -> Status:
    """A few pivots end soon enough for Ctrl-C, which saves a call into Python at each."""
    accepted(highs.setOptionValue("simplex_iteration_limit", most))
    return run(highs, clock, highs.cbSimplexInterrupt if most > LEAST_PIVOTS else None)


def _solve_cold(clock: Clock, lp: Lp) -> Vertex:
    """By the simplex and the interior-point method. Each often settles what the other gives up on."""
    simplex, interior = _for_simplex(lp), _for_interior(lp)
    ways = [(simplex, simplex.cbSimplexInterrupt), (interior, interior.cbIpmInterrupt)]
    for highs, interrupts in ways[:: -1 if lp.matrix.shape[0] > _MANY_ROWS else 1]:
        if (status := run(highs, clock, interrupts)) == Status.kOptimal:
            break
    return vertex(highs, lp, status, clock)


def _for_simplex(lp: Lp, **options: float) -> Any:
    """A dual objective above every possible cost proves infeasibility, long before it runs off to 1e15."""
    limits = {"simplex_iteration_limit": most_pivots(lp), "objective_bound": beyond_any_cost(lp, 0.1)}
    return loaded(lp, None, **limits, **options)


def _for_interior(lp: Lp) -> Any:
    return loaded(lp, solver="ipx", simplex_iteration_limit=LEAST_PIVOTS)
