"""The optimum for fixed caps and sites. It takes one exact model, unless batteries follow a schedule.

With a schedule on a time-coupled set, no model is both exact and tractable. Inner approximations, which are
safe, then give the plans, and an outer one, a relaxation, gives the bound. The plan with no schedule is tried
too, so that switching the schedule on never costs more.
"""

from collections.abc import Callable
from dataclasses import replace

from battopf.solver.formulation.batteries.block import Form
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.methods.branch_and_repair import close_gap
from battopf.solver.methods.by_period import solve_by_period
from battopf.solver.methods.even_participation import even_out
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import EXACT, Role, Search
from battopf.solver.plan import Outcome
from battopf.solver.problem.problem import Problem

_INNER, _OUTER = Role(gives_bound=False), Role(gives_plans=False)
# With a commitment to search, the plan and the bound each stop short of their own model's optimum.
_PART_OF_GAP = 0.5
_MARGIN = "a plan must keep a battery's charge clear of a breakpoint, and the bound lets it touch"


def least_cost(search: Search) -> None:
    """One model's cheapest plan: by period if that will do, else by cuts and branching."""
    with search.changes() as changes:
        with search.until_stopped(), search.changes() as margin:
            if search.role.first_plan_only:
                search.model.batteries.keep_margin(search.run.strategy.first_plan_margin, margin)
            if not solve_by_period(search, changes):
                close_gap(search)
        if (
            (schedule := search.model.batteries.schedule)
            and schedule.needs_margins
            and not search.may_stop_branching
        ):
            schedule.keep_least_margins(changes)
            _search_with_margins(search)
        if search.role.gives_plans:
            even_out(search)


def _search_with_margins(search: Search) -> None:
    """Branching too keeps clear of the breakpoints now, so what it proves is no bound for the study."""
    with search.changes() as changes:
        changes.assign(search, "role", search.role._replace(gives_bound=False))
        changes.assign(search, "bound", search.bound)
        search.stop_reason = _MARGIN
        with search.until_stopped():
            close_gap(search)


def optimise(
    problem: Problem, run: Run, known: Outcome | None = None, goal: Callable[[Search], None] = least_cost
) -> Outcome:
    """Search each model in turn, until plan and bound meet. The problem's caps must have been applied."""
    best = replace(known or Outcome(problem), stop_reason=None, is_out_of_nodes=False)
    for form, role in _models(problem, run):
        if role is not EXACT and problem.generators.commitment.choices and problem.lines_see_errors:
            role = role._replace(part_of_gap=_PART_OF_GAP)
        search = Search(Model(Master(problem), form, run.strategy.cost_gap), run, best, role)
        goal(search)
        best = search.outcome()
        # Nobody asks for the bound on a reserve-only plan.
        if best.is_settled or (best.plan and role.first_plan_only and not problem.lines_see_errors):
            return replace(best, stop_reason=None, is_out_of_nodes=False)
    found = "leave a gap to the bound" if best.plan else "give no plan, though the study may have one"
    cautious = f"on a time-coupled set a battery schedule is planned within safe limits, which {found}"
    return replace(best, stop_reason=best.stop_reason or cautious)


def _models(problem: Problem, run: Run) -> list[tuple[Form, Role]]:
    if not problem.is_scheduled:
        return [(Form.UNSCHEDULED, EXACT)]
    unscheduled = [(Form.UNSCHEDULED, _INNER)] if problem.allows_zero_schedule else []
    if not problem.is_time_coupled:
        return [*unscheduled, (Form.ENVELOPE, EXACT)]
    outer, inner = (Form.LEAST_DRIFT, _OUTER), [(form, _INNER) for form in safe_forms(problem)]
    if run.strategy.plans_before_bounds:
        return [(inner[0][0], _INNER._replace(first_plan_only=True)), outer, *inner, *unscheduled]
    return [*unscheduled, outer, *inner]


def safe_forms(problem: Problem) -> list[Form]:
    """Those that give plans, the most promising first."""
    if not problem.is_scheduled:
        return [Form.UNSCHEDULED]
    may_drift = problem.is_time_coupled and any(
        each.curves.efficiency_ratio == 1 for each in problem.batteries
    )
    return [Form.MOST_DRIFT, Form.ENVELOPE] if may_drift else [Form.ENVELOPE]


def relaxed_form(problem: Problem) -> Form:
    """The one that gives the bound."""
    return Form.LEAST_DRIFT if problem.is_scheduled and problem.is_time_coupled else safe_forms(problem)[0]
