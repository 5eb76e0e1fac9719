"""What a search has found: a plan, and a bound on all others."""

import math
from dataclasses import dataclass

from battopf.solver.master.candidate import Candidate
from battopf.solver.search.model import Model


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
