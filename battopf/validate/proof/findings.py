"""What the adversary found: each constraint's worst violation, and the errors that cause it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from battopf.validate.model.families import FAMILIES, TOLERANCE
from battopf.validate.model.problem import Problem

# Each family's tightest constraints get their worst point replayed against every limit.
_REPLAYED_PER_FAMILY = 200


@dataclass(frozen=True)
class Findings:
    """Some constraints of one family."""

    family: str
    elements: np.ndarray
    periods: np.ndarray
    excess: np.ndarray
    """A proven bound on how far past its limit each can go. It is exact wherever it passes the tolerance."""
    worst_point: Callable[[int], np.ndarray] | None = None
    """The errors, by (period, source), that are worst for the constraint at a position."""

    def only(self, wanted: np.ndarray) -> "Findings":
        kept, point = np.flatnonzero(wanted), self.worst_point
        renumbered = None if point is None else lambda position: point(int(kept[position]))
        return Findings(self.family, self.elements[kept], self.periods[kept], self.excess[kept], renumbered)


def by_period_and_element(
    family: str, excess: np.ndarray, point: Callable[[int, int], np.ndarray] | None = None
) -> Findings:
    """Findings from a table by (period, element), whose worst points are asked for in the same way."""
    periods, elements = np.indices(excess.shape).reshape(2, excess.size)
    worst_point = None if point is None else lambda position: point(*divmod(int(position), excess.shape[1]))
    return Findings(family, elements, periods, excess.ravel(), worst_point)


def worst_points(problem: Problem, findings: list[Findings]) -> np.ndarray:
    """The worst points of the tightest constraints, by (point, period, source), and always the forecast."""
    points = [np.zeros(problem.errors.reach.shape[1:])]
    for family in FAMILIES:
        candidates = [
            (float(found.excess[position]), found.worst_point, position)
            for found in findings
            if found.family == family and found.worst_point
            for position in np.argsort(-found.excess, kind="stable")[:_REPLAYED_PER_FAMILY]
        ]
        candidates.sort(key=lambda candidate: -candidate[0])
        points += [point(position) for _, point, position in candidates[:_REPLAYED_PER_FAMILY]]
    return problem.errors.pulled_in(np.array(points))


def summarise(problem: Problem, findings: list[Findings]) -> dict[str, dict[str, Any]]:
    """For each family that has constraints: how many, how many break, and the worst."""
    summary = {}
    for family, kind in FAMILIES.items():
        members = [found for found in findings if found.family == family and len(found.excess)]
        if not members:
            continue
        # A bound that could not be worked out proves nothing, so it counts as broken.
        excess = np.nan_to_num(np.concatenate([found.excess for found in members]), nan=np.finfo(float).max)
        worst = int(excess.argmax())
        element = int(np.concatenate([found.elements for found in members])[worst])
        period = int(np.concatenate([found.periods for found in members])[worst])
        broken = int((excess > TOLERANCE).sum())
        summary[family] = {
            "unit": kind.unit,
            "checked": len(excess),
            "broken": broken,
            "worst": max(float(excess[worst]), 0.0),
            "element": problem.label(family, element) if broken else None,
            "period": period + 1 if broken else None,
        }
    if problem.outages:  # most pairs are cleared by the ranges of the intact flows, and leave no finding
        clear = {"unit": "MW", "broken": 0, "worst": 0.0, "element": None, "period": None}
        checked = 2 * problem.periods * problem.outages.pairs
        summary["outage"] = summary.get("outage", clear) | {"checked": checked}
    return {family: summary[family] for family in FAMILIES if family in summary}
