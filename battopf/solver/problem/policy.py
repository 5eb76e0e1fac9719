"""The form of the affine policy: who responds to which error, and which participation factors are tied.

When source j misses its forecast by w[j,t], responder i takes in u[i,t] = Σ_j λ[i,j,t]·w[j,t]. The λ are its
participation factors. Sources are the farms, then the areas' loads. Responders are the batteries, then the
generators that participate.
"""

from dataclasses import dataclass, replace

import numpy as np

from battopf.solver.problem.generators import Generators
from battopf.solver.problem.scaling import Unscaled
from battopf.study import Study


@dataclass(frozen=True)
class Policy:
    """Sources that get the same factor from every responder form a *group*.

    Under `aggregate` with all farms there is one group, so a line sees the factors through one number.
    """

    bus: Unscaled[np.ndarray]
    """By responder."""
    generators: Unscaled[np.ndarray]
    """The positions of the generators that participate."""
    group_of: Unscaled[np.ndarray]
    """By source."""
    answers: Unscaled[np.ndarray]
    """(responder, group)"""
    is_aggregate: bool
    """Whether each responder has one factor for all its groups."""

    @property
    def answers_source(self) -> np.ndarray:
        return self.answers[:, self.group_of]

    @property
    def members(self) -> np.ndarray:
        """(source, group)"""
        return self.group_of[:, None] == np.arange(self.answers.shape[1])

    def without_generators(self) -> "Policy":
        batteries = np.s_[: len(self.bus) - len(self.generators)]
        return replace(
            self, bus=self.bus[batteries], generators=self.generators[:0], answers=self.answers[batteries]
        )

    def aggregated(self) -> "Policy":
        patterns, group_of = np.unique(self.answers_source, axis=1, return_inverse=True)
        return replace(self, group_of=group_of.ravel(), answers=patterns, is_aggregate=True)


def build_policy(
    study: Study, generators: Generators, battery_bus: np.ndarray, source_bus: np.ndarray, island: np.ndarray
) -> Policy:
    """`source_bus` is each farm's bus, then any one bus of each area's load."""
    can_move = (generators.units.max_mw > generators.units.min_mw).any(axis=0)
    own_island = island[generators.bus]
    # A fixed generator cannot respond, but where none can move it is what the diagnosis must name.
    taking_part = np.flatnonzero(
        (can_move | ~np.isin(own_island, own_island[can_move])) & study.control.generators
    )
    bus, farms = np.append(battery_bus, generators.bus[taking_part]), study.farms
    answers = island[bus][:, None] == island[source_bus]
    for position, battery in enumerate(study.batteries):
        if battery.responds_to is not None or study.policy == "local":
            named = [battery.responds_to is None or farm.name in battery.responds_to for farm in farms]
            near = [study.policy != "local" or farm.bus == battery.bus for farm in farms]
            answers[position, : len(farms)] &= np.array(named, bool) & np.array(near, bool)
            answers[position, len(farms) :] = False
    general = Policy(bus, taking_part, np.arange(len(source_bus)), answers, is_aggregate=False)
    return general if study.policy == "general" or not answers.size else general.aggregated()
