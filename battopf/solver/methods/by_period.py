"""Decomposition by period, by allocating each battery's energy to the periods.

Mostly it is that energy which ties periods together. Once it is allocated, the master falls into one block
for each period and pivots are cheap. That finds nearly every line and generator that matters, and comes close
to the optimum. An allocated master is a restriction, so its cost is no bound, but its cuts are valid.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from battopf.lp.clock import Stopped
from battopf.lp.program import Changes, Infeasible
from battopf.solver.formulation.separation import Candidate, Finding, Together, combined
from battopf.solver.methods.branch_and_repair import restricted_optimum
from battopf.solver.methods.cutting_planes import Round
from battopf.solver.methods.search import Search
from battopf.solver.problem.batteries import ENERGY
from battopf.solver.strategy import Method
from battopf.uncertainty import SIGNS

# The interior point may use this part of the gap.
_PART_OF_GAP = 0.1


def solve_by_period(search: Search, changes: Changes) -> bool:
    """Whether the periods apart give a plan and a bound that meet. If not, they are tied together again."""
    if search.model.batteries.schedule or len(search.model.commitment.choices) or not can_ration(search):
        warm_up(search)
        return False
    if search.run.strategy.uses(Method.INTERIOR_POINT) and not search.model.problem.policy.is_aggregate:
        return _allocate_by_interior_point(search, changes)
    energy, (candidate, finding, *_) = search.model.batteries.energy, _rationed_optimum(search)
    disjunctions = Together(search.model.disjunctions).separate(candidate)
    # The duals of rations are no prices, so the plan has none until a relaxation gives them.
    search.offer(
        replace(candidate, duals=None),
        combined([finding, disjunctions, Finding(energy.violation(candidate))]),
    )
    search.keep_binding_lines(candidate)
    if search.best:
        # The master has no limit on energy at all yet. If that is no cheaper, the rations cost nothing.
        relaxed = search.solve()
        search.raise_bound(relaxed.bound)
        search.record("cut", Finding())
        if search.is_settled:
            search.price_by(relaxed)
            return True
    energy.add_tightest_rows(candidate)
    return False


def warm_up(search: Search) -> None:
    """Rationed rounds for their cuts alone. A model may need its schedule, so a failure proves nothing."""
    if can_ration(search):
        with suppress(Infeasible):
            search.model.batteries.energy.add_tightest_rows(_rationed_optimum(search).candidate)


def can_ration(search: Search) -> bool:
    """Where ramps tie the periods anyway, a warm-up that must hold the schedule at zero saves nothing."""
    problem, batteries = search.model.problem, search.model.batteries
    has_ramps = np.isfinite(problem.generators.ramp_mw_per_hour).any()
    if batteries.schedule and (has_ramps or not problem.allows_zero_schedule):
        return False
    has_no_energy_rows_yet = len(batteries.energy.rows) and (batteries.energy.rows < 0).all()
    return bool(search.run.strategy.uses(Method.RATIONING) and problem.has_errors and has_no_energy_rows_yet)


def ration(search: Search, changes: Changes) -> None:
    """In place of the energy limits: reserve − borrowed ≤ the ration, in each period, and no schedule.

    The ration is the reserve of the largest constant participation factor that the energy allows. Borrowing
    costs as much as a redispatch might, so it is left to where nothing else would do.
    """
    model, problem, own = search.model, search.model.problem, search.model.participation
    at = np.indices((2, problem.periods, len(problem.batteries))).reshape(3, -1)
    side, period, battery = at
    rations = model.sizes.limit(ENERGY, battery, _constant_factors(search)[side, battery] * own.reach_mw[*at])
    # With an upper limit, the basis stays dual feasible when borrowing becomes free again.
    borrowed = model.program.add_columns(len(side), upper=own.reach_mw[*at])
    model.program.add_rows(
        np.column_stack([own.reserve_columns[*at], rations.column, borrowed]),
        np.column_stack([own.reserve_weights[*at], rations.weight, -np.ones(len(side))]),
        upper=rations.constant,
    )
    changes.set(model.program.cost, borrowed, problem.hours[period] * problem.dearest_per_mwh / 2)
    changes.fix(model.batteries.columns, 0.0)
    changes.assign(search, "convex", [each for each in search.convex if each is not model.batteries.energy])


def _rationed_optimum(search: Search) -> Round:
    with search.changes() as changes:
        ration(search, changes)
        *_, last = search.rounds("ration")
    return last


def _constant_factors(search: Search) -> np.ndarray:
    """(side, battery): its room for energy, over the most that it would move if every factor were 1."""
    problem = search.model.problem
    answers = problem.policy.answers_source[: len(problem.batteries)]
    patterns, pattern = np.unique(answers, axis=0, return_inverse=True)
    gains = SIGNS[:, None, None, None] * problem.hours[:, None] * patterns[:, None, :]
    moved_mwh = np.array([[np.sum(own * problem.worst.over_horizon(own)) for own in side] for side in gains])
    room_mwh = np.array([[each.curves.room_mwh(side) for each in problem.batteries] for side in (0, 1)])
    return np.asarray(room_mwh / np.maximum(moved_mwh[:, pattern.ravel()], 1e-9))


def _allocate_by_interior_point(search: Search, changes: Changes) -> bool:
    """An interior point of the tied master gives a bound, and a nearly optimal allocation to plan with.

    The two take turns until they meet, or the rows found with the periods apart no longer raise the bound.
    """
    model, energy, gap = search.model, search.model.batteries.energy, _PART_OF_GAP * search.gap
    energy.add_tightest_rows(search.solve())
    while True:
        for epigraph in (*model.network.monitored.epigraphs, *energy.epigraphs):
            epigraph.dualise()
        try:
            inside = search.solver.solve_interior(search.run.clock, gap)
        except (Infeasible, Stopped):  # the simplex has the last word
            return False
        if inside.bound - search.bound <= gap * max(1.0, abs(inside.bound)):
            return False
        search.raise_bound(inside.bound)
        search.record("cut", Together(search.convex).separate(inside))
        before = search.best
        try:
            with search.changes() as allocation, suppress(Infeasible):
                _allocate_as(inside, search, allocation)
                search.solver.forget_basis()
                restricted_optimum(search, inside, "ration")
        finally:
            if search.best is not before:
                search.price_by(inside)
        if search.is_settled:
            _allocate_as(inside, search, changes)  # what follows needs the periods apart too
            return True


def _allocate_as(inside: Candidate, search: Search, changes: Changes) -> None:
    energy = search.model.batteries.energy
    columns = np.unique([column for each in energy.epigraphs for column in (*each.coupling, each.column)])
    changes.fix(columns.astype(int), np.maximum(inside.x[columns.astype(int)], 0.0))
    changes.switch_off(energy.rows)
