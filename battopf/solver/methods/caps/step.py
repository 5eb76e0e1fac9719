"""One step of successive linear programming: the best caps and factors under the tangents at an anchor."""

from contextlib import suppress
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from battopf.lp.program import Changes
from battopf.solver.formulation.batteries.block import Form
from battopf.solver.formulation.batteries.envelope import NOMINAL
from battopf.solver.formulation.cap_tangents import Anchor
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import TOLERANCE, Candidate, Finding, Separator, Together
from battopf.solver.methods.by_period import can_ration, ration, warm_up
from battopf.solver.methods.commitment import good_commitment
from battopf.solver.methods.run import Run
from battopf.solver.methods.search import ENDINGS, Search
from battopf.solver.plan import Kind
from battopf.solver.problem.problem import Problem

# A source with no box has no factors either, and so nothing would answer it once its box grew.
_LEAST_BOX = 1e-9
# Of a battery's range. Caps that leave it none would have no plan once the tangents err.
_MARGIN = 0.02
# Likewise of the errors, since a fixed commitment has no other unit to call on.
_ROOM_WHEN_COMMITTED = 0.01
# Far from their anchor the tangents leave no commitment at all, which takes the simplex minutes to prove.
# So these limits may give way, at so many times the dearest price.
_ELASTIC: tuple[Kind, ...] = ("line", "generator", "ramp")
_OVERRUN_PRICE = 10.0
# The last steps, with a whole commitment, are to have a plan, so there an overrun must hardly ever pay.
_DEARER_WHEN_COMMITTED = 100.0
# Of the largest. Smaller ones would only keep units slightly on.
_LEAST_FACTOR = 1e-3
# A rough step only proposes, so it needs few tangents of the cost.
_ROUGH_COST_GAP = 1e-2
_TRACE_MW = 10 * TOLERANCE


class Proposal(NamedTuple):
    caps_mw: np.ndarray
    factors: np.ndarray
    objective: float
    """The cost and the worth of what is spilled, as the tangents predict them."""
    on: np.ndarray | None = None
    """The commitment, if it is whole."""
    overruns: bool = False
    """Whether a limit had to give way, so that these caps may well have no plan."""


class Step(Enum):
    """How closely a step follows the batteries, from the quickest to the safest."""

    UNSCHEDULED = auto()
    """As RATIONED, and with no schedule."""
    RATIONED = auto()
    """With their energy rationed where they have no schedule. It may overrate them."""
    FULL = auto()
    COMMITTING = auto()
    """As FULL, and with each unit wholly on or off."""
    RESTORATION = auto()
    """With the anchor's factors held. There the tangents are safe, so its caps have a plan."""


def propose(anchor: Anchor, caps_mw: np.ndarray, step: Step, run: Run) -> Proposal | None:
    """None if the tangents leave no plan."""
    model = _model(anchor, caps_mw, step, run)
    search, last = Search(model, run), None
    with search.changes() as changes, suppress(*ENDINGS):
        model.batteries.keep_margin(_MARGIN * run.strategy.rough_cap_steps, changes)
        if model.master.penalties:
            _leave_room(model, changes)
        if step is Step.RESTORATION:
            changes.set(
                model.program.lower, model.participation.by_source, np.maximum(anchor.factors - 1e-10, 0)
            )
        if step in (Step.UNSCHEDULED, Step.RATIONED) and not model.batteries.schedule and can_ration(search):
            ration(search, changes)
        else:
            warm_up(search)
        if step is Step.COMMITTING:
            model.commitment.restrict(good_commitment(search, *run.strategy.rough_effort), changes)
        for made in search.rounds("move", _Rounding(search, changes)):
            last = made.candidate if made.saw_disjunctions else last
    if last is None:
        return None
    search.keep_binding_lines(last)
    return _proposal(model, last)


def _model(anchor: Anchor, caps_mw: np.ndarray, step: Step, run: Run) -> Model:
    uncapped, is_rough = anchor.uncapped, run.strategy.rough_cap_steps
    # The rows of W keep their weights here. That is safe, and keeps each worst case concave in the box.
    box_mw = np.maximum(uncapped.delivered_box_mw(caps_mw), _LEAST_BOX * uncapped.errors.box_mw)
    problem = replace(uncapped.capped(caps_mw), errors=uncapped.errors.within(box_mw))
    form = Form.MOST_DRIFT if problem.is_scheduled and step is not Step.UNSCHEDULED else Form.UNSCHEDULED
    is_elastic = is_rough and problem.generators.commitment.switches.any() and step is not Step.RESTORATION
    price = _OVERRUN_PRICE * problem.dearest_per_mwh * problem.hours.max()
    if step is Step.COMMITTING or not problem.generators.commitment.choices:
        price *= _DEARER_WHEN_COMMITTED
    penalties = dict.fromkeys(_ELASTIC, price) if is_elastic else None
    return Model(
        Master(problem, penalties, anchor), form, _ROUGH_COST_GAP if is_rough else run.strategy.cost_gap
    )


def _proposal(model: Model, last: Candidate) -> Proposal:
    problem, tangents = model.problem, model.master.cap_tangents
    assert tangents
    caps_mw, factors = tangents.caps_mw(last.x, _TRACE_MW), model.factors(last)
    if problem.generators.commitment.switches.any():
        new_box_mw = tangents.anchor.uncapped.delivered_box_mw(caps_mw)
        factors = _true_factors(factors, tangents.anchor, problem.errors.box_mw, new_box_mw)
    on = model.commitment.is_on(last) if model.commitment.is_decided(last) else None
    overruns = any(last.knows(each) and last.x[each] > _TRACE_MW for each in model.master.overruns)
    return Proposal(caps_mw, with_spare_factors(problem, factors), last.objective, on, overruns)


def _leave_room(model: Model, changes: Changes) -> None:
    """Plan for slightly larger errors. A farm's own shortfall cannot grow past its forecast, though."""
    rows, upper = model.farms.rows, model.program.row_upper
    changes.fix(model.master.scale, 1 + _ROOM_WHEN_COMMITTED)
    changes.set(upper, rows, (1 + _ROOM_WHEN_COMMITTED) * upper()[rows])


def _true_factors(
    factors: np.ndarray, anchor: Anchor, box_mw: np.ndarray, new_box_mw: np.ndarray
) -> np.ndarray:
    """A step's factors answer the old box, and the anchor's its growth. These answer the new box alone.

    Without this, the next step would charge the growth to units that are off, and so find no room for it.
    """
    before_mw, after_mw = box_mw.sum(axis=2), new_box_mw.sum(axis=2)
    growth = np.choose(np.argmax(after_mw, axis=0), after_mw / np.maximum(before_mw, _TRACE_MW)) - 1
    found = factors + growth[:, None, None] * anchor.factors
    found[found < _LEAST_FACTOR * found.max(axis=1, keepdims=True).clip(min=0)] = 0
    return np.asarray(found / np.maximum(found.sum(axis=1, keepdims=True), 1e-12))


def with_spare_factors(problem: Problem, factors: np.ndarray) -> np.ndarray:
    """A source that is left with no error still needs factors, for the tangents of the next step."""
    even = problem.proportional_factors()[:, :, problem.policy.group_of]
    return np.where(factors.any(axis=1, keepdims=True), factors, even)


class _Rounding:
    """Settles each either-or the way that the candidates lean, with no way back."""

    def __init__(self, search: Search, changes: Changes) -> None:
        self._search, self.model, self.changes = search, search.model, changes
        self._restriction: Separator | None = None
        self._has_binaries = False

    def separate(self, candidate: Candidate) -> Finding:
        if settled := self._above_or_below(candidate) + self._one_way_at_a_time(candidate):
            return Finding(0.0, settled)
        if self._restriction is None:
            left_out = (self.model.batteries.schedule, self.model.commitment)
            families = [each for each in self.model.disjunctions if each not in left_out]
            self._restriction = Together([each.restrict(candidate, self.changes) for each in families])
        return self._restriction.separate(candidate)

    def _above_or_below(self, candidate: Candidate) -> int:
        """A cap either holds the planned output back or leaves headroom above it."""
        tangents, search = self.model.master.cap_tangents, self._search
        assert tangents
        ways = tangents.ways()
        used_mw = candidate.x[ways] - self.model.program.lower()[ways]
        does_both = used_mw.min(axis=0) > _TRACE_MW
        if does_both.any() and search.run.strategy.tries_every_choice:
            # Which farm to hold back is a choice among farms, which rounding each by itself gets wrong.
            if not self._has_binaries:
                tangents.add_binaries()
                self._has_binaries = True
            best = search.solver.solve_integer(search.run.clock, search.gap, np.inf, search.nodes_left)
            used_mw = best.x[ways] - self.model.program.lower()[ways] if len(best.values) else used_mw
        lesser, lower = np.where(used_mw[0] < used_mw[1], *ways)[does_both], self.model.program.lower()
        self.changes.fix(lesser, lower[lesser])
        return len(lesser)

    def _one_way_at_a_time(self, candidate: Candidate) -> int:
        """Otherwise a battery would charge and discharge at once, to waste what a cap should hold back."""
        batteries, count = self.model.batteries, 0
        for envelope in batteries.schedule.envelopes if batteries.schedule else ():
            for period in (path := envelope.paths[NOMINAL]).both_ways(candidate):
                is_charging = candidate.x[batteries.columns[period, envelope.battery]] >= 0
                self.changes.fix(path.moves[int(is_charging), period], 0.0)
                count += 1
        return count
