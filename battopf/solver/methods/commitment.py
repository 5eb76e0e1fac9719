"""From a relaxation in which units are partly on, to a commitment."""

from contextlib import suppress

import numpy as np

from battopf.lp.program import Infeasible
from battopf.solver.formulation.separation import Candidate
from battopf.solver.methods.search import Search

_NODES = 200


def committed_near(search: Search, anchor: Candidate) -> Candidate:
    """A relaxation-enforced neighbourhood search: hold what the anchor has decided, and branch on the rest."""
    block = search.model.commitment
    if block.is_decided(anchor):
        return anchor
    part_on = anchor.x[block.choices]
    is_decided = np.abs(part_on - part_on.round()) < 1e-6
    for held in (is_decided, is_decided & (part_on > 0.5), is_decided & False):
        with search.changes() as changes, suppress(Infeasible):
            changes.fix(block.choices[held], part_on[held].round())
            found = search.solver.solve_integer(search.run.clock, search.gap / 4, np.inf, _NODES)
            if len(found.values):
                return found
    raise Infeasible
