"""The state that one day's steps leave for the next day's plan."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from battopf.solver.problem.problem import Problem
from battopf.study import Study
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
        units, last = (
            setpoints[setpoints["kind"] == "generator"],
            setpoints[setpoints["period"] == setpoints["period"].max()],
        )
        was_on, hours = problem.generators.commitment.was_on, {}
        numbers = units["name"].astype(int).unique().tolist()
        for number, before, on in zip(
            numbers, was_on, units["on"].to_numpy(bool).reshape(-1, len(numbers)).T, strict=True
        ):
            since = np.argmax(np.append(on[::-1] != on[-1], True))
            earlier = abs(stated.get(number, UnitCommitment()).initial_hours or _LONG_HOURS)
            is_unbroken = since == len(on) and before == on[-1]
            hours[number] = float(
                (1 if on[-1] else -1) * (since * study.horizon.hours + is_unbroken * earlier)
            )
        output_mw = last[last["kind"] == "generator"]["p_mw"].tolist()
        charges = last[last["kind"] == "battery"].set_index("name")["charge_mwh"].to_dict()
        return cls(dict(zip(numbers, output_mw, strict=True)), hours, charges)

    def applied(self, study: Study) -> Study:
        """Each battery still aims to end where the study says."""
        stated = study.generators.commitment
        assert isinstance(stated, dict)
        units = {
            number: stated.get(number, UnitCommitment()).model_copy(update={"initial_hours": hours})
            for number, hours in self.initial_hours.items()
        }
        generators = study.generators.model_copy(update={"initial_mw": self.output_mw, "commitment": units})
        batteries = tuple(
            each.model_copy(
                update={
                    "initial_mwh": min(
                        max(self.charge_mwh[each.name], each.levels_mwh[0]), each.levels_mwh[-1]
                    ),
                    "final_mwh": each.initial_mwh if each.final_mwh is None else each.final_mwh,
                }
            )
            for each in study.batteries
        )
        return study.model_copy(update={"generators": generators, "batteries": batteries})


def lack_cost(state: CarriedState, problem: Problem) -> float:
    """Of the energy that would take each battery up to its final charge."""
    times = problem.magnification
    lacks_mwh = (
        each.curves.energy_between(times * state.charge_mwh[each.name], each.curves.final_mwh)
        for each in problem.batteries
    )
    return problem.stored_energy_per_mwh * sum(max(each, 0.0) for each in lacks_mwh) / times
