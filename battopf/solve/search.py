"""The cutting-plane loop, and the branching that finishes what cuts cannot."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

from battopf.solve.candidate import Candidate
from battopf.solve.clock import Stopped
from battopf.solve.evening import prefer_even_shares
from battopf.solve.model import Model
from battopf.solve.program import Infeasible
from battopf.solve.progress import Progress
from battopf.solve.separators import TOLERANCE, Finding, Separator, combined

# Passes of disjunctive cuts that may leave the bound where it was before branching takes over.
_PATIENCE = 2


@dataclass(frozen=True)
class Plan:
    """A candidate that violates nothing, with the model that can price it."""

    model: Model
    candidate: Candidate
    cost: float


@dataclass
class Outcome:
    """The best plan and the best lower bound so far. An infinite bound proves that there is no plan."""

    plan: Plan | None = None
    bound: float = -math.inf
    gap_target: float = 0.0
    stop_reason: str | None = None

    @property
    def settled(self) -> bool:
        if self.plan is None:
            return self.bound == math.inf
        return self.plan.cost - self.bound <= self.gap_target * max(1.0, abs(self.plan.cost))

    def offer(self, plan: Plan | None) -> None:
        """A tie goes to the later plan, whose duals have seen more of the problem."""
        if plan and (self.plan is None or plan.cost <= self.plan.cost + 1e-8 * abs(self.plan.cost)):
            self.plan = plan


class Search:
    def __init__(self, model: Model, progress: Progress, incumbent: Plan | None = None) -> None:
        self._model, self._master, self._progress = model, model.master, progress
        self._clock = progress.clock
        self._outcome = Outcome(incumbent, gap_target=model.gap_target)
        self._disjunctive_cuts = model.binaries
        self._repaired: Candidate | None = None

    def run(self) -> Outcome:
        try:
            self._start_rationed()
            self._close_gap()
        except Infeasible:
            self._outcome.bound = self._outcome.plan.cost if self._outcome.plan else math.inf
        except (Stopped, ArithmeticError) as reason:
            self._outcome.stop_reason = str(reason)
        return self._outcome

    def dive(self) -> Candidate:
        """The optimum of one safe restriction. Elastic models need this, since cuts lean on fixed limits."""
        start = Candidate(self._master, self._master.solver.solve_relaxed(self._clock))
        return self._cutting_planes(self._model.disjunctions.restrict(start), "repair")[0]

    def evened(self, outcome: Outcome) -> Outcome:
        """With the most even shares that keep its dispatch safe. The model is of no use afterwards."""
        plan, self._outcome.bound = outcome.plan, outcome.bound
        if plan and prefer_even_shares(plan.candidate):
            with suppress(Infeasible, Stopped, ArithmeticError):
                found, finding = self._cutting_planes(
                    self._model.disjunctions.restrict(plan.candidate), "even"
                )
                if finding.violation <= TOLERANCE:
                    # Both are optimal, so the first one's duals still price it.
                    solution = replace(plan.candidate.solution, values=found.solution.values)
                    outcome.plan = replace(plan, candidate=Candidate(self._master, solution))
        return outcome

    def _start_rationed(self) -> None:
        rationing = self._model.rationing
        if rationing and self._master.program.lower()[self._master.scale]:
            with rationing.in_force(), suppress(Infeasible):
                self._cutting_planes(self._model.disjunctions, "ration")

    def _close_gap(self) -> None:
        candidate, finding = self._relax()
        if not self._outcome.settled:
            self._branch(candidate)
        elif finding.violation > TOLERANCE or not self._disjunctive_cuts:
            return
        plan = self._outcome.plan
        if plan and plan.model is self._model and plan.candidate is not self._repaired:
            # Only a restricted master has duals that price the plan.
            self._improve(plan.candidate)

    def _branch(self, candidate: Candidate) -> None:
        """Alternate between repairing the candidate into a plan and raising the bound with binaries."""
        if not self._master.problem.study.solver.branching:
            raise Stopped("the cuts stalled: none removes the candidate, and solver.branching is off")
        size = None
        while not self._outcome.settled:
            self._model.disjunctions.branch(candidate)
            stalled = size == self._master.program.size or not self._model.binaries
            self._improve(candidate)
            if self._outcome.settled:
                return
            if stalled:
                raise Stopped("the search stalled on rounding: no new row removes the candidate")
            size = self._master.program.size
            candidate, finished = self._enforce_binaries(candidate)
            size = size if finished else None

    def _cutting_planes(self, disjunctions: Separator, step: str) -> tuple[Candidate, Finding]:
        """The paper's three steps: solve the master, look for violations, add their cuts.

        Disjunctions get their turn once the convex families are met. The loop ends with no cut to add,
        or with the first pass of disjunctive cuts, so that the caller can judge whether they pay.
        """
        previous = None
        while True:
            solution = self._master.solver.solve_relaxed(self._clock)
            candidate = Candidate(self._master, solution)
            if step == "cut":
                self._outcome.bound = max(self._outcome.bound, solution.bound)
            convex = combined([family.separate(candidate) for family in self._model.convex])
            unmoved = previous is not None and candidate.same_as(previous)
            met = convex.violation <= TOLERANCE or not convex.cuts or unmoved
            finding = combined([convex, disjunctions.separate(candidate)]) if met else convex
            self._progress.record(step, self._outcome.bound, finding)
            if met:
                self._offer(candidate, finding)
            if unmoved or not finding.cuts:
                return candidate, Finding(finding.violation, 0)
            if step in ("cut", "ration") and not convex.cuts:
                self._disjunctive_cuts += finding.cuts
                return candidate, finding
            previous = candidate

    def _relax(self) -> tuple[Candidate, Finding]:
        """Cut until nothing is violated or the disjunctive cuts stall."""
        idle_passes, branching = 0, self._master.problem.study.solver.branching
        while True:
            before = self._outcome.bound
            candidate, finding = self._cutting_planes(self._model.disjunctions, "cut")
            gained = self._outcome.bound - before > self._model.gap_target * max(
                1.0, abs(self._outcome.bound)
            )
            idle_passes = 0 if gained else idle_passes + 1
            if not finding.cuts or (branching and idle_passes >= _PATIENCE):
                return candidate, finding

    def _improve(self, anchor: Candidate) -> None:
        """Find a plan near the anchor, then settle the disjunctions that plan's way while it pays."""
        cost = math.inf
        while True:
            try:
                anchor, _ = self._cutting_planes(self._model.disjunctions.restrict(anchor), "repair")
            except Infeasible:
                return
            finally:
                self._model.disjunctions.release()
                self._outcome.gap_target = self._model.gap_target
            self._repaired = anchor
            before, cost = cost, self._model.objective(anchor)
            if self._outcome.settled or before - cost <= self._outcome.gap_target * max(1.0, abs(cost)) / 10:
                return

    def _enforce_binaries(self, fallback: Candidate) -> tuple[Candidate, bool]:
        """The master's best point, and whether the solver finished. Time is kept back for a repair."""
        outcome, gap = self._outcome, self._model.gap_target
        cutoff = (
            outcome.plan.cost - 0.9 * gap * max(1.0, abs(outcome.plan.cost)) if outcome.plan else math.inf
        )
        try:
            with self._clock.fraction(0.7):
                solution = self._master.solver.solve_integer(self._clock, gap / 4, cutoff)
                finished = bool(self._clock.remaining_s)
        except Infeasible:
            outcome.bound = max(outcome.bound, cutoff)
            self._progress.record("branch", outcome.bound, Finding(0.0, 0))
            return fallback, True
        outcome.bound = max(outcome.bound, solution.bound)
        if solution.values is None:
            return fallback, finished
        candidate = Candidate(self._master, solution)
        families = [*self._model.convex, self._model.disjunctions]
        finding = combined([family.separate(candidate) for family in families])
        self._progress.record("branch", outcome.bound, finding)
        self._offer(candidate, finding)
        return candidate, finished

    def _offer(self, candidate: Candidate, finding: Finding) -> None:
        """Rounding may leave a violation that no cut removes. Up to half of certification's, it is a plan."""
        tolerance = TOLERANCE if finding.cuts else 5 * TOLERANCE
        if finding.violation <= tolerance:
            self._outcome.offer(Plan(self._model, candidate, self._model.objective(candidate)))
