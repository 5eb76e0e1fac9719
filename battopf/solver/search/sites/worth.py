"""What a battery would earn at a bus, at the prices that a master's duals put on energy and on shares."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from battopf.lp.clock import Clock
from battopf.lp.program import NO_COLUMN
from battopf.solver.master.candidate import Candidate
from battopf.solver.problem.flows import Flows
from battopf.solver.problem.problem import Problem
from battopf.solver.search.loop import cutting_planes
from battopf.solver.search.model import Form, Model
from battopf.solver.separators import Together


class Signals(NamedTuple):
    """What the grid charges a battery at each site. Both are linear in the duals."""

    energy: np.ndarray
    """(period, site), per MW taken in."""
    shares: np.ndarray
    """(period, site, group)"""


def signals(model: Model, candidate: Candidate, buses: np.ndarray) -> Signals:
    master, watch, duals = model.master, model.lines.watch, candidate.solution.duals
    assert duals is not None
    energy = duals[master.balance_rows][:, master.problem.island[buses]] + watch.congestion(duals)[:, buses]
    return Signals(
        energy, watch.share_costs(duals, buses) - np.append(duals, 0.0)[master.share_sums][:, None]
    )


class Earnings:
    """One battery alone, under the convex limits of the master's form. Sites of one shape share a model."""

    def __init__(self, problem: Problem, flows: Flows, form: Form, has_errors: bool) -> None:
        self._problem, self._flows, self._form, self._has_errors = problem, flows, form, has_errors
        self._models: dict[tuple[object, ...], tuple[Model, np.ndarray]] = {}

    def slopes(self, site: int, charged: Signals, size: np.ndarray, clock: Clock) -> np.ndarray:
        """Per unit of power and of energy. At this size they give its earnings, and at others no less."""
        model, own_costs = self._model(site)
        master, program = model.master, model.master.program
        program.cost()[: len(own_costs)] = own_costs
        for columns, costs in (
            (master.schedule[:, 0], charged.energy),
            (master.shares[:, 0], charged.shares),
        ):
            np.add.at(program.cost(), columns[columns != NO_COLUMN], costs[:, site][columns != NO_COLUMN])
        columns = master.sizes.columns[:, 0]
        program.lower()[columns] = program.upper()[columns] = size
        families = [family for family in model.convex if family is not model.lines]
        *_, last = cutting_planes(master, families, Together([]), clock)
        return np.asarray(last.candidate.solution.duals @ program.arrays().matrix)[columns]

    def _model(self, site: int) -> tuple[Model, np.ndarray]:
        battery, sharing = self._problem.study.batteries[site], self._problem.sharing
        key = (battery.model_copy(update={"name": "", "bus": 0}), sharing.answers[site].tobytes())
        if key not in self._models:
            model = Model(_alone(self._problem, site), self._flows, self._form).minimise_responses()
            master, program = model.master, model.master.program
            program.active()[np.append(master.balance_rows, master.share_sums[master.share_sums >= 0])] = (
                False
            )
            # Earnings must grow in proportion to the size, so nothing else may limit them.
            program.upper()[master.shares[master.shares != NO_COLUMN]] = np.inf if self._has_errors else 0.0
            self._models[key] = model, program.cost().copy()
        return self._models[key]


def _alone(problem: Problem, site: int) -> Problem:
    """With no other responder, no unit that can move, and no `hours` to tie its size."""
    alone = problem.with_batteries(np.array([site]))
    (battery,), sharing = alone.study.batteries, alone.sharing
    assert battery.build
    untied = battery.model_copy(update={"build": battery.build.model_copy(update={"hours": None})})
    still_mw = np.zeros(alone.units.max_mw.shape)
    return replace(
        alone,
        study=alone.study.model_copy(update={"batteries": (untied,)}),
        sharing=replace(
            sharing, bus=sharing.bus[:1], answers=sharing.answers[:1], generators=np.zeros(0, int)
        ),
        units=replace(alone.units, min_mw=still_mw, max_mw=still_mw),
        ramp_mw_per_hour=np.full(alone.ramp_mw_per_hour.shape, np.inf),
        ignores_outages=True,
    )
