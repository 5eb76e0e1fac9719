"""From an explicit study to its plans: problem → strategy → methods → results.

The plans are made in the order of their importance, so that a deadline takes the least important first.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from battopf.grid.case import Case
from battopf.grid.ptdf import ShiftFactors
from battopf.lp.clock import Clock
from battopf.solver.methods.approximations import optimise
from battopf.solver.methods.best_plan import forecast_plan, priced_caps, robust_plan
from battopf.solver.methods.run import Run
from battopf.solver.methods.sites.search import rank_sites
from battopf.solver.plan import Outcome
from battopf.solver.problem.build import build_problem
from battopf.solver.problem.problem import Problem
from battopf.solver.results.claim import TITLES, Claim, Solved, claim
from battopf.solver.results.fallback import fall_back
from battopf.solver.strategy import choose_strategy
from battopf.study import Study
from battopf.study.plan_tables import NOMINAL_DIR, RESERVE_ONLY_DIR, UNSECURED_DIR

_ROBUST = "the robust plan"
# Each further search over binaries starts again, with this many times the nodes.
_MORE_NODES = 8


def solve_study(
    study: Study, case: Case, ptdf: ShiftFactors, show: Callable[[str], None], compared: bool = True
) -> Claim:
    """Unless `compared`, it is the robust plan alone that is wanted."""
    clock = Clock(study.solver.time_limit_s)
    with clock.catching_interrupt():
        problem = build_problem(study, case, ptdf)
        run = Run(choose_strategy(problem, study.solver), clock, show)
        solved = _plan(problem, run, compared)
        _check_bounded(study, solved)
        _go_on_branching(solved, run)
        if solved.robust.plan and problem.sites:
            with clock.task("the ranking of sites"):
                solved.break_even = rank_sites(solved.problem, solved.robust, run)
        # A safe model or a local search may find no plan without proving that there is none.
        may_have_none = solved.robust.is_infeasible or problem.is_scheduled or problem.chooses_caps
        if compared and may_have_none and not solved.robust.plan:
            solved.fallback = fall_back(solved.problem, case, solved.compared[NOMINAL_DIR], run)
    return claim(solved, study, case, run)


def _plan(problem: Problem, run: Run, compared: bool) -> Solved:
    """The plan for the forecast comes first, since it gives the robust one a bound and its first lines."""
    is_certain = not (problem.has_errors or problem.chooses_caps)
    with run.clock.task(_ROBUST if is_certain else TITLES[NOMINAL_DIR]):
        nominal = robust = forecast_plan(problem, run if is_certain else run.for_task("nominal"))
    problem, at_forecast = priced_caps(problem, nominal), replace(run, binding=dict(run.binding))
    if not is_certain:
        with run.clock.task(_ROBUST):
            robust = robust_plan(problem, run, nominal)
    others = {NOMINAL_DIR: nominal}
    if compared and problem.has_errors:
        with run.clock.task(TITLES[RESERVE_ONLY_DIR]):
            others[RESERVE_ONLY_DIR] = _reserve_only(
                problem, at_forecast.for_task("reserve"), nominal, robust
            )
    if compared and problem.contingencies:
        with run.clock.task(TITLES[UNSECURED_DIR]):
            others[UNSECURED_DIR] = forecast_plan(
                replace(problem, contingencies=None), at_forecast.for_task("unsecured")
            )
    return Solved(problem, robust, others)


def _reserve_only(problem: Problem, run: Run, nominal: Outcome, robust: Outcome) -> Outcome:
    """The same set and responders, with the lines checked at the forecast alone."""
    outcome = robust_plan(replace(problem, lines_see_errors=False), run, nominal)
    if problem.chooses_caps and robust.plan and not outcome.plan:
        # Its own search for caps found no plan, but the robust plan's caps are sure to have one.
        return optimise(replace(robust.problem, lines_see_errors=False), run)
    return outcome


def _go_on_branching(solved: Solved, run: Run) -> None:
    """The other plans have had their turn, so now only the deadline ends the robust plan's search."""
    nominal, is_certain = solved.compared[NOMINAL_DIR], solved.robust is solved.compared[NOMINAL_DIR]
    with run.clock.task(_ROBUST):
        while (last := solved.robust).is_out_of_nodes and not last.is_settled and run.clock.remaining_s:
            run = run.with_strategy(node_budget=_MORE_NODES * run.strategy.node_budget)
            solved.robust = (
                optimise(last.problem, run, last) if last.plan else robust_plan(solved.problem, run, nominal)
            )
    if is_certain:
        solved.compared[NOMINAL_DIR] = solved.robust


def _check_bounded(study: Study, solved: Solved) -> None:
    plan, most_mw = (
        solved.compared[NOMINAL_DIR].plan,
        0.999 * solved.compared[NOMINAL_DIR].problem.unlimited_mw,
    )
    if plan and np.abs(np.hstack([plan.output_mw, plan.sent_mw])).max(initial=0) >= most_mw:
        fix = "the cost has no minimum, since units without limits can trade for ever. Give them limits."
        raise study.error(("grid", "case"), fix)
