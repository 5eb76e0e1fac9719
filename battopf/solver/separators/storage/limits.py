"""The convex limits on batteries."""

import numpy as np

from battopf.battery import CHARGE
from battopf.solver.master.master import Limit, Master
from battopf.solver.master.peaks import Peaks
from battopf.solver.master.sizes import ENERGY, POWER
from battopf.solver.separators.response import ResponseLimits, Responses
from battopf.uncertainty import SIGNS


def power_limits(master: Master, peaks: Peaks, scheduled: bool) -> ResponseLimits:
    """±s + max over W of u± ≤ the initial segment's limit.

    Without a schedule it holds in every period, since zero history is in W. With one the charge may have
    moved on after period 1, so only the fastest segment's limit is sure to hold there.
    """
    batteries = master.problem.batteries
    side, period, battery = np.indices((2, master.problem.periods, len(batteries))).reshape(3, -1)
    initial = np.array([[curves.initial_limit_mw(way) for curves in batteries] for way in (0, 1)])
    fastest = np.array([[curves.limits_mw[way].max() for curves in batteries] for way in (0, 1)])
    responses = Responses(
        responders=battery,
        periods=period[:, None],
        weights=SIGNS[side, None],
        upper=np.zeros(len(side)),
        limits=[Limit("battery_power", *key) for key in np.column_stack([battery, period, side]).tolist()],
        base=master.schedule[period, battery][:, None],
        base_weights=SIGNS[side, None],
    )
    limits_mw = np.where(scheduled & (period > 0), fastest[side, battery], initial[side, battery])
    return ResponseLimits(master, peaks, responses.scaled_by(master.sizes.term(POWER, battery, limits_mw)))


def charge_range(master: Master, peaks: Peaks, lazy: bool) -> ResponseLimits:
    """Condition (a): max over W of Δ·Σ_t u⁺ ≤ C⁻¹(Emax) − C⁻¹(y0), and its mirror with D.

    Rows are scaled to MWh of charge at the end of the range, the unit in which users state it.
    """
    problem = master.problem
    keys = [(battery, side) for battery in range(len(problem.batteries)) for side in (0, 1)]
    room_mwh = np.array([problem.batteries[battery].room_mwh(side) for battery, side in keys])
    end_energy = np.array(
        [
            problem.batteries[battery].energy_per_charge[side, -1 if side == CHARGE else 0]
            for battery, side in keys
        ]
    )
    responders, sides = np.array(keys, dtype=int).reshape(-1, 2).T
    responses = Responses(
        responders=responders,
        periods=np.arange(problem.periods),
        weights=np.outer(SIGNS[sides] / end_energy, problem.hours),
        upper=np.zeros(len(keys)),
        limits=[Limit("battery_energy", battery, None, side) for battery, side in keys],
    )
    room = master.sizes.term(ENERGY, responders, room_mwh / end_energy)
    return ResponseLimits(master, peaks, responses.scaled_by(room), lazy)
