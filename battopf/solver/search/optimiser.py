"""The best plan for a set of a given scale, from the models that a study's controls call for."""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.problem.flows import Flows
from battopf.solver.problem.problem import Problem
from battopf.solver.search.model import Form, Model
from battopf.solver.search.optimum import find_optimum
from battopf.solver.search.outcome import Outcome, Plan
from battopf.solver.search.progress import Progress
from battopf.solver.separators.storage.drift import efficiency_ratio


class Optimiser:
    """Cost models live on from one scale to the next, so each search starts with the lines already found."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.flows = problem, Flows(problem)
        self._scheduled = problem.study.control.battery_schedule and bool(problem.batteries)
        self.exact_form = Form.ENVELOPE if self._scheduled else Form.UNSCHEDULED
        self.cost_model = cache(lambda form: Model(problem, self.flows, form).minimise_cost())

    def cheapest(self, scale: float, progress: Progress) -> Outcome:
        def model(form: Form) -> Model:
            self.cost_model(form).master.fix_scale(scale)
            return self.cost_model(form)

        return self._best(model, progress, has_errors=bool(scale))

    def largest_scale(self, progress: Progress) -> Plan | None:
        """A plan for the largest α·W that has one.

        The curtailment limit max(0, forecast − α·γ⁻) has a kink where it reaches zero. Each search stops at
        the next kink, and one that gets there is repeated with that farm held at zero.
        """
        kinks = np.full(self.problem.forecast_mw.shape, np.inf)
        if self.problem.study.control.curtailment:
            curtailable = (self.problem.shortfall_mw > 0) & (self.problem.forecast_mw > 0)
            np.divide(self.problem.forecast_mw, self.problem.shortfall_mw, out=kinks, where=curtailable)
        best, passed = None, np.zeros(kinks.shape, dtype=bool)
        while plan := self._best(partial(self._scale_model, passed), progress).plan:
            best = plan if best is None or plan.candidate.scale > best.candidate.scale else best
            # A search may stop short of the kink by its gap.
            reached = kinks <= plan.candidate.scale + 2 * plan.model.gap_target
            if not (reached & ~passed).any() or plan.candidate.scale >= 1:
                break
            passed |= reached
        return best

    def _best(self, model: Callable[[Form], Model], progress: Progress, has_errors: bool = True) -> Outcome:
        """The best plan without a schedule goes first, so that switching the schedule on never costs more."""
        incumbent = None
        if self._scheduled:
            with progress.clock.fraction(0.3), progress.without_bounds():
                incumbent = find_optimum(model(Form.UNSCHEDULED), progress).plan
        if self._scheduled and has_errors and self.problem.time_coupled:
            return self._between_bounds(model, progress, incumbent)
        return find_optimum(model(self.exact_form), progress, incumbent)

    def _between_bounds(
        self, model: Callable[[Form], Model], progress: Progress, incumbent: Plan | None
    ) -> Outcome:
        """On a time-coupled set, a relaxation gives the bound, and safe models the plans."""
        with progress.clock.fraction(0.4):
            relaxed = find_optimum(model(Form.LEAST_DRIFT), progress, incumbent)
        outcome = Outcome(incumbent, relaxed.bound, relaxed.gap_target, relaxed.stop_reason)
        for form in self.safe_forms:
            if not outcome.settled:
                with (
                    progress.clock.fraction(1.0 if form is Form.ENVELOPE else 0.6),
                    progress.without_bounds(),
                ):
                    safe = find_optimum(model(form), progress, outcome.plan)
                outcome.plan, outcome.gap_target = safe.plan, max(outcome.gap_target, safe.gap_target)
                outcome.stop_reason = outcome.stop_reason or (None if safe.settled else safe.stop_reason)
        found = "leave a gap to the bound" if outcome.plan else "give no plan, though the study may have one"
        cautious = f"on a time-coupled set a battery schedule is planned within safe limits, which {found}"
        outcome.stop_reason = outcome.stop_reason or cautious
        return outcome

    @property
    def safe_forms(self) -> list[Form]:
        """The forms that give plans, the most promising first."""
        flat = any(efficiency_ratio(curves) == 1 for curves in self.problem.batteries)
        return [Form.MOST_DRIFT] * (self._scheduled and flat and self.problem.time_coupled) + [
            self.exact_form
        ]

    def _scale_model(self, held_at_zero: np.ndarray, form: Form) -> Model:
        model = Model(self.problem, self.flows, form)
        master, program = model.master, model.master.program
        master.fix_scale(0.0)
        program.upper()[master.scale], program.cost()[master.scale] = 1.0, -1.0
        present = master.curtailed != NO_COLUMN
        program.upper()[master.curtailed[present & held_at_zero]] = 0.0
        free = present & ~held_at_zero
        columns = np.column_stack([master.curtailed[free], np.full(free.sum(), master.scale)])
        weights = np.column_stack([np.ones(free.sum()), self.problem.shortfall_mw[free]])
        program.add_rows(columns, weights, upper=self.problem.forecast_mw[free])
        return model


def round_down(scale: float) -> float:
    """Six decimals, so that the scale as reported is one that has a plan."""
    return math.floor(scale * 1e6 + 1e-3) / 1e6
