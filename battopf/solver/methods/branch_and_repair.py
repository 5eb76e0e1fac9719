"""Closing the gap of one model: cuts first, then binaries for the either-ors that cuts cannot remove.

A candidate inside the convex hull of a disjunction is out of reach of any valid cut. *Repair* then settles
each disjunction one way, which gives a plan. *Branching* adds binaries for those violated, which raises the
bound. The two take turns.
"""

import math
from functools import partial

from battopf.lp.clock import Stopped
from battopf.lp.program import ANY_POINT, Infeasible, Start
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding, Together
from battopf.solver.methods.commitment import CommitmentTree
from battopf.solver.methods.cutting_planes import Round
from battopf.solver.methods.search import Search
from battopf.solver.plan import least_bound
from battopf.solver.strategy import Method

# Passes of disjunctive cuts that may leave the bound where it was, before branching takes over.
_PATIENCE = 2
# What each call of the integer solver counts against the budget for its root, which is worth many nodes.
_NODES_PER_ROOT = 100
_OUT_OF_NODES = "the search over binaries used up its budget of nodes"


def close_gap(search: Search) -> None:
    """Cut, and branch for what the cuts leave. Then see that the plan's duals are its prices."""
    had_binaries = search.model.size.binaries
    last, passes = _cut(search)
    if search.is_settled:
        # Disjunctive cuts and big-M rows distort the duals. Those of a restricted master are the prices.
        is_distorted = (had_binaries or passes > 1) and last.finding.violation <= TOLERANCE
        needs_prices = is_distorted and not search.may_stop_cutting
    elif _commit_units(search, last.candidate):
        needs_prices = False
    else:
        needs_prices = _branch_and_repair(search, last.candidate) is not search.best
    if search.best and needs_prices:
        repair(search, search.best)


def repair(search: Search, anchor: Candidate) -> Candidate | None:
    """Find a plan near the anchor, then settle the disjunctions that plan's way while it pays."""
    objective, repaired = math.inf, None
    while True:
        try:
            repaired = anchor = restricted_optimum(search, anchor, "repair")
        except Infeasible:
            return repaired
        before, objective = objective, search.objective_of(anchor)
        if search.may_stop_branching or before - objective <= search.gap * max(1.0, abs(objective)) / 10:
            return repaired


def restricted_optimum(search: Search, anchor: Candidate, step: str) -> Candidate:
    with search.changes() as changes:
        *_, last = search.rounds(step, search.restriction(anchor, changes), offers=True)
    return last.candidate


def _cut(search: Search) -> tuple[Round, int]:
    """Cut until nothing is violated or the disjunctive cuts stall. Returns the last round and the passes.

    A pass ends at a round that adds only disjunctive cuts, so that one can judge whether those pay.
    """
    may_branch = search.run.strategy.uses(Method.BRANCH_AND_REPAIR)
    passes, idle_passes, before = 0, 0, search.bound
    for made in search.rounds("cut", Together(search.model.disjunctions), offers=True, bounds=True):
        if not made.convex_cuts:
            gained = search.bound - before > search.gap * max(1.0, abs(search.bound))
            passes, idle_passes, before = passes + 1, 0 if gained else idle_passes + 1, search.bound
        if search.may_stop_cutting or (may_branch and idle_passes >= _PATIENCE):
            break
    return made, passes


def _commit_units(search: Search, root: Candidate) -> bool:
    """Whether branching on the commitment alone was enough."""
    strategy = search.run.strategy
    if not (strategy.uses(Method.COMMITMENT) and len(search.model.commitment.choices)):
        return False
    has_ended = CommitmentTree(search, root).explore(strategy.commitment_nodes(search.model.problem))
    if not has_ended and search.model.problem.has_errors:
        # The rows for errors leave an integer solver's cuts no hold, and make each of its nodes slow.
        search.nodes_left = 0
        raise Stopped(_OUT_OF_NODES)
    return search.may_stop_branching


def _branch_and_repair(search: Search, candidate: Candidate) -> Candidate | None:
    """Returns the last repair.

    Binaries are first enforced to a rough gap. If that leads to no new row, they are enforced to the tight
    one, and if that too leads to none, the search has stalled.
    """
    if not search.run.strategy.uses(Method.BRANCH_AND_REPAIR):
        raise Stopped("the cuts stalled: none removes the candidate, and solver.branching is off")
    model, size, repaired, was_exact = search.model, None, None, False
    while not search.may_stop_branching:
        for family in model.disjunctions:
            family.branch(candidate)
        is_unchanged = size == model.size
        repaired = repair(search, candidate) or repaired
        if search.may_stop_branching:
            break
        if search.nodes_left <= 0:
            raise Stopped(_OUT_OF_NODES)
        if (is_unchanged and was_exact) or not model.size.binaries:
            raise Stopped("the search stalled on rounding: no new row removes the candidate")
        size, gap = model.size, search.gap / 4 if is_unchanged else _rough_gap(search)
        candidate, was_exact = _enforce_binaries(search, gap) or candidate, gap <= search.gap / 4
    return repaired


def _rough_gap(search: Search) -> float:
    """While the search's own gap is wide, a rough point gives new cuts as well as the best one would."""
    if search.objective == math.inf:
        return ANY_POINT
    open_gap = (search.objective - search.bound) / max(1.0, abs(search.objective))
    return (min(open_gap, 2.0) if open_gap > 4 * search.gap else search.gap) / 4


def _show_branching(search: Search, nodes: int, objective: float, bound: float) -> None:
    """Until the solver has a point of its own, its objective is the plan to beat."""
    search.run.show_branching(nodes, min(objective, search.objective), max(bound, search.bound))


def _enforce_binaries(search: Search, gap: float) -> Candidate | None:
    """The master's best integer point that would improve on the plan by more than most of the gap."""
    cutoff, start, units = least_bound(search.objective, 0.9 * search.gap), None, search.model.commitment
    if search.best and search.model.size.binaries == len(units.choices):
        # With only the commitment to choose, the solver does better from a plan than below a cutoff.
        start = Start(units.choices, search.best.x[units.choices].round())
        cutoff, gap = math.inf, 0.9 * search.gap
    try:
        with search.changes() as changes:
            # They are whole anyway, but the solver finds stronger cuts if it is told.
            changes.set(search.model.program.binary, [units.starts, units.stops], True)
            changes.assign(search.run.clock, "on_branching", partial(_show_branching, search))
            candidate = search.solver.solve_integer(search.run.clock, gap, cutoff, search.nodes_left, start)
    except Infeasible:
        search.raise_bound(cutoff)
        search.record("branch", Finding())
        return None
    search.nodes_left -= _NODES_PER_ROOT + candidate.nodes
    search.raise_bound(candidate.bound)
    if not len(candidate.values):
        return None
    finding = Together([*search.convex, *search.model.disjunctions]).separate(candidate)
    search.record("branch", finding)
    search.offer(candidate, finding)
    return candidate
