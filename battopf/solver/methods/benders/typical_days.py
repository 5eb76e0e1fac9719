"""A few days that stand for a year: the hardest, and one from each cluster of the others."""

from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import cut_tree, linkage

from battopf.study import Study, by_period


class Pick(NamedTuple):
    day: int
    share: float
    """Of all the days."""
    reason: str


def pick_days(days: list[Study], loads_mw: np.ndarray, count: int) -> list[Pick]:
    """`days` are explicit, and `loads_mw` is by (day, period). A hard day stands for itself alone."""
    forecast, excess, shortfall = np.array(list(map(_totals_mw, days))).transpose(1, 0, 2)
    net_mw = loads_mw - forecast
    hardest = {
        int((net_mw - excess).min(axis=1).argmin()): "the most surplus",
        int((net_mw + shortfall).max(axis=1).argmax()): "the highest net load",
    }
    hardest = hardest if min(count, len(days)) > len(hardest) else {}
    others = np.setdiff1d(np.arange(len(days)), list(hardest))
    features = np.hstack([net_mw, excess, shortfall])[others]
    clusters = min(count - len(hardest), len(others))
    cluster = cut_tree(linkage(features, "ward"), clusters).ravel() if len(others) > 1 else np.zeros(1, int)
    picks = [Pick(day, 1 / len(days), reason) for day, reason in hardest.items()]
    for members in (np.flatnonzero(cluster == number) for number in np.unique(cluster)):
        central = members[np.linalg.norm(features[members] - features[members].mean(axis=0), axis=1).argmin()]
        picks.append(Pick(int(others[central]), len(members) / len(days), "typical"))
    return sorted(picks)


def _totals_mw(day: Study) -> list[np.ndarray]:
    """The farms' forecast, and their boxes either way, by period."""
    periods, box = day.horizon.periods, day.uncertainty
    parts = [
        [farm.forecast_mw or (0.0,) for farm in day.farms],
        box.excess_mw.values(),
        box.shortfall_mw.values(),
    ]
    return [
        sum((np.array(by_period(series, periods)) for series in part), np.zeros(periods)) for part in parts
    ]
