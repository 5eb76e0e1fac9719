"""One model being searched, with the best candidate and bound so far. The methods take turns on it."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

from battopf.lp.checked import CheckedSolver
from battopf.lp.clock import Stopped
from battopf.lp.program import Changes, Infeasible
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding, Separator, Together
from battopf.solver.methods.cutting_planes import Round, cutting_planes
from battopf.solver.methods.run import Run
from battopf.solver.plan import Outcome, least_bound, within_gap
from battopf.solver.strategy import Method

# What may end a search early: no solution, the deadline, or numbers that a solver could not handle.
ENDINGS = (Infeasible, Stopped, ArithmeticError)


class Role(NamedTuple):
    """What a model's solutions are worth. An exact model gives both plans and a bound."""

    gives_plans: bool = True
    gives_bound: bool = True
    first_plan_only: bool = False
    """Whether branching ends at the first plan."""
    part_of_gap: float = 1.0
    """What this model's own gap may take, where a plan from one model must meet the bound from another."""


EXACT = Role()


class Search:
    def __init__(self, model: Model, run: Run, known: Outcome | None = None, role: Role = EXACT) -> None:
        """`known` has a plan or a cutoff to beat, a bound, and a basis to start from."""
        self.model, self.run, self.role, self.known = model, run, role, known or Outcome(model.problem)
        sifts = run.strategy.uses(Method.SIFTING)
        self.solver = CheckedSolver(model.program, run.strategy.solver, sifts, self.known.basis)
        self.convex: list[Separator] = [*model.limits, *model.cost_cuts]
        self.objective_of: Callable[[Candidate], float] = model.cost
        self.wants_prices = True
        self.best: Candidate | None = None
        """None until a candidate is as good as what is known."""
        self.objective, self.bound = self.known.objective, self.known.bound
        self.stop_reason: str | None = None
        self.nodes_left = run.strategy.node_budget
        self._first: Candidate | None = None

    def changes(self) -> Changes:
        return Changes(self.model.program)

    def solve(self) -> Candidate:
        """The master, with its binaries relaxed. The first time, it takes in the lines that bound before."""
        candidate = self.solver.solve_relaxed(self.run.clock)
        if self._first is None:
            self._first = candidate
            if self.model.network.monitor(self.run.binding, candidate):
                return self.solve()
        return candidate

    def rounds(
        self, step: str, disjunctions: Separator | None = None, offers: bool = False, bounds: bool = False
    ) -> Iterator[Round]:
        """The cutting-plane loop, with a line of progress for each round, which `step` names.

        With `offers`, a candidate that violates nothing is kept as a plan. With `bounds`, the master is a
        relaxation, so that each round raises the lower bound.
        """
        for made in cutting_planes(self.solve, Together(self.convex), disjunctions or Together([])):
            if bounds:
                self.raise_bound(made.candidate.bound)
            self.record(step, made.finding)
            if offers and made.saw_disjunctions:
                self.offer(made.candidate, made.finding)
            yield made

    def restriction(self, anchor: Candidate, changes: Changes) -> Separator:
        """With each disjunction settled the anchor's way, whatever the loop ends at is a plan."""
        return Together([family.restrict(anchor, changes) for family in self.model.disjunctions])

    def offer(self, candidate: Candidate, finding: Finding) -> None:
        """Keep a candidate that violates nothing. A tie goes to the later one, whose duals have seen more.

        Rounding may leave a violation that no cut removes. Up to half of certification's, it is a plan.
        """
        may_overrun = self.model.master.penalties and not finding.cuts
        if may_overrun or finding.violation <= (TOLERANCE if finding.cuts else 5 * TOLERANCE):
            if (objective := self.objective_of(candidate)) <= self.objective + 1e-8 * abs(self.objective):
                self.best, self.objective = candidate, objective
            self.keep_binding_lines(candidate)

    def keep_binding_lines(self, candidate: Candidate) -> None:
        if candidate.duals is not None:
            self.run.binding.clear()
            self.run.binding.update(self.model.network.binding(candidate))

    def price_by(self, other: Candidate) -> None:
        """The best candidate takes the duals of a relaxation that has about the same cost."""
        self.best = self.best and replace(self.best, duals=other.duals)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def record(self, step: str, finding: Finding) -> None:
        times, bound = self.model.problem.magnification, self.bound if self.role.gives_bound else -math.inf
        in_study_units = finding._replace(violation=finding.violation / times)
        self.run.record(step, bound / times, in_study_units, self.objective / times)

    @contextmanager
    def until_stopped(self) -> Iterator[None]:
        """For a block whose masters are relaxations, so that an infeasible one leaves nothing better."""
        try:
            yield
        except Infeasible:
            if self.role.gives_bound and (self.best or self.known.plan):
                self.stop_reason = "the solver found no solution of a relaxation, though there is a plan"
            else:
                self.raise_bound(self.objective)
        except (Stopped, ArithmeticError) as reason:
            self.stop_reason = str(reason)

    @property
    def gap(self) -> float:
        return self.role.part_of_gap * self._whole_gap

    @property
    def _whole_gap(self) -> float:
        return self.run.strategy.gap_target(self.model.size.binaries)

    @property
    def cutoff(self) -> float:
        """A bound as high as this settles the search."""
        plan = self.objective if self.role.gives_plans else self.known.objective
        whole = least_bound(plan, self._whole_gap) if self.role.gives_bound else math.inf
        return min(least_bound(self.objective, self.gap), whole)

    @property
    def is_settled(self) -> bool:
        meets_known_bound = self.role.gives_plans and within_gap(
            self.objective, self.known.bound, self._whole_gap
        )
        return meets_known_bound or self.bound >= self.cutoff

    @property
    def may_stop_branching(self) -> bool:
        return self.is_settled or (self.role.first_plan_only and bool(self.best or self.known.plan))

    @property
    def may_stop_cutting(self) -> bool:
        """Within the gap, cuts only sharpen a plan's prices, which not every goal needs."""
        if not self.role.gives_plans:
            return within_gap(self.known.objective, self.bound, self._whole_gap)
        return self.is_settled and not ((self.best or self.known.plan) and self.wants_prices)

    def outcome(self) -> Outcome:
        """What was known, with what this model's role lets it add."""
        basis = self._first.basis if self._first else None
        found = replace(self.known, gap=max(self.known.gap, self._whole_gap), basis=basis)
        if self.best and self.role.gives_plans:
            plan = self.model.plan(self.best)
            found = replace(found, plan=plan, objective=self.objective, size=self.model.size)
        if self.role.gives_bound:
            found = replace(found, bound=self.bound, size=found.size if found.plan else self.model.size)
        if self.stop_reason and not self.is_settled:
            is_out_of_nodes = found.is_out_of_nodes or self.nodes_left <= 0
            found = replace(found, stop_reason=self.stop_reason, is_out_of_nodes=is_out_of_nodes)
        return found
