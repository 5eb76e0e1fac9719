"""Elastic programming: the least by which limits would have to give for a study to have a plan."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.methods.approximations import safe_forms
from battopf.solver.methods.by_period import warm_up
from battopf.solver.methods.commitment import good_commitment
from battopf.solver.methods.largest_scale import mute_cost
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import ENDINGS, Search
from battopf.solver.plan import Kind, Limit
from battopf.solver.problem.problem import Problem

# Imbalance is the last resort, so that it is named only when no line or ramp would do instead.
_FOR_FORECAST: dict[Kind, float] = {
    "line": 1.0,
    "ramp": 2.0,
    "spinning": 0.5,
    "battery_final": 2.0,
    "balance": 1e4,
}
_FOR_SET: dict[Kind, float] = {
    **dict.fromkeys(("line", "ramp", "generator", "battery_power", "battery_energy", "battery_final"), 1.0),
    "spinning": 0.5,
    "balance": 1e4,
}
# Where the cost is in the objective too, a penalty is this many times the dearest price.
OVER_COST = 300.0


def least_overruns(problem: Problem, run: Run) -> dict[Limit, float]:
    """In MW or MWh, by limit. Disjunctive cuts lean on fixed limits, so it takes one safe restriction."""
    if problem.contingencies and problem.contingencies.overload_per_mwh:
        # Any overload can be paid for, so no outage is in the way.
        problem = replace(problem, contingencies=None)
    penalties = _FOR_SET if problem.has_errors else _FOR_FORECAST
    is_guided = run.strategy.cost_guides_diagnosis
    if is_guided:
        worth = OVER_COST * problem.dearest_per_mwh * problem.hours.max()
        penalties = {kind: worth * min(penalty, OVER_COST) for kind, penalty in penalties.items()}
    model = Model(Master(problem, penalties), safe_forms(problem)[0], run.strategy.cost_gap)
    search, last = Search(model, run), None
    with search.changes() as changes, suppress(*ENDINGS):
        if not is_guided:
            mute_cost(search, changes)
        warm_up(search)
        last = search.solve()
        anchor = (
            good_commitment(search, *run.strategy.rough_effort)
            if len(search.model.commitment.choices)
            else last
        )
        for made in search.rounds("repair", search.restriction(anchor, changes)):
            last = made.candidate
    amounts: dict[Limit, float] = defaultdict(float)
    for column, limit in search.model.master.overruns.items():
        if last and last.knows(column):
            key = limit._replace(weight=1.0)
            amounts[key] = max(amounts[key], float(last.x[column]))
    return amounts
