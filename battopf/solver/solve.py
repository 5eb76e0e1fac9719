"""From an explicit study to its plans: problem → strategy → methods → results.

The plan for the forecast comes first, since it gives the robust plan a bound and its first lines. The robust
plan follows, and then the others to compare with. Last, the robust plan's search may use all the time left.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from battopf.grid.case import Case
from battopf.grid.ptdf import ShiftFactors
from battopf.lp.clock import Clock
from battopf.solver.methods.approximations import optimise
from battopf.solver.methods.best_plan import forecast_plan, priced_caps, robust_plan
from battopf.solver.methods.caps.search import better
from battopf.solver.methods.run import Run
from battopf.solver.methods.sites.search import rank_sites
from battopf.solver.methods.standby import standby_plan
from battopf.solver.plan import Outcome
from battopf.solver.problem.build import build_problem, in_fixed_order
from battopf.solver.problem.problem import Problem
from battopf.solver.results.claim import TITLES, Claim, Solved, claim
from battopf.solver.results.fallback import fall_back
from battopf.solver.strategy import ANY_PLAN_GAP, Method, choose_strategy
from battopf.study import Study
from battopf.study.plan_tables import NOMINAL_DIR, RESERVE_ONLY_DIR, UNSECURED_DIR

_ROBUST = "the robust plan"
# Each further search over binaries starts again, with this many times the nodes.
_MORE_NODES = 8


def solve_study(
    study: Study, case: Case, ptdf: ShiftFactors, show: Callable[[str], None], with_comparisons: bool = True
) -> Claim:
    """Unless `with_comparisons`, it is the robust plan alone that is wanted."""
    clock = Clock(study.solver.time_limit_s)
    with clock.catching_interrupt():
        problem = build_problem(in_fixed_order(study), case, ptdf)
        run = Run(choose_strategy(problem, study.solver), clock, show)
        solved = _plan(study, problem, run, with_comparisons)
        _go_on_branching(solved, run)
        if solved.robust.plan and problem.sites:
            with clock.task("the ranking of sites"):
                solved.break_even = rank_sites(solved.problem, solved.robust, run)
        if with_comparisons and not solved.robust.plan:
            solved.fallback = fall_back(solved.problem, case, solved.compared[NOMINAL_DIR], run)
    return claim(solved, study, case, run)


def _plan(study: Study, problem: Problem, run: Run, with_comparisons: bool) -> Solved:
    is_deterministic = not (problem.has_errors or problem.chooses_caps)
    with run.clock.task(_ROBUST if is_deterministic else TITLES[NOMINAL_DIR]):
        own = run if is_deterministic else run.for_task("nominal")
        # A standby plan takes nothing from this one, so a rough one will do where none is compared.
        is_rough = run.strategy.uses(Method.STANDBY) and not with_comparisons
        nominal = robust = forecast_plan(problem, own.with_gap(ANY_PLAN_GAP) if is_rough else own)
    _check_bounded(study, nominal)
    problem, at_forecast = priced_caps(problem, nominal), replace(run, binding=dict(run.binding))
    standby = None
    if not is_deterministic:
        with run.clock.task(_ROBUST):
            standby = _standby_plan(problem, run, nominal)
            robust = standby or robust_plan(problem, run, nominal)
    solved = Solved(problem, robust, {NOMINAL_DIR: nominal}, is_standby=bool(standby))
    if with_comparisons and problem.has_errors:
        with run.clock.task(TITLES[RESERVE_ONLY_DIR]):
            _add_reserve_only(solved, at_forecast.for_task("reserve"))
    if with_comparisons and problem.contingencies:
        with run.clock.task(TITLES[UNSECURED_DIR]):
            unsecured = replace(problem, contingencies=None)
            solved.compared[UNSECURED_DIR] = forecast_plan(unsecured, at_forecast.for_task("unsecured"))
    return solved


def _standby_plan(problem: Problem, run: Run, nominal: Outcome) -> Outcome | None:
    """None if the study is not re-dispatched, or if its commitment must be searched for the set alone."""
    is_wanted = run.strategy.uses(Method.STANDBY) and not nominal.is_infeasible
    return standby_plan(problem, replace(run, binding={})) if is_wanted else None


def _add_reserve_only(solved: Solved, run: Run) -> None:
    """The same set and responders, with the lines checked at the forecast alone."""
    uncapped, robust = solved.problem, solved.robust
    if solved.is_standby and (alike := standby_plan(replace(uncapped, lines_see_errors=False), run)):
        solved.compared[RESERVE_ONLY_DIR] = alike
        return
    if uncapped.generators.commitment.choices and not uncapped.sites:
        # From afar, only the lines would show the search which caps to lower, and here it does not see them.
        run = replace(run, plan_to_beat=robust.plan)
    outcome = robust_plan(replace(uncapped, lines_see_errors=False), run, solved.compared[NOMINAL_DIR])
    is_no_better = outcome.plan is robust.plan or better(robust, outcome, uncapped) is robust
    if uncapped.chooses_caps and robust.plan and is_no_better:
        # Its own search for caps did not even beat the robust plan, which is a reserve-only plan too.
        problem = replace(robust.problem, lines_see_errors=False)
        outcome = optimise(problem, run, Outcome(problem, robust.plan, robust.objective))
        solved.reserve_only_borrows_caps = True
    solved.compared[RESERVE_ONLY_DIR] = outcome


def _go_on_branching(solved: Solved, run: Run) -> None:
    """The other plans have had their turn, so now only the deadline ends the robust plan's search."""
    problem, nominal, last = solved.problem, solved.compared[NOMINAL_DIR], solved.robust
    robust_is_nominal = last is nominal
    with run.clock.task(_ROBUST):
        while last.is_out_of_nodes and not last.is_settled and run.clock.remaining_s:
            run = run.with_strategy(node_budget=_MORE_NODES * run.strategy.node_budget)
            can_resume = last.plan and len(last.problem.batteries) == len(problem.batteries)
            last = optimise(last.problem, run, last) if can_resume else robust_plan(problem, run, nominal)
            solved.robust = better(solved.robust, last, problem)
    if robust_is_nominal:
        solved.compared[NOMINAL_DIR] = solved.robust


def _check_bounded(study: Study, nominal: Outcome) -> None:
    plan, most_mw = nominal.plan, 0.999 * nominal.problem.unlimited_mw
    if plan and np.abs(np.hstack([plan.output_mw, plan.sent_mw])).max(initial=0) >= most_mw:
        fix = "the cost has no minimum, since units without limits can trade for ever. Give them limits."
        raise study.error(("grid", "case"), fix)
