"""A local search for the caps with the least cost plus worth of what they spill.

The plan that comes back is solved exactly for its caps, and its bound holds for them alone.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product

import numpy as np

from battopf.solver.formulation.cap_tangents import Anchor
from battopf.solver.methods.approximations import optimise
from battopf.solver.methods.caps.step import Proposal, Step, propose, with_spare_factors
from battopf.solver.methods.run import Run
from battopf.solver.plan import Outcome, Plan
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import ANY_PLAN_GAP

_POLISH_GAIN = 1e-4
# With the commitment fixed, steps are worth taking for so many times less gain.
_FINER = 20


def choose_caps(uncapped: Problem, run: Run, least_cost: float) -> Outcome:
    """Descend from each start, then try the simplest caps too. No plan costs less than `least_cost`."""
    search = CapSearch(uncapped, run, least_cost)
    if run.plan_to_beat:
        search.improve_on(run.plan_to_beat)
    search.descend_from_starts()
    search.judge(uncapped.no_surplus_mw)
    if search.wants_more:
        search.judge(uncapped.caps_mw)
    if search.wants_more and (held := without_errors(uncapped, run.for_task(run.task)).plan):
        search.judge(held.caps_mw)
    if run.strategy.cap_jumps:
        search.polish()
    return search.best if search.best.plan else _without_a_plan(uncapped, run)


def better(earlier: Outcome, later: Outcome, uncapped: Problem) -> Outcome:
    """By their plans' cost, plus the worth of what chosen caps spill. A tie goes to the later one."""
    if not (earlier.plan and later.plan):
        return earlier if earlier.plan or (not later.plan and later.bound < earlier.bound) else later
    first, second = (
        plan.cost + (uncapped.spill.worth(plan.caps_mw, uncapped.hours) if uncapped.chooses_caps else 0.0)
        for plan in (earlier.plan, later.plan)
    )
    return later if second <= first + later.gap * abs(first) else earlier


def any_caps(uncapped: Problem, run: Run) -> Outcome:
    """Some plan, found as quickly as may be."""
    if (found := without_errors(uncapped, run)).plan or (
        found := _without_a_plan(uncapped, run)
    ).is_infeasible:
        return found
    hasty = run.with_gap(ANY_PLAN_GAP).with_strategy(tries_every_choice=False)
    return choose_caps(uncapped, hasty, found.bound)


def without_errors(uncapped: Problem, run: Run) -> Outcome:
    """Caps at or below each farm's lowest output leave it no error, so they can be chosen exactly."""
    return optimise(replace(uncapped.capped(uncapped.no_error_mw), may_spill=True), run)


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
        even = uncapped.proportional_factors()[:, :, uncapped.policy.group_of]
        starts = [
            (uncapped.caps_mw, Step.RATIONED),
            (uncapped.no_surplus_mw, Step.FULL),
            (last_resort := uncapped.no_error_mw, Step.FULL),
        ]
        for caps_mw, step in starts:
            proposals = self._descend(Proposal(caps_mw, even, math.inf), step) if self.wants_more else []
            if proposals and (caps_mw is last_resort or not proposals[-1].overruns):
                self._judge_descent(proposals)

    def improve_on(self, plan: Plan) -> None:
        """Take this plan as the best so far, and descend from it."""
        uncapped = self._uncapped
        self.best = Outcome(uncapped.capped(plan.caps_mw), plan, plan.cost)
        self._objective = plan.cost + uncapped.spill.worth(plan.caps_mw, uncapped.hours)
        start = Proposal(plan.caps_mw, with_spare_factors(uncapped, plan.factors), math.inf)
        if proposals := self._descend(start, Step.RATIONED):
            self._judge_descent(proposals)

    def polish(self) -> None:
        """Jump where tangents cannot see, then descend again from the best factors, while that pays."""
        uncapped, strategy, before = self._uncapped, self._run.strategy, math.inf
        while self.best.plan and before - self._objective > _POLISH_GAIN * max(1.0, abs(self._objective)):
            before, moves = self._objective, self._moves()
            for at, level_mw in islice(moves, strategy.cap_jumps):
                caps_mw = self.best.plan.caps_mw.copy()
                caps_mw[at] = level_mw[at]
                self.judge(caps_mw)
            factors = with_spare_factors(uncapped, self.best.plan.factors)
            for caps_mw in (self.best.plan.caps_mw, uncapped.caps_mw):
                if proposals := self._steps(
                    Proposal(caps_mw, factors, math.inf), Step.FULL, strategy.cap_steps
                ):
                    self._judge_descent(proposals)

    def _moves(self) -> Iterator[tuple[tuple[slice | int, ...], np.ndarray]]:
        """Each period, each farm, then each farm in each period, to the caps of each start."""
        uncapped, (periods, farms) = self._uncapped, self._uncapped.caps_mw.shape
        whole = [np.s_[period, :] for period in range(periods)] + [np.s_[:, farm] for farm in range(farms)]
        places = [*whole, *np.ndindex(periods, farms)]
        return product(places, (uncapped.no_error_mw, uncapped.no_surplus_mw, uncapped.caps_mw))

    def judge(self, caps_mw: np.ndarray, start: Outcome | None = None) -> None:
        """Solve exactly for these caps, but only as far as they might beat the best. `start` has a plan."""
        worth = self._uncapped.spill.worth(caps_mw, self._uncapped.hours)
        run = self._run.for_task(self._run.task)
        is_new = not any(np.allclose(caps_mw, tried, rtol=1e-9, atol=0) for tried in self._tried)
        if is_new and self._least_cost + worth < self._objective:
            self._tried.append(caps_mw)
            problem = self._uncapped.capped(caps_mw)
            known = Outcome(problem, objective=self._objective - worth)
            if start and start.objective < known.objective:
                known = Outcome(problem, start.plan, start.objective, size=start.size)
            found = optimise(problem, run, known)
            if found.plan and found.objective + worth < self._objective:
                self.best, self._objective, self._run.rounds[:] = found, found.objective + worth, run.rounds

    def _descend(self, start: Proposal, step: Step) -> list[Proposal]:
        """Where steps with a schedule are dear, quick ones without it go most of the way."""
        uncapped, strategy = self._uncapped, self._run.strategy
        may_stand = strategy.rough_cap_steps and uncapped.is_scheduled and uncapped.allows_zero_schedule
        if may_stand and (near := self._steps(start, Step.UNSCHEDULED, strategy.cap_steps)):
            return self._steps(near[-1], step, 1)
        return self._steps(start, step, strategy.cap_steps)

    def _judge_commitment(self, last: Proposal) -> bool:
        """Steps leave units partly on, and caps that just suit those may suit no whole commitment.

        So one more step commits them, and the descent goes on with that commitment, where steps are quick.
        Its plan is the one to beat when the commitment is set free again, under the caps that it ends at.
        Returns whether it had a plan.
        """
        strategy, run = self._run.strategy, self._run.for_task(f"{self._run.task} caps")
        whole = propose(Anchor(self._uncapped, last.factors), last.caps_mw, Step.COMMITTING, run)
        if whole is None or whole.on is None:
            return False
        finer = self._run.for_task(self._run.task).with_strategy(
            cap_step_gain=strategy.cap_step_gain / _FINER
        )
        held = CapSearch(self._uncapped.committed(whole.on), finer)
        held._judge_descent([whole, *held._steps(whole, Step.FULL, strategy.cap_steps)])
        if held.best.plan:
            self.judge(held.best.plan.caps_mw, held.best)
        return bool(held.best.plan)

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
        has_choices = self._uncapped.generators.commitment.choices > 0
        if has_choices and self._judge_commitment(proposals[-1]) and not self.wants_more:
            return
        self.judge((last := proposals[-1]).caps_mw)
        for step in (Step.FULL, Step.RESTORATION):
            if not self.best.plan and (safer := self._steps(last, step, 1)):
                self.judge((last := safer[0]).caps_mw)
        for earlier in reversed(proposals[:-1]):
            if self.wants_more and earlier.objective < self._objective - 1e-7 * abs(earlier.objective):
                self.judge(earlier.caps_mw)


def without_controllable_errors(uncapped: Problem) -> Problem:
    """A relaxation: any plan with caps also holds with the controllable farms at their planned output."""
    box_mw = uncapped.errors.box_mw.copy()
    box_mw[:, :, np.flatnonzero(uncapped.controllable)] = 0
    return replace(uncapped, errors=uncapped.errors.within(box_mw), may_spill=True, chooses_caps=False)


def _without_a_plan(uncapped: Problem, run: Run) -> Outcome:
    relaxed = optimise(without_controllable_errors(uncapped).capped(uncapped.caps_mw), run)
    reason = relaxed.stop_reason or "the search for caps found no plan, though some caps may have one"
    return replace(relaxed, plan=None, objective=math.inf, stop_reason=reason)
