"""A backtest with re-dispatch in figures: what each side paid on the same days, and how sure that is."""

from datetime import datetime
from typing import Any

import numpy as np
from scipy.special import stdtrit

from battopf.study.sides import RESERVE_RULES, ROBUST
from battopf.validate.replays.rates import CONFIDENCE

Record = dict[str, Any]

_MEANS = ("cost", "operating_cost", "lost_load_cost", "lack_cost", "spilled_mwh", "starts")
_TOTALS = ("lost_mwh", "lost_inside_set_mwh")


def redispatch_tally(days: list[Record]) -> Record:
    compared = [day for day in days if day["sides"]]
    figures: Record = {"planned_days": len(days), "compared_days": len(compared)}
    if not compared:
        return figures | {"sides": {}, "best_rule": None, "premium": None}
    weeks, robust = weeks_of(compared), [day["sides"][ROBUST] for day in compared]
    sides = {
        side: _side([day["sides"][side] for day in compared], robust, weeks) for side in compared[0]["sides"]
    }
    best = min((side for side in sides if side in RESERVE_RULES), key=lambda side: sides[side]["mean_cost"])
    return figures | {
        "days_inside_set": sum(day["inside_set"] for day in robust),
        "days_without_plan": sum(not day["has_plan"] for day in robust),
        "best_rule": best,
        "premium": sides[best]["robust_extra"] / abs(sides[best]["mean_cost"] or 1.0),
        "sides": sides,
    }


def weeks_of(days: list[Record]) -> np.ndarray:
    """Days of one week share their weather, so intervals are by weeks."""
    return np.array([(datetime.fromisoformat(day["start"]).toordinal() - 1) // 7 for day in days])


def _side(own: list[Record], robust: list[Record], weeks: np.ndarray) -> Record:
    """Most of a cost's spread is the season's, which drops out of the difference on the same days."""
    costs = np.array([day["cost"] for day in own])
    extra = np.array([day["cost"] for day in robust]) - costs
    return {
        **{f"mean_{key}": float(np.mean([day[key] for day in own])) for key in _MEANS},
        **{key: float(sum(day[key] for day in own)) for key in _TOTALS},
        "interval": mean_interval(costs, weeks),
        "robust_extra": float(extra.mean()),
        "robust_extra_interval": mean_interval(extra, weeks),
        "days_with_lost_load": sum(round(day["lost_mwh"], 2) > 0 for day in own),
        "days_with_broken_limit": sum(bool(day["broken_limits"]) for day in own),
    }


def mean_interval(values: np.ndarray, weeks: np.ndarray) -> list[float] | None:
    """Student's interval, with each week as one observation. A single week gives none."""
    week = np.unique(weeks, return_inverse=True)[1]
    if (count := week.max() + 1) < 2:
        return None
    variance = (np.bincount(week, values - values.mean()) ** 2).sum() / len(values) ** 2 * count / (count - 1)
    half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * np.sqrt(variance)
    return [float(values.mean() - half), float(values.mean() + half)]
