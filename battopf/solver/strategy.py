"""Which methods run on a problem, and why. It is chosen once, and written to `solve.json`.

Every choice that depends on the size of a study is made in `choose_strategy`. Budgets count steps or nodes,
never seconds, so the same study takes the same path on any machine.
"""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from battopf.solver.problem.problem import Problem
from battopf.study.records import Solver

CONVEX_GAP, BINARY_GAP = 1e-6, 1e-4
# For a plan that is only to show what is possible.
ANY_PLAN_GAP = 0.1
# Sizes count participation factors: periods × responders × groups of sources. Below this, a master takes
# milliseconds, so the plain methods serve and a search can afford to try everything.
_LARGE = 1000
# Below this, it can even afford dozens of exact solves for the caps.
_TINY = 200
# From here a `general` policy takes many times as long as an aggregate one.
_LARGE_FOR_GENERAL = 2000
# From here a time-coupled `general` master is so degenerate that the simplex cannot finish it.
_TOO_LARGE_FOR_SIMPLEX = 5000
# With fewer generators that can move, sifting costs more than it saves.
_MANY_GENERATORS = 200
# So few choices of on or off can be searched as exactly as a convex study is solved.
_FEW_CHOICES = 100
# Enough for most such studies, and to give the others a good plan to start from.
_NODES_BEFORE_INTEGER_SOLVER = 100
# A commitment that needs no proof gets so many times fewer nodes.
_ROUGHER = 12
# So few sites go into the master faster than they can be priced.
_FEW_SITES = 6


class Method(StrEnum):
    """In the order in which they nest, the outermost first. The comments name their modules in `methods/`."""

    STANDBY = "commitment for the forecast and its fallback together"  # standby
    SITE_PRICING = "pricing of sites"  # sites/
    SUCCESSIVE_LP = "successive LPs for caps"  # caps/
    AGGREGATE_FIRST = "aggregate policy first"  # best_plan
    APPROXIMATIONS = "inner and outer approximation"  # approximations
    INTERIOR_POINT = "decomposition by period, from an interior point"  # by_period
    RATIONING = "decomposition by period, with rationed energy"  # by_period
    CUTTING_PLANES = "cutting planes"  # cutting_planes
    SIFTING = "sifting"  # in lp/
    COMMITMENT = "branch and cut over the commitment"  # commitment
    BRANCH_AND_REPAIR = "branch and repair"  # branch_and_repair
    EVEN_PARTICIPATION = "even participation"  # even_participation


@dataclass(frozen=True)
class Strategy:
    methods: dict[Method, str]
    """Each that the study uses, with the reason."""
    solver: str
    gap: float | None
    """As stated. The default is `CONVEX_GAP`, or `BINARY_GAP` once binaries are in."""
    exact_binaries: int
    """So many do not count as binaries for that default."""
    node_budget: int
    """For one search over binaries. The robust plan gets more after the others have had their turn."""
    rough_commitment_gap: float
    """Of a commitment that only serves to choose caps, or to find the limits in the way."""
    standby_gap: float
    """Of a commitment for re-dispatch, and of the tangents that follow its costs."""
    standby_chords: bool
    """Whether the fallback's costs, which weigh little in that choice, are taken as straight lines."""
    plans_before_bounds: bool
    """With a schedule: find one plan, then only as much bound as the gap needs."""
    first_plan_margin: float
    """The part of each battery's range that this plan may leave unused, which a stated gap has room for."""
    cap_steps: int
    """The most successive LPs from one start."""
    cap_step_gain: float
    """They end sooner when the objective changes by less than this part."""
    cap_jumps: int
    """How many single changes of the best caps are solved exactly, to get out of a local optimum."""
    rough_cap_steps: bool
    """Whether they leave out the schedule at first, and follow batteries and curved costs only roughly."""
    tries_every_choice: bool
    """Of starts for caps, and of sites. Otherwise the first that gives a plan is taken."""
    evens_roughly: bool
    """Whether even participation starts from nothing, and under `general` leaves congested periods alone."""
    cost_guides_diagnosis: bool
    """With no plan: whether the cost keeps the dispatch from wandering over every line meanwhile."""
    bisects_hastily: bool
    """For `max_scale`: whether any plan will do on the way, since a search over the commitment is dear."""
    scale_precision: float
    """Of `max_scale`, where it takes a bisection."""

    def uses(self, method: Method) -> bool:
        return method in self.methods

    def gap_target(self, binaries: int = 0) -> float:
        return (
            (BINARY_GAP if binaries > self.exact_binaries else CONVEX_GAP)
            if self.gap is None
            else max(self.gap, 1e-9)
        )

    @property
    def rough_effort(self) -> tuple[float, int]:
        """The gap and the nodes for a commitment that needs no proof."""
        return self.rough_commitment_gap, self.node_budget // _ROUGHER

    @property
    def standby_effort(self) -> tuple[float, int]:
        """Likewise, for one that real time will live with."""
        return self.standby_gap, self.node_budget // _ROUGHER

    def commitment_nodes(self, problem: Problem) -> int:
        """With no errors, an integer solver's cuts pay, so it takes over sooner."""
        return 2 * self.node_budget if problem.has_errors else _NODES_BEFORE_INTEGER_SOLVER

    @property
    def cost_gap(self) -> float:
        """How closely tangents follow curved costs. A wide gap would leave the prices rough."""
        return min(self.gap_target(), CONVEX_GAP)


def choose_strategy(problem: Problem, settings: Solver) -> Strategy:
    policy, units, sites = problem.policy, problem.generators.units, int(problem.is_site.sum())
    # Sites beyond the first few stay out of the master until they are priced in.
    size = problem.periods * (len(policy.bus) - max(0, sites - _FEW_SITES)) * policy.answers.shape[1]
    movable = np.count_nonzero((units.max_mw > units.min_mw).any(axis=0))
    is_large, is_general = size >= _LARGE, not policy.is_aggregate
    is_tied_by_energy = is_large and problem.periods > 1 and bool(problem.batteries)
    on_or_off = problem.generators.commitment.choices
    choices = {
        Method.STANDBY: (
            bool(problem.real_time) and on_or_off > 0 and problem.has_errors,
            "Real time re-dispatches, so the robust plan's own cost should not alone choose the commitment.",
        ),
        Method.SITE_PRICING: (
            # Caps that suit a few sites can leave the others nothing to earn, so a small study takes all in.
            sites > _FEW_SITES and (is_large or not problem.chooses_caps),
            f"Of {sites} sites, only those that the duals show to pay enter the master.",
        ),
        Method.SUCCESSIVE_LP: (
            problem.chooses_caps,
            "Caps multiply participation factors, so they are found by a local search.",
        ),
        Method.AGGREGATE_FIRST: (
            is_general and size >= _LARGE_FOR_GENERAL and not problem.chooses_caps,
            "An aggregate plan is also a general one. It is quick to find, and shows which lines bind.",
        ),
        Method.APPROXIMATIONS: (
            problem.is_scheduled and problem.is_time_coupled,
            "A schedule on a time-coupled set has no exact model, so plans and bounds come from two.",
        ),
        Method.INTERIOR_POINT: (
            # Sites are priced by exact duals, which an interior point does not give.
            is_tied_by_energy
            and is_general
            and size >= _TOO_LARGE_FOR_SIMPLEX
            and not sites
            and problem.is_time_coupled,
            f"The simplex cannot finish {size:,} participation factors with the periods tied together.",
        ),
        Method.RATIONING: (
            is_tied_by_energy,
            f"With {size:,} participation factors, the first rounds are faster with the periods apart.",
        ),
        Method.CUTTING_PLANES: (True, "A limit enters the master only at the errors that violate it."),
        Method.SIFTING: (
            movable >= _MANY_GENERATORS and settings.name == "highs",
            f"Most of the {movable:,} generators rest at a limit, and stay out of the LP until they move.",
        ),
        Method.COMMITMENT: (
            on_or_off > 0 and settings.name == "highs",
            f"Of {on_or_off:,} choices of on or off, a relaxation leaves few open to branch on.",
        ),
        Method.BRANCH_AND_REPAIR: (
            settings.branching,
            "It runs only where cuts cannot enforce an either-or of a battery or a DC line.",
        ),
        Method.EVEN_PARTICIPATION: (
            problem.has_errors,
            "Where the cost leaves participation factors open, even ones do best outside the set.",
        ),
    }
    return Strategy(
        methods={method: why for method, (is_used, why) in choices.items() if is_used},
        solver=settings.name,
        gap=settings.gap,
        exact_binaries=on_or_off if on_or_off <= _FEW_CHOICES else 0,
        # A large master's root alone takes seconds.
        node_budget=500 if is_large else 20_000,
        rough_commitment_gap=max(settings.gap or 0.0, 0.02 if is_large else BINARY_GAP),
        standby_gap=settings.gap or BINARY_GAP,
        standby_chords=is_large,
        plans_before_bounds=is_large,
        first_plan_margin=min(0.01, 5 * (settings.gap or 0.0)),
        cap_steps=6 if is_large else 8,
        # A step gains at least four times as much as the next would.
        cap_step_gain=max(1e-4 if is_large else 1e-7, 4 * (settings.gap or 0.0)),
        cap_jumps=36 if size < _TINY else 0,
        rough_cap_steps=is_large,
        tries_every_choice=not is_large,
        evens_roughly=is_large,
        cost_guides_diagnosis=is_large,
        bisects_hastily=is_large and on_or_off > 0,
        scale_precision=(1e-2 if on_or_off else 1e-4) if is_large else 1e-6,
    )
