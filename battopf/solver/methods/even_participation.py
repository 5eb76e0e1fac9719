"""Of the plans with the optimal cost, one whose participation is even and goes to the cheapest responders.

Where the cost does not decide the factors, the simplex returns a corner: a few responders at their limits and
the rest idle. That is as safe inside W as any other choice, but breaks at once outside it.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from battopf.lp.program import Changes
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import TOLERANCE, Candidate
from battopf.solver.methods.search import ENDINGS, Search
from battopf.solver.problem.batteries import POWER
from battopf.solver.strategy import Method
from battopf.uncertainty import SHORTFALL

# Above each of these multiples of its even value, a factor costs that much more per unit, like a square.
_STEPS = np.array([1.0, 1.25, 1.6, 2.0, 3.0])
# On that scale, a price that is 3 % higher outweighs any unevenness.
_PER_LOG_PRICE = 100.0
# A reduced cost below this part of the whole cost is rounding.
_NO_COST = 1e-9


def even_out(search: Search) -> None:
    """A second objective, with all that the cost decided held. If it fails, the plan stays as it was."""
    model, best = search.model, search.best
    if not (best and best.duals is not None and search.run.strategy.uses(Method.EVEN_PARTICIPATION)):
        return
    with search.changes() as changes, suppress(*ENDINGS):
        if not ((is_open := _open_factors(search, best)).sum(axis=1) > 1).any():
            return
        _hold_cost(model, best, is_open, changes)
        _price_unevenness(model, best, is_open, changes)
        if search.run.strategy.evens_roughly:
            # The held dispatch leaves factors that fit only to rounding, on which a new start would fail.
            shared = [row for row, limit in model.master.limits.items() if limit.kind != "generator"]
            changes.set(model.program.row_upper, shared, model.program.row_upper()[shared] + TOLERANCE / 2)
            search.solver.forget_basis()
        *_, last = search.rounds("even", search.restriction(best, changes))
        if last.finding.violation <= TOLERANCE:
            # Both are optimal, so the first one's duals still price it.
            search.best = replace(best, values=last.candidate.values)
            search.objective = search.objective_of(search.best)


def _open_factors(search: Search, best: Candidate) -> np.ndarray:
    """(period, responder, group): those that the duals put no cost on, of responders with room to move."""
    model, problem, units = search.model, search.model.problem, search.model.problem.generators.units
    reduced = np.append(model.program.arrays().reduced_costs(np.asarray(best.duals)), np.inf)
    is_open = reduced[model.participation.columns] <= _NO_COST * max(1.0, abs(best.objective))
    output_mw, participants = model.generators.dispatch.output_mw(best), problem.policy.generators
    rooms_mw = np.array([output_mw - units.min_mw, units.max_mw - output_mw])[:, :, participants, None]
    is_asked = (problem.errors.box_mw @ problem.policy.members > 0)[:, :, None]
    is_open[:, len(problem.batteries) :] &= ((rooms_mw > TOLERANCE) | ~is_asked).all(axis=0)
    is_open[:, len(problem.batteries) :] &= model.commitment.is_on(best)[:, participants, None]
    if search.run.strategy.evens_roughly and not problem.policy.is_aggregate:
        # Each line that binds would have to be cut again for every source, at more than the solve's own cost.
        congested = [each.period for each in model.network.monitored.binding(best)]
        is_open[congested] &= not model.problem.lines_see_errors
    return np.asarray(is_open)


def _hold_cost(model: Model, best: Candidate, is_open: np.ndarray, changes: Changes) -> None:
    program, factors = model.program, model.participation.columns
    outputs = [model.generators.dispatch.columns, model.dclines.dispatch.columns, model.sizes.columns]
    decided = np.setdiff1d(np.concatenate([*outputs, factors[~is_open]], axis=None), factors[is_open])
    changes.fix(decided, best.x[decided])
    model.network.monitored.allowances.hold(best, changes)
    paid = np.unique(np.append(model.reserve.columns, model.batteries.discharges))
    most = (model.reserve.cost(best) + model.batteries.cost(best)) * (1 + 1e-10)
    budget = program.add_row(paid, program.cost()[paid], upper=most)
    changes.switch_off_at_end(lambda: [budget])


def _price_unevenness(model: Model, best: Candidate, is_open: np.ndarray, changes: Changes) -> None:
    weights = model.problem.proportional_factors(model.sizes.of(best)[POWER]) * is_open
    columns, first = np.unique(model.participation.columns[is_open], return_index=True)
    weights *= best.x[model.master.scale] / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
    even = weights[is_open][first]
    widths = np.column_stack([np.outer(even, np.diff(_STEPS, prepend=0)), np.ones(len(even))])
    pieces = model.program.add_columns(widths.shape, upper=widths)
    model.program.add_rows(np.column_stack([columns, pieces]), [1.0, *-np.ones(len(_STEPS) + 1)], upper=0.0)
    dearness = _dearness(model, best, is_open)[is_open][first]
    changes.set(model.program.cost, pieces, np.append(0, _STEPS) + dearness[:, None])


def _dearness(model: Model, best: Candidate, is_open: np.ndarray) -> np.ndarray:
    """(period, responder, group): how much dearer than the best a generator's response is.

    A shortfall is best met by a cheap unit. Where there is only surplus, a dear one saves most. A battery's
    energy has no price, so it counts as the best.
    """
    problem, output_mw = model.problem, model.generators.dispatch.output_mw(best)
    units, policy, batteries = problem.generators.units, problem.policy, len(problem.batteries)
    sign = np.where(problem.errors.box_mw[SHORTFALL] @ policy.members > 0, 1.0, -1.0)
    prices = units.marginal_per_mwh(output_mw)[:, policy.generators]
    levels = _PER_LOG_PRICE * np.arcsinh(prices)[:, :, None] * sign[:, None, :]
    least = levels.min(axis=1, keepdims=True, where=is_open[:, batteries:], initial=np.inf)
    return np.pad(np.maximum(levels - least, 0), [(0, 0), (batteries, 0), (0, 0)])
