"""The part of its price at which a site would pay, at the best ratio of its energy to its power."""

from collections.abc import Callable

import numpy as np

from battopf.solver.problem.batteries import Site

# A site enters above this. Less than that is rounding.
PAYS = 1 + 1e-6
NEXT_BEST = 10
_LEAST_ENTERING = 4
_MOST_STEPS, _CLOSE = 30, 1.01
_FREE = 1e-12

Slopes = Callable[[int, np.ndarray], np.ndarray]
"""From a site and a size: its earnings per unit of power and of energy."""


def break_evens(sites: dict[int, Site], slopes: Slopes, ranked: bool) -> np.ndarray:
    """Upper bounds. They settle which sites pay; if `ranked`, the best few are also within 1 %."""
    found: list[float] = []
    for at, site in sites.items():
        to_beat = min(PAYS, sorted([0.0] * NEXT_BEST + found)[-NEXT_BEST]) if ranked else PAYS
        price = np.maximum(site.price, _FREE)
        if ratio := site.energy_per_power:
            size = np.array([1, ratio]) / (1 + ratio)
            found.append(float(slopes(at, size) @ size / (price @ size)))
        else:
            found.append(_best_ratio(at, slopes, price, to_beat))
    return np.array(found)


def _best_ratio(site: int, slopes: Slopes, price: np.ndarray, to_beat: float) -> float:
    """Earnings are concave in the mix of power and energy, so a tangent from each side bounds them."""
    tangents: dict[bool, np.ndarray] = {}
    size, least = np.array([0.5, 0.5]), 0.0
    for _ in range(_MOST_STEPS):
        tangent = np.maximum(slopes(site, size), 0)
        wants_power = bool(tangent[0] * price[1] > tangent[1] * price[0])
        tangents[wants_power], least = tangent, max(least, tangent @ size / (price @ size))
        most = float((tangent / price).max())
        size = size * ([3, 1] if wants_power else [1, 3])
        if len(tangents) == 2:
            size = np.abs(tangents[True] - tangents[False])[::-1] + _FREE
            most = float(tangent @ size / (price @ size))
        size /= size.sum()
        is_decided = not least <= PAYS < most
        if most <= to_beat or most <= least * (1 + 1e-7) or (is_decided and most <= _CLOSE * least):
            break
    return most


def entering(ratios: np.ndarray, is_in: np.ndarray, is_site: np.ndarray) -> np.ndarray:
    """The best of the sites outside that pay. Neighbours do much the same, so few enter at first."""
    outside, most = np.flatnonzero(~is_in), max(_LEAST_ENTERING, (is_in & is_site).sum())
    best = outside[np.argsort(-ratios[outside], kind="stable")[:most]]
    return np.asarray(best[ratios[best] > PAYS])
