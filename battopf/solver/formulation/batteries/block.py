"""The batteries' columns, convex limits and cycling cost."""

from enum import Enum, auto

import numpy as np

from battopf.battery import CHARGE, Curves
from battopf.lp.program import NO_COLUMN, Changes
from battopf.solver.formulation.batteries.drift import Drift, LeastDrift, MostDrift, drift_limits
from battopf.solver.formulation.batteries.envelope import Envelope
from battopf.solver.formulation.batteries.fleet import Fleet
from battopf.solver.formulation.batteries.schedule import Schedule
from battopf.solver.formulation.batteries.taper import Tapers
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.participation import Participation
from battopf.solver.formulation.response_limits import ResponseLimits, Responses, Term
from battopf.solver.formulation.separation import Candidate, Disjunctions
from battopf.solver.formulation.sizes import SizeBlock
from battopf.solver.plan import Limit
from battopf.solver.problem.batteries import ENERGY, POWER
from battopf.uncertainty import SIGNS


class Form(Enum):
    """How the batteries' charge is modelled."""

    UNSCHEDULED = auto()
    """No schedule. Exact on any set."""
    ENVELOPE = auto()
    """A schedule. Exact on a per-period set. On a time-coupled one, safe but no lower bound."""
    MOST_DRIFT = auto()
    """A schedule on a time-coupled set. Safe too, and often less cautious."""
    LEAST_DRIFT = auto()
    """A schedule on a time-coupled set. A lower bound, but its solutions are not plans."""


class BatteryBlock:
    def __init__(self, master: Master, participation: Participation, sizes: SizeBlock, form: Form) -> None:
        self._problem, self._is_scheduled = (problem := master.problem), form is not Form.UNSCHEDULED
        present = np.full((problem.periods, len(problem.batteries)), self._is_scheduled)
        self.columns = master.program.add_columns_where(present, -problem.unlimited_mw, problem.unlimited_mw)
        """(period, battery): the schedule, positive when the battery takes power in."""
        master.inject(self.columns, problem.policy.bus[: len(problem.batteries)], -1.0)
        self._fleet = fleet = Fleet(master, participation, sizes, self.columns)
        self._cycling = np.outer(problem.hours, [each.cycle_per_mwh for each in problem.batteries])
        self.discharges = self._add_discharges()
        self.power = ResponseLimits(master, participation, self._power_limits())
        self.schedule: Schedule | None = None
        if self._is_scheduled:
            kinds = [
                _envelope_kind(form, each.curves, bool(master.cap_tangents)) for each in problem.batteries
            ]
            self.schedule = Schedule(master, [kind(fleet, battery) for battery, kind in enumerate(kinds)])
            energy = drift_limits(
                fleet, [each for each in self.schedule.envelopes if isinstance(each, Drift)]
            )
        else:
            energy = self._charge_range()
        self.energy = ResponseLimits(master, participation, energy, lazy=True)
        """The limits that tie the periods together through the response to errors."""
        self.disjunctions: Disjunctions = self.schedule or Tapers(fleet)

    def cost(self, candidate: Candidate) -> float:
        """Δ · Σ_t price · scheduled discharge"""
        return float(np.sum(self._cycling * np.maximum(-candidate.x[self.columns], 0)))

    def keep_margin(self, part: float, changes: Changes) -> None:
        """Leave this part of each scheduled battery's range unused, for a plan in fewer rounds."""
        if self.schedule:
            ranges_mwh = np.array([each.curves.widths_mwh.sum() for each in self._problem.batteries])
            changes.assign(self.energy, "margins", part * ranges_mwh * ~self._problem.is_site)

    def _add_discharges(self) -> np.ndarray:
        program, priced = self._fleet.master.program, (self.columns != NO_COLUMN) & (self._cycling > 0)
        discharges = program.add_columns(int(priced.sum()), cost=self._cycling[priced])
        program.add_rows(np.column_stack([discharges, self.columns[priced]]), 1.0, lower=0.0)
        return discharges

    def _power_limits(self) -> Responses:
        """±s + max over W of u± ≤ the initial segment's limit.

        Without a schedule s it holds in every period, since zero history is in W. With one the charge may
        have moved on after period 1, so only the fastest segment's limit is sure to hold there.
        """
        curves = [each.curves for each in self._problem.batteries]
        side, period, battery = np.indices((2, *self.columns.shape)).reshape(3, -1)
        initial = np.array([[each.initial_limit_mw(way) for each in curves] for way in (0, 1)])
        fastest = np.array([[each.limits_mw[way].max() for each in curves] for way in (0, 1)])
        limits_mw = np.where(
            self._is_scheduled & (period > 0), fastest[side, battery], initial[side, battery]
        )
        return Responses(
            responders=battery,
            periods=period[:, None],
            weights=SIGNS[side, None],
            terms=[
                Term(self.columns[period, battery], SIGNS[side]),
                self._fleet.sizes.limit(POWER, battery, limits_mw),
            ],
            limits=[
                Limit("battery_power", *key) for key in np.column_stack([battery, period, side]).tolist()
            ],
        )

    def _charge_range(self) -> Responses:
        """The paper's condition (a): max over W of Δ·Σ_t u⁺ ≤ C⁻¹(Emax) − C⁻¹(y0), and its mirror with D.

        Rows are scaled to MWh of charge at the end of the range, the unit in which users state it.
        """
        problem, curves = self._problem, [each.curves for each in self._problem.batteries]
        keys = list(np.ndindex(len(curves), 2))
        room_mwh = np.array([curves[battery].room_mwh(side) for battery, side in keys])
        at_end = np.array(
            [curves[at].energy_per_charge[side, -1 if side == CHARGE else 0] for at, side in keys]
        )
        batteries, sides = np.array(keys, dtype=int).reshape(-1, 2).T
        return Responses(
            responders=batteries,
            periods=np.arange(problem.periods),
            weights=np.outer(SIGNS[sides] / at_end, problem.hours),
            terms=[self._fleet.sizes.limit(ENERGY, batteries, room_mwh / at_end)],
            limits=[Limit("battery_energy", battery, None, side) for battery, side in keys],
        )


def _envelope_kind(form: Form, curves: Curves, caps_move: bool) -> type[Envelope]:
    """Only a drift follows moving caps. It need not be safe there, since the plan is solved again."""
    if form is Form.LEAST_DRIFT:
        return LeastDrift
    return MostDrift if caps_move or (form is Form.MOST_DRIFT and curves.efficiency_ratio == 1) else Envelope
