"""What came in each period so far, and what an operator expects from it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battopf.grid.case import Case
from battopf.solver.problem.loads import load_mw, load_sources
from battopf.solver.problem.problem import Problem
from battopf.study import Study
from battopf.study.actual import Actual

# In the study's MW. An error that is written down and read again may lie this far outside W.
ROUNDING_MW = 1e-6


class Outturn(NamedTuple):
    """Arrays are by period, in the problem's units."""

    farms_mw: np.ndarray
    """What each farm can give, before any export limit."""
    load_change_mw: np.ndarray
    """By bus: the load less its forecast."""
    errors_mw: np.ndarray
    """By source of W."""
    is_foreign: np.ndarray
    """Whether some load deviated that W takes for certain."""

    @classmethod
    def of(cls, actual: Actual, problem: Problem, study: Study, case: Case) -> "Outturn":
        """An area's load is spread over its buses as its forecast is."""
        whole_mw, times, so_far = load_mw(study, case), problem.magnification, np.s_[: actual.periods]
        change_mw = np.zeros(whole_mw[so_far].shape)
        for area, total_mw in actual.areas_mw.items():
            own_mw = whole_mw[so_far] * (case.buses["area"].to_numpy() == area)
            forecast_mw = own_mw.sum(axis=1)
            growth = np.divide(total_mw, forecast_mw, out=np.ones(actual.periods), where=forecast_mw != 0) - 1
            change_mw += growth[:, None] * own_mw
        sources, is_certain = load_sources(study, case, whole_mw), np.ones(len(case.buses), bool)
        for source in sources:
            is_certain[source.buses] = False
        farms_mw = (
            times * np.reshape([actual.farms_mw[each.name] for each in study.farms], (-1, actual.periods)).T
        )
        of_loads_mw = [-times * change_mw[:, each.buses].sum(axis=1) for each in sources]
        return cls(
            farms_mw,
            times * change_mw,
            np.column_stack([farms_mw - problem.forecast_mw[so_far], *of_loads_mw]),
            np.abs(change_mw[:, is_certain]).sum(axis=1) > ROUNDING_MW,
        )

    def foreseen(self, problem: Problem) -> Problem:
        """With what came as the forecast."""
        forecast_mw, demand_mw, known = (
            problem.forecast_mw.copy(),
            problem.demand_mw.copy(),
            len(self.farms_mw),
        )
        forecast_mw[:known] = self.farms_mw
        demand_mw[:known] += self.load_change_mw
        return replace(problem, forecast_mw=forecast_mw, demand_mw=demand_mw)

    def expected(self, problem: Problem, periods: slice) -> tuple[np.ndarray, np.ndarray]:
        """The farms' output and the demand. The first period's are known, and its errors are taken to last.

        No farm is expected to give more than W allows, so the afternoon's surplus of sun ends at dusk.
        """
        now = periods.start
        farms_mw = problem.forecast_mw[periods] + self.farms_mw[now] - problem.forecast_mw[now]
        farms_mw = np.clip(farms_mw, 0, problem.highest_mw[periods])
        farms_mw[0] = self.farms_mw[now]
        return farms_mw, problem.demand_mw[periods] + self.load_change_mw[now]
