"""A local search for the caps with the least cost plus worth of what they spill.

The plan that comes back is solved exactly for its caps, and its bound holds for them alone.
"""

import math
from dataclasses import replace

import numpy as np

from battopf.solver.formulation.cap_tangents import Anchor
from battopf.solver.methods.approximations import optimise
from battopf.solver.methods.caps.step import Proposal, Step, propose
from battopf.solver.methods.run import Run
from battopf.solver.plan import Outcome
from battopf.solver.problem.problem import Problem


def choose_caps(uncapped: Problem, run: Run, least_cost: float) -> Outcome:
    """Descend from each start, then try the simplest caps too. No plan costs less than `least_cost`."""
    search = CapSearch(uncapped, run, least_cost)
    search.descend_from_starts()
    search.judge(uncapped.no_surplus_mw)
    if search.wants_more:
        search.judge(uncapped.caps_mw)
    if not search.best.plan:
        # Caps at or below each farm's lowest output leave it no error, so they can be chosen exactly.
        held = optimise(
            replace(uncapped.capped(uncapped.no_error_mw), may_spill=True), run.for_task(run.task)
        )
        search.judge(held.plan.caps_mw if held.plan else uncapped.no_surplus_mw)
    return search.best if search.best.plan else _without_a_plan(uncapped, run)


class CapSearch:
    def __init__(self, uncapped: Problem, run: Run, least_cost: float = -math.inf) -> None:
        self._uncapped, self._run, self._least_cost = uncapped, run, least_cost
        self.best, self._objective, self._tried = Outcome(uncapped), math.inf, list[np.ndarray]()

    @property
    def wants_more(self) -> bool:
        return self._run.strategy.tries_every_choice or not self.best.plan

    def descend_from_starts(self) -> None:
        """No caps, no surplus, and no error at all. The tangents are most cautious far from their anchor."""
        uncapped = self._uncapped
        starts = [
            (uncapped.caps_mw, Step.RATIONED),
            (uncapped.no_surplus_mw, Step.FULL),
            (uncapped.no_error_mw, Step.FULL),
        ]
        for caps_mw, step in starts:
            if self.wants_more and (proposals := self._descend(caps_mw, step)):
                self._judge_descent(proposals)

    def judge(self, caps_mw: np.ndarray) -> None:
        """Solve exactly for these caps, but only as far as they might beat the best."""
        worth, run = self._uncapped.spill_worth(caps_mw), self._run.for_task(self._run.task)
        is_new = not any(np.allclose(caps_mw, tried, rtol=1e-9, atol=0) for tried in self._tried)
        if is_new and self._least_cost + worth < self._objective:
            self._tried.append(caps_mw)
            problem = self._uncapped.capped(caps_mw)
            found = optimise(problem, run, Outcome(problem, objective=self._objective - worth))
            if found.plan and found.objective + worth < self._objective:
                self.best, self._objective, self._run.rounds[:] = found, found.objective + worth, run.rounds

    def _descend(self, caps_mw: np.ndarray, step: Step) -> list[Proposal]:
        """Where steps with a schedule are dear, quick ones without it go most of the way."""
        uncapped, strategy = self._uncapped, self._run.strategy
        start = Proposal(caps_mw, uncapped.proportional_factors()[:, :, uncapped.policy.group_of], math.inf)
        may_stand = strategy.rough_cap_steps and uncapped.is_scheduled and uncapped.may_stand_still
        if may_stand and (near := self._steps(start, Step.UNSCHEDULED, strategy.cap_steps)):
            return self._steps(near[-1], step, 1)
        return self._steps(start, step, strategy.cap_steps)

    def _steps(self, last: Proposal, step: Step, most: int) -> list[Proposal]:
        made, run = list[Proposal](), self._run.for_task(f"{self._run.task} caps")
        while len(made) < most and (
            new := propose(Anchor(self._uncapped, last.factors), last.caps_mw, step, run)
        ):
            change, last = abs(last.objective - new.objective), new
            made.append(new)
            if change <= run.strategy.cap_step_gain * max(1.0, abs(new.objective)):
                break
        return made

    def _judge_descent(self, proposals: list[Proposal]) -> None:
        """Judge the last step's caps. If they have no plan, take safer steps from there.

        Steps may swing, so earlier ones that promised more are judged too.
        """
        self.judge((last := proposals[-1]).caps_mw)
        for step in (Step.FULL, Step.RESTORATION):
            if not self.best.plan and (safer := self._steps(last, step, 1)):
                self.judge((last := safer[0]).caps_mw)
        for earlier in reversed(proposals[:-1]):
            if self.wants_more and earlier.objective < self._objective - 1e-7 * abs(earlier.objective):
                self.judge(earlier.caps_mw)


def _without_a_plan(uncapped: Problem, run: Run) -> Outcome:
    """A relaxation: any plan with caps also holds with the controllable farms at their planned output."""
    limited = uncapped.capped(uncapped.caps_mw)
    box_mw = limited.errors.box_mw.copy()
    box_mw[:, :, np.flatnonzero(limited.controllable)] = 0
    relaxed = optimise(replace(limited, errors=limited.errors.within(box_mw), may_spill=True), run)
    reason = relaxed.stop_reason or "the search for caps found no plan, though some caps may have one"
    return replace(relaxed, plan=None, objective=math.inf, stop_reason=reason)
