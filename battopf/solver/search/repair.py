"""Plans from candidates that break a disjunction, by settling each disjunction one way."""

import math

from battopf.lp.program import Infeasible
from battopf.solver.master.candidate import Candidate
from battopf.solver.search.search import Search


def repair(search: Search, anchor: Candidate) -> Candidate | None:
    """Find a plan near the anchor, then settle the disjunctions that plan's way while it pays."""
    model, outcome = search.model, search.outcome
    cost, repaired = math.inf, None
    while True:
        try:
            repaired = anchor = search.run_restricted(model.disjunctions.restrict(anchor), "repair").candidate
        except Infeasible:
            return repaired
        finally:
            model.disjunctions.release()
            outcome.gap_target = model.gap_target
        before, cost = cost, model.objective(anchor)
        if outcome.settled or before - cost <= outcome.gap_target * max(1.0, abs(cost)) / 10:
            return repaired


def dive(search: Search) -> Candidate:
    """The optimum of one safe restriction. Elastic models need this, since cuts lean on fixed limits."""
    master = search.model.master
    start = Candidate(master, master.solver.solve_relaxed(search.clock))
    return search.run_restricted(search.model.disjunctions.restrict(start), "repair").candidate
