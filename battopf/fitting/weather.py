"""How a set must grow or shrink with the weather, so that calm and windy horizons are covered alike."""

from dataclasses import dataclass

import numpy as np

THIRDS = ("low", "middle", "high")
_LEAST_FACTOR = 1e-3
_ROUNDS = 3
_MOST_KNOTS = 7
_MISSES_PER_KNOT = 5


@dataclass(frozen=True)
class WeatherCurve:
    """A factor by the horizon's mean forecast: straight between its knots, and flat beyond them."""

    knots: np.ndarray
    factors: np.ndarray

    def at(self, weather: np.ndarray) -> np.ndarray:
        return np.interp(weather, self.knots, self.factors)


def quantile_curve(weather: np.ndarray, values: np.ndarray, share: float, independent: int) -> WeatherCurve:
    """The curve that has this share of the values under it, around each of its knots.

    A quantile of the values near a knot flattens a slope, so further rounds fit what is left of it.
    `independent` counts the values whose windows do not overlap. With few, the curve is flat.
    """
    knots = int(np.clip(independent * (1 - share) // _MISSES_PER_KNOT, 1, _MOST_KNOTS))
    places = np.unique(np.quantile(weather, (np.arange(knots) + 0.5) / knots, method="inverted_cdf"))
    nearness = np.array([np.interp(weather, places, own) for own in np.eye(len(places))])
    factors = np.ones(len(places))
    for _ in range(_ROUNDS):
        left = values / (factors @ nearness)
        order = np.argsort(left)
        under = nearness[:, order].cumsum(axis=1)
        found = left[order][(under >= share * under[:, -1:]).argmax(axis=1)]
        factors = np.maximum(factors * found, _LEAST_FACTOR)
    return WeatherCurve(places, factors)


def third_of(weather: np.ndarray, among: np.ndarray) -> np.ndarray:
    """0, 1 or 2: in which third of the horizons `among` each of these forecasts lies."""
    return np.searchsorted(np.quantile(among, [1 / 3, 2 / 3]), weather)
