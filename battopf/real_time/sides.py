"""An operator's horizon from a study to its set-points: with a certified plan, or as one of its rivals.

A rival commits without a guarantee. Its commitment is searched as long as the robust one, and the same step
re-dispatches it, with no guard.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.grid.ptdf import ShiftFactors
from battopf.lp.clock import Clock
from battopf.real_time.operation import operate
from battopf.real_time.outturn import Outturn
from battopf.real_time.tables import rule_of, setpoint_table
from battopf.solver.formulation.standby import ForecastDispatch
from battopf.solver.methods.commitment import good_commitment
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import Search
from battopf.solver.methods.standby import standby_commitment
from battopf.solver.problem.build import build_problem, in_fixed_order
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import choose_strategy
from battopf.study import Study
from battopf.study.actual import Actual
from battopf.study.sides import FORESIGHT, RESERVE_RULES, ROBUST


class Operator:
    def __init__(self, study: Study, case: Case, ptdf: ShiftFactors, actual: Actual) -> None:
        """`study` is explicit, and has no candidates."""
        self._case, self._settings, ordered = case, study.solver, in_fixed_order(study)
        self.problem = build_problem(ordered, case, ptdf)
        self._outturn = Outturn.of(actual, self.problem, ordered, case)
        self.is_in_time = True
        """False if the deadline cut short a rival's commitment. Steps have no deadline."""

    def guarded(self, plan: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        rule = rule_of(plan, self.problem, self._case)
        return setpoint_table(operate(self.problem, rule.on, self._outturn, rule), self.problem, self._case)

    def unguarded(self, side: str) -> tuple[np.ndarray, pd.DataFrame]:
        """That side's commitment, by (period, generator), and its set-points."""
        problem, outturn = self.problem, self._outturn
        if side == FORESIGHT:
            problem, outturn = (
                outturn.foreseen(problem),
                outturn._replace(load_change_mw=0 * outturn.load_change_mw),
            )
        clock = Clock(self._settings.time_limit_s)
        with clock.task(side):
            on = _commitment(problem, side, Run(choose_strategy(problem, self._settings), clock))
        self.is_in_time = not clock.cut_short
        steps = operate(problem, on, outturn, None, _reserve_mw(problem, side))
        return on, setpoint_table(steps, problem, self._case)


def _commitment(problem: Problem, side: str, run: Run) -> np.ndarray:
    """The robust side comes here when it has no plan, and then commits for the least overrun."""
    if not problem.generators.commitment.choices:
        return problem.generators.commitment.must_be_on
    holds_the_set = side not in (FORESIGHT, *RESERVE_RULES)
    if holds_the_set and (
        found := standby_commitment(replace(problem, lines_see_errors=side == ROBUST), run)
    ):
        return found.on
    added_mw = _reserve_mw(problem, side)
    dispatch = ForecastDispatch(problem.with_more_spinning(added_mw), run.strategy.standby_gap)
    dispatch.storage.count_as_reserve(added_mw)
    best = good_commitment(Search(dispatch.model, run), *run.strategy.standby_effort)
    return dispatch.model.commitment.rounded(best)


def _reserve_mw(problem: Problem, side: str) -> np.ndarray:
    """By period: the further spinning reserve of that side's rule. Batteries count towards it."""
    return np.asarray(RESERVE_RULES.get(side, 0.0) * np.maximum(problem.demand_mw.sum(axis=1), 0))
