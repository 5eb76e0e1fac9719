"""The plan for a grid that will be re-dispatched: its commitment and caps first, then an exact solve.

`formulation.standby` says what the commitment is chosen for. The cost and the bound are those of the robust
plan for that commitment and those caps.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battopf.battery import DISCHARGE
from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import TOLERANCE, Candidate
from battopf.solver.formulation.standby import two_dispatches
from battopf.solver.methods.approximations import least_cost, optimise, safe_forms
from battopf.solver.methods.commitment import good_commitment
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import ENDINGS, Search
from battopf.solver.plan import Outcome, least_bound, within_gap
from battopf.solver.problem.problem import Problem
from battopf.solver.strategy import Method

# Caps at the forecast are tried too where W keeps the farms this far from all failing at once.
_SHARED_BUDGET = 0.9
# Of the objective. A commitment has no plan however little it overruns, so that must not be a bargain.
_OVERRUN_SURCHARGE = 0.25


class Standby(NamedTuple):
    on: np.ndarray
    caps_mw: np.ndarray
    overruns: bool
    """Whether a limit of the robust dispatch had to give way."""


def standby_plan(uncapped: Problem, run: Run) -> Outcome | None:
    """None if the commitment that was found has no robust plan."""
    found = standby_commitment(uncapped, run.for_task(f"{run.task} standby"))
    if not found or found.overruns:
        return None
    problem = uncapped.capped(found.caps_mw).committed(found.on)
    outcome = optimise(problem, run.without(Method.EVEN_PARTICIPATION), goal=_spare_batteries)
    return outcome if outcome.plan else None


def standby_commitment(uncapped: Problem, run: Run) -> Standby | None:
    """Under the caps whose relaxation is cheapest."""
    roots: list[tuple[Search, Candidate]] = []
    for caps_mw in _caps_to_try(uncapped, run.strategy.tries_every_choice):
        with suppress(*ENDINGS):
            search = _search(uncapped, caps_mw, run)
            *_, (root, *_) = search.rounds("commit")
            roots.append((search, root))
    if not roots:
        return None
    search = min(roots, key=lambda each: each[1].objective)[0]
    model = search.model

    def rank(candidate: Candidate) -> float:
        return candidate.objective + _OVERRUN_SURCHARGE * abs(candidate.objective) * _overruns(
            model, candidate
        )

    with suppress(*ENDINGS):
        best = good_commitment(search, *run.strategy.standby_effort, rank)
        is_unsafe = _overruns(model, best) or not model.commitment.is_decided(best)
        return Standby(model.commitment.rounded(best), model.farms.caps_mw(best), is_unsafe)
    return None


def _overruns(model: Model, candidate: Candidate) -> bool:
    return any(candidate.knows(each) and candidate.x[each] > TOLERANCE for each in model.master.overruns)


def _search(uncapped: Problem, caps_mw: np.ndarray, run: Run) -> Search:
    problem = replace(uncapped.capped(caps_mw), may_spill=uncapped.chooses_caps)
    form, strategy = safe_forms(problem)[0], run.strategy
    robust, forecast = two_dispatches(problem, uncapped, form, strategy.standby_gap, strategy.standby_chords)
    search = Search(robust, replace(run, binding={}))
    search.convex += [*forecast.limits, *forecast.cost_cuts]
    return search


def _caps_to_try(uncapped: Problem, tries_all: bool) -> list[np.ndarray]:
    """Real time lifts the caps, so they cost little, and need no search."""
    if not uncapped.chooses_caps:
        return [uncapped.caps_mw]
    of_farms = np.pad(uncapped.controllable, (0, len(uncapped.source_names) - len(uncapped.farm_bus)))
    worst_mw = sum(uncapped.worst.in_period(t, -1.0 * of_farms[None])[0][0] for t in range(uncapped.periods))
    has_budget = worst_mw < _SHARED_BUDGET * uncapped.shortfall_mw[:, uncapped.controllable].sum()
    return [
        _caps_for_the_peak(uncapped),
        *([uncapped.no_surplus_mw] if has_budget or tries_all else []),
        *([uncapped.caps_mw] if tries_all else []),
    ]


def _caps_for_the_peak(uncapped: Problem) -> np.ndarray:
    """At each farm's lowest output, but near the peak they leave as much shortfall as batteries could cover.

    Every farm then holds back the same part of its shortfall.
    """
    lowest_mw = np.maximum(uncapped.forecast_mw - uncapped.shortfall_mw, 0)
    needed_mw = uncapped.demand_mw.sum(axis=1) - np.minimum(lowest_mw, uncapped.caps_mw).sum(axis=1)
    batteries_mw = sum(
        each.curves.initial_limit_mw(DISCHARGE) for each in uncapped.batteries if not each.site
    )
    room_mw = (
        np.maximum(np.minimum(uncapped.forecast_mw, uncapped.caps_mw) - lowest_mw, 0) * uncapped.controllable
    )
    part = (needed_mw - needed_mw.max() + batteries_mw) / np.maximum(room_mw.sum(axis=1), TOLERANCE)
    return np.asarray(uncapped.no_error_mw + np.clip(part, 0, 1)[:, None] * room_mw)


def _spare_batteries(search: Search) -> None:
    """Of the plans within the gap, one that asks least of the batteries, and least of all late.

    A step must keep their charge ready for every later reserve, so what the rule asks is lost to real time.
    """
    least_cost(search)
    model, program, best = search.model, search.model.program, search.best
    own, batteries = model.participation, np.s_[:, :, : len(model.problem.batteries)]
    reserves, is_held = own.reserve_columns[batteries], own.reserve_columns[batteries] != NO_COLUMN
    if not (best and search.is_settled and search.role.gives_bound and is_held.any()):
        return
    lateness = own.reserve_weights[batteries] * np.cumsum(model.problem.hours)[:, None]
    with search.changes() as changes, suppress(*ENDINGS):
        priced, spare = (
            np.flatnonzero(program.cost()),
            search.bound - least_bound(search.objective, search.gap),
        )
        most = best.objective - program.constant + spare / 2
        budget = program.add_row(priced, program.cost()[priced], upper=most)
        changes.switch_off_at_end(lambda: [budget])
        columns, at = np.unique(reserves[is_held], return_inverse=True)
        worth = np.bincount(at, lateness[is_held]) * model.problem.dearest_per_mwh
        changes.set(program.cost, columns, program.cost()[columns] + worth)
        *_, last = search.rounds("spare", search.restriction(best, changes))
        cost = model.cost(last.candidate)
        if last.finding.violation <= TOLERANCE and within_gap(cost, search.bound, search.gap):
            search.best, search.objective = replace(best, values=last.candidate.values), cost
