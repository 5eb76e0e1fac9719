"""The Weibull fits of forecast errors: by site, sign and forecast level, and growing with lead time."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from battopf.fitting.weibull import SignedWeibull, both_sides, fit_weibull
from battopf.fitting.windows import Windows

# As fractions of capacity. Smaller errors are the point mass at zero.
ZERO = 1e-3
_LEVEL_EDGES = (0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95)
# In periods of history, each counted once however many windows hold it.
_MIN_PER_BAND = 150
_MIN_PER_FIT = 10
_RANK_STEPS = 4096


@dataclass(frozen=True)
class SiteFit:
    """One fit for each sign and band of forecast level: two-sided arrays are (2, bands)."""

    edges: np.ndarray
    centres: np.ndarray
    counts: np.ndarray
    weibull: SignedWeibull

    def at(self, level: np.ndarray) -> np.ndarray:
        """Share, shape and scale, (3, 2, *level.shape), interpolated between the bands' centres."""
        parameters = (self.weibull.share, self.weibull.shape, self.weibull.scale)
        return np.array([[np.interp(level, self.centres, side) for side in both] for both in parameters])


@dataclass(frozen=True)
class ErrorFit:
    sites: list[SiteFit]
    lead_growth: np.ndarray
    """(periods, sites): how many times the fitted scale the errors are. Ones for a forecast from a file."""

    def at(self, level: np.ndarray, sites: np.ndarray) -> SignedWeibull:
        """The distributions at forecast levels (..., periods, farms), whose farms are at these sites."""
        share, shape, scale = np.stack(
            [self.sites[site].at(level[..., farm]) for farm, site in enumerate(sites)], axis=-1
        )
        return SignedWeibull(share, shape, scale * self.lead_growth[:, sites])

    def size_exceeded(self, level: np.ndarray, sites: np.ndarray, chance: float) -> np.ndarray:
        """The quantiles γ⁺ and γ⁻ at those levels, (2, ..., periods, farms)."""
        sizes = np.empty((2, *level.shape))
        for farm, site in enumerate(sites):
            fit = self.sites[site]
            for side, by_band in enumerate(fit.weibull.size_exceeded(chance)):
                sizes[side, ..., farm] = np.interp(level[..., farm], fit.centres, by_band)
        return sizes * self.lead_growth[:, sites]


def fit_errors(fitting: Windows, overlap: float, has_leads: bool) -> ErrorFit:
    """`overlap` is how many windows hold each period of history.

    `has_leads`: each window has a forecast as of its own start, so its errors grow with the period.
    """
    level, error, lit = fitting.of_span(fitting.level), fitting.of_span(fitting.error), fitting.span > 0
    growth = np.ones(error.shape[1])
    if has_leads:
        squares = np.sum(error**2, axis=(0, 2)) / np.maximum(lit.sum(axis=(0, 2)), 1)
        spread = np.maximum.accumulate(np.sqrt(squares)) + ZERO
        growth = spread / np.average(spread, weights=lit.any(axis=(0, 2)) + 1e-12)
    errors = np.where(np.abs(error) < ZERO, 0, error / growth[:, None])
    # A site that is dark throughout is fitted to its zeros.
    used = np.moveaxis(lit | ~lit.any(axis=(0, 1)), 2, 0)
    return ErrorFit(
        [_fit_site(level[..., site][own], errors[..., site][own], overlap) for site, own in enumerate(used)],
        np.tile(growth[:, None], len(used)),
    )


def side_by_side(fits: list[ErrorFit]) -> ErrorFit:
    return ErrorFit(
        [site for fit in fits for site in fit.sites], np.hstack([fit.lead_growth for fit in fits])
    )


def _fit_site(level: np.ndarray, errors: np.ndarray, overlap: float) -> SiteFit:
    edges = _bands(level, _MIN_PER_BAND * overlap)
    band_of = np.digitize(level, edges[1:-1])
    counts = np.bincount(band_of)
    parameters = np.empty((3, 2, len(counts)))
    for side, sizes in enumerate(both_sides(errors)):
        for band, count in enumerate(counts):
            found = sizes[(band_of == band) & (sizes > 0)]
            # A band with few errors of this sign takes their sizes from its neighbours too.
            near = (
                sizes[(abs(band_of - band) <= 1) & (sizes > 0)]
                if len(found) < _MIN_PER_FIT * overlap
                else found
            )
            parameters[:, side, band] = (
                len(found) / count,
                *(fit_weibull(near) if len(near) else (1.0, ZERO)),
            )
    return SiteFit(edges, np.bincount(band_of, level) / counts, counts, SignedWeibull(*parameters))


def _bands(level: np.ndarray, least: float) -> np.ndarray:
    """The usual edges, without those that would leave a band too few values."""
    edges, below = [0.0], 0
    for edge in _LEVEL_EDGES:
        count = int((level < edge).sum())
        if count - below >= least and len(level) - count >= least:
            edges.append(edge)
            below = count
    return np.array([*edges, 1.0])


def mixing(ranks: np.ndarray, axis: int) -> np.ndarray:
    """A square root of the correlation of normal scores, along one axis of (windows, periods, farms)."""
    middles = (np.arange(_RANK_STEPS) + 0.5) / _RANK_STEPS
    normal_scores = np.array([NormalDist().inv_cdf(rank) for rank in middles])
    scores = normal_scores[np.minimum(ranks * _RANK_STEPS, _RANK_STEPS - 1).astype(int)]
    scores = np.moveaxis(scores - scores.mean(axis=0), axis, 0).reshape(ranks.shape[axis], -1)
    # The small ridge keeps the factor real where a site never varies, or two always agree.
    covariance = scores @ scores.T / scores.shape[1] + 1e-6 * np.eye(len(scores))
    spread = np.sqrt(np.diag(covariance))
    # Rounded, because a matrix product's last digits depend on the number of threads.
    return np.round(np.linalg.cholesky(covariance / np.outer(spread, spread)), 6)
