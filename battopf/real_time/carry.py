"""The state that one day's steps leave for the next day's plan."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from battopf.solver.problem.problem import Problem
from battopf.study import Battery, Study
from battopf.study.commitment import UnitCommitment

# Stands for a unit that has been on, or off, for as long as anyone knows.
_LONG_HOURS = 1e6


class CarriedState(NamedTuple):
    """In the study's units, by generator or by battery."""

    output_mw: dict[int, float]
    initial_hours: dict[int, float]
    charge_mwh: dict[str, float]

    @classmethod
    def after(cls, setpoints: pd.DataFrame, study: Study, problem: Problem) -> "CarriedState":
        stated = study.generators.commitment
        assert isinstance(stated, dict)
        units = setpoints[setpoints["kind"] == "generator"]
        numbers = units["name"].astype(int).unique().tolist()
        on, was_on = (
            units["on"].to_numpy(bool).reshape(-1, len(numbers)),
            problem.generators.commitment.was_on,
        )
        hours = {
            number: _hours_in_state(
                on[:, at], was_on[at], stated.get(number, UnitCommitment()), study.horizon.hours
            )
            for at, number in enumerate(numbers)
        }
        output_mw = dict(zip(numbers, units["p_mw"].tail(len(numbers)).tolist(), strict=True))
        charges = setpoints[setpoints["kind"] == "battery"].groupby("name")["charge_mwh"].last()
        return cls(output_mw, hours, charges.to_dict())

    def applied(self, study: Study) -> Study:
        stated = study.generators.commitment
        assert isinstance(stated, dict)
        units = {
            number: stated.get(number, UnitCommitment()).model_copy(update={"initial_hours": hours})
            for number, hours in self.initial_hours.items()
        }
        generators = study.generators.model_copy(update={"initial_mw": self.output_mw, "commitment": units})
        batteries = tuple(_charged(each, self.charge_mwh[each.name]) for each in study.batteries)
        return study.model_copy(update={"generators": generators, "batteries": batteries})


def _hours_in_state(on: np.ndarray, was_on: bool, stated: UnitCommitment, period_hours: float) -> float:
    """At the end of these periods, with the sign of `initial_hours`."""
    periods = int(np.argmax(np.append(on[::-1] != on[-1], True)))
    is_unbroken = periods == len(on) and was_on == on[-1]
    hours = periods * period_hours + (abs(stated.initial_hours or _LONG_HOURS) if is_unbroken else 0.0)
    return hours if on[-1] else -hours


def _charged(battery: Battery, charge_mwh: float) -> Battery:
    """It still aims to end where the study says."""
    initial_mwh = min(max(charge_mwh, battery.levels_mwh[0]), battery.levels_mwh[-1])
    final_mwh = battery.initial_mwh if battery.final_mwh is None else battery.final_mwh
    return battery.model_copy(update={"initial_mwh": initial_mwh, "final_mwh": final_mwh})


def lack_cost(state: CarriedState, problem: Problem) -> float:
    """Of the energy that would take each battery up to its final charge."""
    times = problem.magnification
    lacks_mwh = (
        each.curves.energy_between(times * state.charge_mwh[each.name], each.curves.final_mwh)
        for each in problem.batteries
    )
    return problem.stored_energy_per_mwh * sum(max(each, 0.0) for each in lacks_mwh) / times
