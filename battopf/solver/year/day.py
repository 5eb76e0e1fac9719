"""One day's cost as a function of the sizes that all days share.

A day may add to those sizes for itself, at the whole year's price. That is never cheaper than building more
for all, so it changes no optimum, and the day has a cost and a slope at any sizes.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from battopf.lp.clock import Clock
from battopf.lp.program import Infeasible, Program
from battopf.solver.master.sizes import Sizes, prices_per_year
from battopf.solver.problem.flows import Flows
from battopf.solver.problem.problem import Problem
from battopf.solver.results.plans import Plans
from battopf.solver.search.model import Form, Model
from battopf.solver.search.optimiser import Optimiser
from battopf.solver.search.outcome import Plan
from battopf.solver.search.progress import Progress
from battopf.solver.search.sites.choice import first_sites, relaxed_optimum
from battopf.solver.search.sites.worth import Earnings, Signals, signals


class Cut(NamedTuple):
    """The day's part of the year costs at least `cost + Σ slopes·(sizes − at)`. Sizes are as in `Sizes`."""

    at: np.ndarray
    cost: float
    slopes: np.ndarray
    used: np.ndarray
    """The sizes with what the day added."""
    charged: Signals


class Day:
    def __init__(self, uncapped: Problem, times_a_year: float) -> None:
        self.problem, self._flows = uncapped, Flows(uncapped)
        self.weight = times_a_year / uncapped.magnification
        self._prices = prices_per_year(uncapped.study.batteries) / times_a_year
        self.most = Sizes(Program(), uncapped).most
        self._relaxed: tuple[bytes, Model] | None = None

    def choose_caps(self) -> None:
        """Once, since caps and sizes together would not be convex.

        They are those that suit the grid with nothing built, if that has a plan. Caps that suit some storage
        would make the day need it.
        """
        problem, caps_mw = self.problem, self.problem.caps_mw
        if problem.study.control.output_caps:
            existing = np.array([not battery.build for battery in problem.study.batteries])
            plan = self._plan_with(existing) or self._plan_with(first_sites(problem))
            caps_mw = plan.candidate.caps_mw if plan else problem.no_surplus_mw
        self.problem = problem.capped(caps_mw)
        self._form = Optimiser(self.problem, self._flows).relaxed_form
        self._earnings = Earnings(self.problem, self._flows, self._form, has_errors=True)

    def sites_needed(self, is_in: np.ndarray) -> np.ndarray | None:
        """These sites, or more if it has no plan with them. None if no storage gives it one."""
        for tried in (is_in, np.ones(len(is_in), bool)):
            with suppress(Infeasible):
                return np.asarray(is_in | self.cut(tried, np.zeros(self.most.shape)).used.any(axis=0))
        return None

    def cut(self, is_in: np.ndarray, sizes: np.ndarray) -> Cut:
        """From the day's relaxation, whose master is kept while the sites stay the same."""
        if self._relaxed is None or self._relaxed[0] != is_in.tobytes():
            present = self.problem.with_batteries(np.flatnonzero(is_in))
            self._relaxed = is_in.tobytes(), Model(present, self._flows, self._form).minimise_cost()
        model = self._owning(self._relaxed[1], is_in, sizes)
        found, own = relaxed_optimum(model, self._progress()), model.master.sizes
        lp, slopes, used = model.master.program.arrays(), np.zeros(sizes.shape), np.zeros(sizes.shape)
        reduced = (
            lp.cost - np.asarray(found.solution.duals) @ lp.matrix[: len(np.asarray(found.solution.duals))]
        )
        slopes[:, is_in] = (np.maximum(reduced[own.columns], 0) - own.prices) * own.is_candidate
        used[:, is_in] = found.sizes * own.is_candidate
        cost = found.solution.bound - np.sum(self._prices * sizes)
        charged = signals(model, found, self.problem.sharing.bus[: len(is_in)])
        return Cut(sizes, self.weight * float(cost), self.weight * slopes, used, charged)

    def earnings(self, site: int, charged: Signals, size: np.ndarray) -> np.ndarray:
        return self.weight * self._earnings.slopes(site, charged, size, self._progress().clock)

    def enough(self, is_in: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        """These sizes, raised as far as the day needs for a plan, where its relaxation asked too little."""
        optimiser, raised = (
            Optimiser(self.problem.with_batteries(np.flatnonzero(is_in)), self._flows),
            sizes.copy(),
        )

        def model(form: Form) -> Model:
            return self._owning(optimiser.cost_model(form), is_in, sizes)

        if plan := optimiser.best(model, self._progress()).plan:
            raised[:, is_in] = plan.candidate.sizes * plan.model.master.sizes.is_candidate
        return raised

    def _plan_with(self, is_in: np.ndarray) -> Plan | None:
        few = self.problem.with_batteries(np.flatnonzero(is_in))
        if not few.sharing.answers.any(axis=0).all():
            return None
        return Plans(few.roughly() if is_in.any() else few, self._progress(), compared=False).robust.plan

    def _owning(self, model: Model, is_in: np.ndarray, sizes: np.ndarray) -> Model:
        own, program = model.master.sizes, model.master.program
        own.prices, columns = self._prices[:, is_in], own.columns[:, own.is_candidate]
        for store, values in (
            (program.cost, self._prices),
            (program.lower, sizes),
            (program.upper, self.most),
        ):
            store()[columns] = values[:, is_in][:, own.is_candidate]
        return model

    def _progress(self) -> Progress:
        return Progress("day", Clock(self.problem.study.solver.time_limit_s), lambda line: None)
