"""What a window should leave in the batteries for the periods beyond it. Without that it would empty them."""

import numpy as np

from battopf.battery import CHARGE, DISCHARGE
from battopf.real_time.outturn import Outturn
from battopf.real_time.step import Aim, Relief, Step
from battopf.real_time.window import State, Windows
from battopf.solver.problem.problem import Problem

# Before the horizon ends, a charge above its aim is worth this part of the price of stored energy.
_SURPLUS_WORTH = 0.5
# A charge is often worth just what it costs, and a step should then follow the aim.
_TIE_BREAK = 1.01
# Of the price of lost load. Energy that may be needed later is never worth load that is lost now.
_MOST_WORTH = 0.1


class Aims:
    """The charges and their worth come from one dispatch of the whole horizon, on the forecast."""

    def __init__(
        self, problem: Problem, windows: Windows, ahead: int, lost_load_per_mwh: float, reserve_mw: np.ndarray
    ) -> None:
        self._problem, self._capacity_mw, price = problem, windows.capacity_mw, problem.stored_energy_per_mwh
        self._last = Aim(np.array([each.curves.final_mwh for each in problem.batteries]), price, 0.0)
        self._before: list[Aim] = []
        if ahead < problem.periods and problem.batteries:
            whole = windows.of(np.s_[:], State.initial(problem), problem.forecast_mw, problem.demand_mw)
            self._before = self._outlook(whole.with_more_spinning(reserve_mw), reserve_mw, lost_load_per_mwh)

    def _outlook(self, whole: Problem, reserve_mw: np.ndarray, lost_load_per_mwh: float) -> list[Aim]:
        """For the end of each period but the last."""
        price = self._problem.stored_energy_per_mwh
        outlook = Step(whole, self._problem.batteries, self._last, lost_load_per_mwh, Relief.LIMITS)
        outlook.storage.count_as_reserve(reserve_mw)
        found = outlook.relaxed_optimum()
        by_duals = np.minimum(outlook.storage.worth_per_mwh(found)[1:], _MOST_WORTH * lost_load_per_mwh)
        aims = zip(
            found.x[outlook.storage.charge[:-1]], _TIE_BREAK * np.maximum(by_duals, price), strict=True
        )
        return [Aim(charge_mwh, worth, _SURPLUS_WORTH * price) for charge_mwh, worth in aims]

    def after(self, window: slice, outturn: Outturn) -> Aim:
        if window.stop > len(self._before):
            return self._last
        return self._before[window.stop - 1]._replace(needed_mwh=self._needed_mwh(window, outturn))

    def _needed_mwh(self, window: slice, outturn: Outturn) -> float:
        """What later load asks beyond all units and farms, lines aside, if the present shortfalls last."""
        problem, curves = self._problem, [each.curves for each in self._problem.batteries]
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
