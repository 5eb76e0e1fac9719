"""Who answers which error, and which shares the policy ties together."""

from dataclasses import dataclass

import numpy as np

from battopf.study import Study


@dataclass(frozen=True)
class Sharing:
    """Responders are the batteries, then the generators that take shares.

    Sources that get the same share from every responder form a *group*. Under `aggregate` with all farms
    there is one group, so a line sees the shares through one number.
    """

    bus: np.ndarray
    """(responder,): the position of its bus."""
    generators: np.ndarray
    """The positions of the generators among the responders."""
    group_of: np.ndarray
    """(source,)"""
    answers: np.ndarray
    """(responder, group)"""
    one_share: bool
    """Whether each responder has one share for all its groups."""

    @property
    def answers_source(self) -> np.ndarray:
        return self.answers[:, self.group_of]

    def aggregated(self) -> "Sharing":
        patterns, group_of = np.unique(self.answers_source, axis=1, return_inverse=True)
        return Sharing(self.bus, self.generators, group_of.ravel(), patterns, one_share=True)


def build_sharing(
    study: Study, bus: np.ndarray, generators: np.ndarray, source_bus: np.ndarray, island: np.ndarray
) -> Sharing:
    """`source_bus` is each farm's bus, then any one bus of each load source."""
    answers = island[bus][:, None] == island[source_bus]
    farms = study.farms
    for position, battery in enumerate(study.batteries):
        if battery.responds_to is not None or study.policy == "local":
            named = [battery.responds_to is None or farm.name in battery.responds_to for farm in farms]
            near = [study.policy != "local" or farm.bus == battery.bus for farm in farms]
            answers[position, : len(farms)] &= np.array(named, bool) & np.array(near, bool)
            answers[position, len(farms) :] = False
    general = Sharing(bus, generators, np.arange(len(source_bus)), answers, one_share=False)
    return general if study.policy == "general" or not answers.size else general.aggregated()
