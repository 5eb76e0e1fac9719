"""Weibull distributions: the fit, and signed errors whose sizes follow one on each side of zero."""

from dataclasses import dataclass

import numpy as np

# The first axis of every two-sided array.
SIGNS = ("excess", "shortfall")
EXCESS, SHORTFALL = 0, 1
_SHAPE_RANGE = (0.3, 20.0)


def fit_weibull(sizes: np.ndarray) -> tuple[float, float]:
    """The maximum-likelihood shape k and scale c of positive sizes, by Newton's method on k."""
    logs = np.log(sizes / sizes.max())
    shape = float(np.clip(1.28 / max(logs.std(), 1e-9), *_SHAPE_RANGE))
    for _ in range(50):
        weights = np.exp(shape * logs)
        mean = np.average(logs, weights=weights)
        slope = np.average((logs - mean) ** 2, weights=weights) + shape**-2
        before = shape
        shape = float(np.clip(shape - (mean - logs.mean() - 1 / shape) / slope, *_SHAPE_RANGE))
        if abs(shape - before) < 1e-9:
            break
    return shape, float(sizes.max() * np.exp(shape * logs).mean() ** (1 / shape))


def both_sides(errors: np.ndarray) -> np.ndarray:
    """w⁺ and w⁻, stacked."""
    return np.stack([np.maximum(errors, 0), np.maximum(-errors, 0)])


@dataclass(frozen=True)
class SignedWeibull:
    """P(size on a side > x) = share · exp(−(x / scale)^shape). What both shares leave is a mass at 0."""

    share: np.ndarray
    shape: np.ndarray
    scale: np.ndarray

    def size_exceeded(self, chance: float) -> np.ndarray:
        """The size on each side that is exceeded with this chance."""
        return self.scale * np.log(np.maximum(self.share / chance, 1)) ** (1 / self.shape)

    def rank(self, errors: np.ndarray) -> np.ndarray:
        """The distribution function; an error of zero takes the middle of its mass."""
        beyond = self.share * np.exp(-((both_sides(errors) / self.scale) ** self.shape))
        middle = (self.share[SHORTFALL] + 1 - self.share[EXCESS]) / 2
        return np.where(errors > 0, 1 - beyond[EXCESS], np.where(errors < 0, beyond[SHORTFALL], middle))

    def error_at(self, rank: np.ndarray) -> np.ndarray:
        """The inverse of `rank`."""
        short = rank < self.share[SHORTFALL]
        share, shape, scale = (
            np.where(short, both[SHORTFALL], both[EXCESS]) for both in (self.share, self.shape, self.scale)
        )
        beyond = np.maximum(np.where(short, rank, 1 - rank), 1e-300)
        size = scale * np.log(np.maximum(share / beyond, 1)) ** (1 / shape)
        return np.where(short, -size, size)
