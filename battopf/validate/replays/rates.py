"""A replay in figures: how often limits break, which, and by how much."""

from typing import Any

import numpy as np
from scipy.special import ndtri, stdtrit

from battopf.validate.model.families import FAMILIES, TOLERANCE
from battopf.validate.model.problem import Problem
from battopf.validate.replays.replay import Breaches

CONFIDENCE = 0.95
_ELEMENTS_LISTED = 10


def wilson_interval(rate: float, count: float, z: float) -> list[float]:
    centre = (rate + z * z / (2 * count)) / (1 + z * z / count)
    half = z * np.sqrt(rate * (1 - rate) / count + z * z / (4 * count * count)) / (1 + z * z / count)
    return [float(np.clip(centre - half, 0, rate)), float(np.clip(centre + half, rate, 1))]


def independent_interval(broken: np.ndarray) -> list[float]:
    return wilson_interval(float(broken.mean()), len(broken), ndtri((1 + CONFIDENCE) / 2))


def overlapping_interval(broken: np.ndarray, weeks: np.ndarray, window_hours: float) -> list[float]:
    """For windows that start hourly, and so share their hours and their weather.

    They count as the number of independent trials that would vary as much as the weeks do, and never as
    more than would fit side by side.
    """
    rate = float(broken.mean())
    week = np.unique(weeks, return_inverse=True)[1]
    groups = week.max() + 1
    if groups < 2:
        return [0.0, 1.0]
    variance = (np.bincount(week, broken - rate) ** 2).sum() / len(broken) ** 2 * groups / (groups - 1)
    effective = max(len(broken) / max(window_hours, 1), groups)
    if variance > 0:
        effective = min(effective, rate * (1 - rate) / variance)
    return wilson_interval(rate, effective, stdtrit(groups - 1, (1 + CONFIDENCE) / 2))


def describe(problem: Problem, breaches: dict[str, Breaches], weeks: np.ndarray | None) -> dict[str, Any]:
    def how_often(worst: np.ndarray) -> dict[str, Any]:
        broken = ~(worst <= TOLERANCE)
        if weeks is None:
            interval = independent_interval(broken)
        else:
            interval = overlapping_interval(broken, weeks, problem.periods * problem.hours)
        figures = {"broken": int(broken.sum()), "rate": float(broken.mean()), "interval": interval}
        return {**figures, "worst": float(worst.max())}

    overall = np.max([found.worst for found in breaches.values()], axis=0)
    families = {
        family: {"unit": FAMILIES[family].unit, **how_often(found.worst), **_details(problem, family, found)}
        for family, found in breaches.items()
    }
    return {"samples": len(overall), **how_often(overall), "families": families}


def _details(problem: Problem, family: str, found: Breaches) -> dict[str, Any]:
    worst = found.worst
    sizes = worst[worst > TOLERANCE]
    most_broken = np.lexsort((-found.largest, -found.times_broken))[:_ELEMENTS_LISTED]
    return {
        "median": float(np.median(sizes)) if len(sizes) else None,
        "p95": float(np.quantile(sizes, 0.95)) if len(sizes) else None,
        "elements_broken": int(np.count_nonzero(found.times_broken)),
        "elements": [
            {
                "element": problem.label(family, position),
                "rate": float(found.times_broken[position] / len(worst)),
                "worst": float(found.largest[position]),
            }
            for position in most_broken
            if found.times_broken[position]
        ],
    }
