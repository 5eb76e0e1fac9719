"""What a battery would earn at a site, at the prices that a master's duals put on its services."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from battopf.lp.checked import CheckedSolver
from battopf.lp.program import NO_COLUMN, Changes
from battopf.solver.formulation.batteries.block import BatteryBlock, Form
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.participation import Participation, ReserveCost
from battopf.solver.formulation.separation import Candidate, Together
from battopf.solver.formulation.sizes import SizeBlock
from battopf.solver.methods.approximations import relaxed_form
from battopf.solver.methods.cutting_planes import cutting_planes
from battopf.solver.methods.run import Run
from battopf.solver.problem.problem import Problem


class GridPrices(NamedTuple):
    """What the grid charges a battery at each site. Both are linear in the duals."""

    energy: np.ndarray
    """(period, site), per MW taken in."""
    factors: np.ndarray
    """(period, site, group)"""


def grid_prices(model: Model, candidate: Candidate, whole: Problem) -> GridPrices:
    buses = whole.policy.bus[: len(whole.batteries)]
    return GridPrices(
        model.network.energy_prices(candidate)[:, buses], model.network.factor_prices(candidate, buses)
    )


class Earnings:
    """The pricing problems. Sites whose batteries are alike share one."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._models = problem, run, dict[object, _LoneBattery]()

    def slopes(self, site: int, prices: GridPrices, size: np.ndarray) -> np.ndarray:
        """Per unit of power and of energy. At this size they give its earnings, and at others no less."""
        problem = self._problem
        key = problem.batteries[site].kind, problem.policy.answers[site].tobytes()
        if key not in self._models:
            alone = replace(problem, policy=problem.policy.without_generators())
            alone = alone.with_batteries(np.arange(len(problem.batteries)) == site)
            self._models[key] = _LoneBattery(alone, relaxed_form(problem), self._run)
        return self._models[key].slopes(prices.energy[:, site], prices.factors[:, site], size)


class _LoneBattery:
    """One battery under its convex limits, with no grid."""

    def __init__(self, alone: Problem, form: Form, run: Run) -> None:
        master = Master(alone)
        self._program = master.program
        self._solve = partial(CheckedSolver(master.program, run.strategy.solver).solve_relaxed, run.clock)
        self._participation, self._sizes = Participation(master), SizeBlock(master)
        self._battery = battery = BatteryBlock(master, self._participation, self._sizes, form)
        self._limits = Together([battery.power, battery.energy, ReserveCost(master, self._participation)])

    def slopes(self, energy_prices: np.ndarray, factor_prices: np.ndarray, size: np.ndarray) -> np.ndarray:
        program, factors, sizes = self._program, self._participation.columns[:, 0], self._sizes.columns[:, 0]
        cost = np.append(program.cost(), 0.0)
        np.add.at(cost, np.append(self._battery.columns, factors), np.append(energy_prices, factor_prices))
        with Changes(program) as changes:
            changes.set(program.cost, np.arange(program.size[1]), cost[:NO_COLUMN])
            changes.fix(sizes, size)
            # Earnings must grow in proportion to the size, so nothing else may limit them.
            changes.switch_off(self._participation.sum_rows)
            changes.set(program.upper, factors, np.inf)
            *_, last = cutting_planes(self._solve, self._limits, Together([]))
        reduced = program.arrays().reduced_costs(np.asarray(last.candidate.duals))
        return np.asarray(program.cost() - reduced)[sizes]
