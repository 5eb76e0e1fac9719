"""What a window should leave for the periods beyond it: charge in the batteries, and units ready to ramp.

It comes from one dispatch of the whole horizon on the forecast, whose duals say what each is worth.
"""

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.real_time.outturn import Outturn
from battopf.real_time.step import Aim, Relief, Step
from battopf.real_time.window import State, Windows
from battopf.solver.formulation.model import Model
from battopf.solver.formulation.separation import Candidate
from battopf.solver.problem.problem import Problem
from battopf.uncertainty import SIGNS

# Before the horizon ends, a charge above its aim is worth this part of the price of stored energy.
_SURPLUS_WORTH = 0.5
# An aim is often worth just what it costs, or nothing, and a step should then still follow it.
_TIE_BREAK, _LEAST_PER_MW = 1.01, 1e-3
# Of the price of lost load. Energy that may be needed later is never worth load that is lost now.
_MOST_WORTH = 0.1


class Aims:
    def __init__(
        self, problem: Problem, windows: Windows, ahead: int, lost_load_per_mwh: float, reserve_mw: np.ndarray
    ) -> None:
        self._problem, self._capacity_mw, price = problem, windows.capacity_mw, problem.stored_energy_per_mwh
        self._last = Aim(np.array([each.curves.final_mwh for each in problem.batteries]), price, 0.0)
        self._before: list[Aim] = []
        has_ramps = np.isfinite(problem.generators.ramp_mw_per_hour).any()
        if ahead < problem.periods and (problem.batteries or has_ramps):
            whole = windows.of(np.s_[:], State.initial(problem), problem.forecast_mw, problem.demand_mw)
            whole = whole._replace(problem=whole.problem.with_more_spinning(reserve_mw))
            outlook = Step(whole, self._last, lost_load_per_mwh, Relief.LIMITS)
            outlook.storage.count_as_reserve(reserve_mw)
            self._before = _aims_of(outlook, price, _MOST_WORTH * lost_load_per_mwh)

    def after(self, window: slice, outturn: Outturn) -> Aim:
        if window.stop > len(self._before):
            return self._last
        return self._before[window.stop - 1]._replace(needed_mwh=self._needed_mwh(window, outturn))

    def _needed_mwh(self, window: slice, outturn: Outturn) -> float:
        """What later load asks beyond all units and farms, lines aside, if the present shortfalls last."""
        problem, curves = self._problem, [each.curves for each in self._problem.batteries]
        if not curves:
            return 0.0
        rest = np.s_[window.start : problem.periods]
        farms_mw, demand_mw = outturn.expected(problem, rest)
        farms_mw = np.minimum(farms_mw, np.minimum(problem.forecast_mw, problem.caps_mw)[rest])
        short_mw = demand_mw.sum(axis=1) - farms_mw.sum(axis=1) - self._capacity_mw[rest]
        charging_mw, discharging_mw = (
            sum(each.limits_mw[side].max() for each in curves) for side in (CHARGE, DISCHARGE)
        )
        round_trip = min(
            (each.energy_per_charge[DISCHARGE] / each.energy_per_charge[CHARGE]).min() for each in curves
        )
        full_mwh = sum(each.energy_per_charge[DISCHARGE] @ each.widths_mwh for each in curves)
        needed_mwh = 0.0
        for power_mw in np.clip(short_mw, -charging_mw, discharging_mw)[window.stop - window.start :][::-1]:
            moved_mwh = problem.hours[0] * power_mw * (1.0 if power_mw > 0 else round_trip)
            needed_mwh = float(np.clip(needed_mwh + moved_mwh, 0, full_mwh))
        return needed_mwh


def _aims_of(outlook: Step, stored_per_mwh: float, most_per_mwh: float) -> list[Aim]:
    """For the end of each period but the last."""
    found, storage, hours = outlook.relaxed_optimum(), outlook.storage, outlook.model.problem.hours[0]
    lack = _TIE_BREAK * np.maximum(np.minimum(storage.worth_per_mwh(found), most_per_mwh), stored_per_mwh)
    output_mw, per_mw = _ready_to_ramp(outlook.model, found)
    per_mw = _TIE_BREAK * np.clip(per_mw, _LEAST_PER_MW, hours * most_per_mwh)
    return [
        Aim(charge_mwh, lack[t + 1], _SURPLUS_WORTH * stored_per_mwh, 0.0, output_mw[t + 1], per_mw[t + 1])
        for t, charge_mwh in enumerate(found.x[storage.charge[:-1]])
    ]


def _ready_to_ramp(model: Model, found: Candidate) -> tuple[np.ndarray, np.ndarray]:
    """(period, least or most, generator): the outputs one ramp from that period's, and their duals."""
    problem, output_mw, on = (
        model.problem,
        model.generators.dispatch.output_mw(found),
        model.commitment.is_on(found),
    )
    bounds_mw = np.tile(np.outer(-SIGNS, np.full(on.shape[1], np.inf)), (problem.periods, 1, 1))
    duals = np.zeros(bounds_mw.shape)
    for row, (kind, unit, period, side, *_) in model.master.limits.items():
        if kind == "ramp" and period and on[period - 1 : period + 1, unit].all():
            ramp_mw = problem.hours[period] * problem.generators.ramp_mw_per_hour[side, unit]
            bounds_mw[period, side, unit] = output_mw[period, unit] - SIGNS[side] * ramp_mw
            duals[period, side, unit] = -found.dual(row)
    return bounds_mw, duals
