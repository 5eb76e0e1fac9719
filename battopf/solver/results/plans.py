"""The three plans that a study compares: for the forecast alone, with reserve only, and robust."""

import math
from dataclasses import replace

import numpy as np

from battopf.solver.problem.flows import Flows
from battopf.solver.problem.problem import Problem
from battopf.solver.search.caps.choice import CapChoice
from battopf.solver.search.equal_plans import with_even_shares
from battopf.solver.search.optimiser import Optimiser
from battopf.solver.search.outcome import Outcome, Plan
from battopf.solver.search.progress import Progress

_MANY_SHARES = 2000
_CAP_PRICE_PER_MEAN_COST = 0.1


class Plans:
    def __init__(self, uncapped: Problem, progress: Progress) -> None:
        self.uncapped, self._progress, self._flows = uncapped, progress, Flows(uncapped)
        self._chooses_caps = uncapped.study.control.output_caps and bool(len(uncapped.farm_bus))
        self.optimiser = Optimiser(uncapped.capped(uncapped.caps_mw), self._flows)
        self.reserve_only = self.unsecured = Outcome()
        if uncapped.security:
            with progress.clock.fraction(0.2):
                self.unsecured = self._unsecured()
        if not (uncapped.errors.deviates.any() or self._chooses_caps):
            self.nominal = self.robust = self._bounded(self.optimiser.cheapest(1.0, progress))
            return
        with progress.clock.fraction(0.5):
            self.nominal = self.robust = self._bounded(self._nominal())
        if self.nominal.bound == math.inf:
            return
        if uncapped.errors.deviates.any():
            with progress.clock.fraction(0.15):
                self.reserve_only = self._reserve_only()
        self.robust = self._robust()

    @property
    def cap_price_per_mwh(self) -> float:
        problem, plan = self.uncapped, self.nominal.plan
        if (stated := problem.study.control.cap_price_per_mwh) is not None:
            return stated
        demand_mwh = problem.hours @ (problem.load_mw.sum(axis=1) + problem.case.buses["shunt_mw"].sum())
        if not plan or demand_mwh <= 0:
            return _CAP_PRICE_PER_MEAN_COST * problem.units.dearest_per_mwh
        return float(_CAP_PRICE_PER_MEAN_COST * abs(plan.cost) / demand_mwh)

    def _nominal(self) -> Outcome:
        """Where caps may be chosen, they may hold a farm below its forecast too."""
        spilling = Optimiser(replace(self.optimiser.problem, may_spill=True), self._flows)
        return (spilling if self._chooses_caps else self.optimiser).cheapest(
            0.0, self._progress.for_task("nominal")
        )

    def _unsecured(self) -> Outcome:
        """With no errors and no outages."""
        problem = replace(self.optimiser.problem, ignores_outages=True, may_spill=self._chooses_caps)
        return Optimiser(problem, self._flows).cheapest(0.0, self._progress.for_task("unsecured"))

    def _reserve_only(self) -> Outcome:
        """The same set, prices, responders and controls, but with the lines checked only at the forecast."""
        problem, progress = replace(self.uncapped, lines_see_errors=False), self._progress.for_task("reserve")
        if self._chooses_caps:
            return with_even_shares(
                CapChoice(problem, self._flows, self.cap_price_per_mwh, progress).best(), progress
            )
        return with_even_shares(
            Optimiser(problem.capped(problem.caps_mw), self._flows).cheapest(1.0, progress), progress
        )

    def _robust(self) -> Outcome:
        progress = self._progress
        if self._chooses_caps:
            robust = CapChoice(self.uncapped, self._flows, self.cap_price_per_mwh, progress).best()
        else:
            simpler = self._aggregate_plan()
            robust = self.optimiser.cheapest(1.0, progress)
            if not robust.settled:
                robust.offer(simpler)
        robust.bound = max(robust.bound, self.nominal.bound)
        return with_even_shares(robust, progress)

    def _aggregate_plan(self) -> Plan | None:
        """With many shares the search may run out of time. Any aggregate plan is also a general one."""
        problem = self.optimiser.problem
        if problem.sharing.one_share or problem.periods * problem.sharing.answers.size < _MANY_SHARES:
            return None
        narrowed = Optimiser(replace(problem, sharing=problem.sharing.aggregated()), self._flows)
        with self._progress.clock.fraction(0.2):
            return narrowed.cheapest(1.0, self._progress.for_task("aggregate")).plan

    def _bounded(self, outcome: Outcome) -> Outcome:
        problem = self.uncapped
        if (
            outcome.plan
            and np.abs(outcome.plan.candidate.output_mw).max(initial=0) >= 0.999 * problem.unlimited_mw
        ):
            fix = "the cost has no minimum, since units without limits can trade for ever. Give them limits."
            raise problem.study.error(("grid", "case"), fix)
        return outcome
