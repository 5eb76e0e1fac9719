"""Replays of many trajectories, in chunks whose results do not depend on the number of threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from battopf.validate.model.problem import Problem
from battopf.validate.replays.replay import Replayed, Replayer

_CHUNK_TRAJECTORIES = 1000
_CHUNK_CELLS = 2_000_000

Draw = Callable[[np.random.Generator, int], np.ndarray]


@dataclass(frozen=True)
class Experiment:
    count: int
    errors: Callable[[slice], np.ndarray]
    """Some of the trajectories, by (trajectory, period, farm or source)."""
    weeks: np.ndarray | None = None
    """For windows of history, which overlap: the week of each."""
    of_wind: bool = True
    """Otherwise the errors are those of what the farms deliver, which no cap changes further."""


def given(errors: np.ndarray, weeks: np.ndarray | None = None) -> Experiment:
    return Experiment(len(errors), lambda chunk: errors[chunk], weeks)


def sampled(draw: Draw, count: int, seed: tuple[int, ...]) -> Experiment:
    """Each chunk has a random stream of its own, so the order in which they run does not matter."""
    return Experiment(
        count, lambda part: draw(np.random.default_rng([*seed, part.start]), part.stop - part.start)
    )


def with_loads_at_forecast(problem: Problem, errors: np.ndarray) -> np.ndarray:
    """Errors of the farms as errors of all sources."""
    return np.pad(errors, [(0, 0), (0, 0), (0, len(problem.sources) - errors.shape[2])])


def with_load_errors(problem: Problem, errors: np.ndarray, areas: list[int]) -> np.ndarray:
    """Errors of all sources in MW, from those of the farms and then of these areas, as fractions of load."""
    farms = len(problem.farm_bus)
    in_mw = with_loads_at_forecast(problem, errors[..., :farms])
    for position, source in enumerate(problem.load_sources):
        if source.area in areas:
            in_mw[..., farms + position] = (
                errors[..., farms + areas.index(source.area)] * problem.area_mw[:, position]
            )
    return in_mw


def run(experiment: Experiment, replayers: list[Replayer], threads: int) -> list[Replayed]:
    """Each plan's breaches. All plans meet the very same trajectories."""
    problem = replayers[0].problem
    size = int(np.clip(_CHUNK_CELLS // (problem.periods * len(problem.sources) + 1), 1, _CHUNK_TRAJECTORIES))

    def replay(start: int) -> list[Replayed]:
        errors = experiment.errors(slice(start, min(start + size, experiment.count)))
        errors = with_loads_at_forecast(problem, errors)
        return [replayer(errors, experiment.of_wind) for replayer in replayers]

    with ThreadPoolExecutor(threads) as pool:
        chunks = pool.map(replay, range(0, experiment.count, size))
        totals = next(chunks)
        for chunk in chunks:
            for total, later in zip(totals, chunk, strict=True):
                total.extend(later)
    return totals
