"""Generators. One that participates gives p − u: its planned output, less its response to the errors."""

import numpy as np

from battopf.solver.formulation.dispatch import Dispatch
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.participation import Participation
from battopf.solver.formulation.response_limits import ResponseLimits, Responses, Term
from battopf.solver.plan import Limit
from battopf.uncertainty import SIGNS


class GeneratorBlock:
    def __init__(self, master: Master, participation: Participation, cost_gap: float) -> None:
        self._master, generators = master, master.problem.generators
        self.dispatch = Dispatch(master, generators.units, cost_gap)
        master.inject(self.dispatch.columns, generators.bus, 1.0, self.dispatch.fixed_mw)
        self.capacity = ResponseLimits(master, participation, self._capacity())
        self.ramps = ResponseLimits(master, participation, self._ramps())

    def _capacity(self) -> Responses:
        """Pmin ≤ p − u ≤ Pmax, for every w."""
        problem, dispatch, units = self._master.problem, self.dispatch, self._master.problem.generators.units
        side, period, position = np.indices((2, problem.periods, len(problem.policy.generators))).reshape(
            3, -1
        )
        generator = problem.policy.generators[position]
        room_mw = (np.stack([units.max_mw, units.min_mw]) - dispatch.fixed_mw)[side, period, generator]
        return Responses(
            responders=len(problem.batteries) + position,
            periods=period[:, None],
            weights=-SIGNS[side, None],
            terms=[Term(dispatch.columns[period, generator], SIGNS[side], SIGNS[side] * room_mw)],
            limits=[Limit("generator", *key) for key in np.column_stack([generator, period, side]).tolist()],
        )

    def _ramps(self) -> Responses:
        """−Δ·down ≤ (p − u)[t] − (p − u)[t−1] ≤ Δ·up, for every w. Before period 1 stands the initial output.

        Generators that do not participate get plain rows at once.
        """
        problem, generators = self._master.problem, self._master.problem.generators
        low, high, fixed = (
            np.vstack([generators.initial_mw, by_period])
            for by_period in (generators.units.min_mw, generators.units.max_mw, self.dispatch.fixed_mw)
        )
        allowed_mw = problem.hours[:, None] * generators.ramp_mw_per_hour[:, None, :]
        side, period, generator = np.nonzero(
            np.stack([high[1:] - low[:-1], high[:-1] - low[1:]]) > allowed_mw
        )
        upper = allowed_mw[side, period, generator] - SIGNS[side] * np.diff(fixed, axis=0)[period, generator]
        limits = [Limit("ramp", *key) for key in np.column_stack([generator, period, side]).tolist()]
        periods = np.column_stack([period, np.maximum(period - 1, 0)])
        signs = SIGNS[side, None] * np.column_stack([np.ones(len(period)), -np.sign(period)])
        columns = self.dispatch.columns[periods, generator[:, None]]

        participates = np.isin(generator, problem.policy.generators)
        plain, robust = np.flatnonzero(~participates), np.flatnonzero(participates)
        self._master.add_limits(columns[plain], signs[plain], upper[plain], [limits[row] for row in plain])
        return Responses(
            responders=len(problem.batteries) + np.searchsorted(problem.policy.generators, generator[robust]),
            periods=periods[robust],
            weights=-signs[robust],
            terms=[Term(columns[robust], signs[robust], upper[robust])],
            limits=[limits[row] for row in robust],
        )
