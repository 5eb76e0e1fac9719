"""What caps spill, and what that is worth. Chosen caps minimise the plan's cost plus this worth."""

from dataclasses import dataclass

import numpy as np

from battopf.solver.problem.scaling import Mw, Unscaled
from battopf.study import Study, by_period
from battopf.study.wind import ErrorFit, SideFit

# Where the bands end: as parts of the largest excess above the forecast, and of the forecast below it.
_ABOVE, _BELOW = np.array([1, 0.75, 0.55, 0.4, 0.28, 0.18, 0.1, 0.04, 0]), np.array([0.85, 0.6, 0.3, 0])
# Each band's mean chance is taken at these places in it.
_SAMPLES = (np.arange(8) + 0.5) / 8
# With no worth at all on spill, caps would fall for no reason.
_LEAST_PER_MWH = 1e-6


@dataclass(frozen=True)
class Spill:
    """A farm's output is cut into bands, from its highest in W downwards. Arrays are (period, farm, band).

    With fitted errors, a MW of a band that lies above the cap counts with the chance that the output reaches
    it. That sums to the expected spill, E[(forecast + w − cap)⁺], which is convex in the cap. With a stated
    price or no fits, every MW of headroom counts in full.
    """

    top_mw: Mw[np.ndarray]
    width_mw: Mw[np.ndarray]
    chance: Unscaled[np.ndarray]
    is_expected: bool
    per_mwh: Unscaled[np.ndarray | float | None]
    """One price, or by (period, farm, 1). None until the plan for the forecast gives the default."""

    def band_prices(self, hours: np.ndarray) -> np.ndarray:
        assert self.per_mwh is not None
        return hours[:, None, None] * np.maximum(self.per_mwh * self.chance, _LEAST_PER_MWH)

    def worth(self, caps_mw: np.ndarray, hours: np.ndarray) -> float:
        spilled_mw = np.clip(self.top_mw - caps_mw[:, :, None], 0, self.width_mw)
        return float(np.sum(self.band_prices(hours) * spilled_mw))


def build_spill(study: Study, forecast_mw: np.ndarray, excess_mw: np.ndarray) -> Spill:
    price, fits = study.control.cap_price_per_mwh, study.uncertainty.fits
    forecast_mw, excess_mw = forecast_mw[:, :, None], excess_mw[:, :, None]
    if price is not None or not fits:
        return Spill(
            forecast_mw + excess_mw, forecast_mw + excess_mw, np.ones(forecast_mw.shape), False, price
        )
    edges_mw = np.concatenate([forecast_mw + excess_mw * _ABOVE, forecast_mw * _BELOW], axis=2)
    top_mw, width_mw = edges_mw[:, :, :-1], -np.diff(edges_mw)
    errors_mw = (top_mw - forecast_mw)[..., None] - width_mw[..., None] * _SAMPLES
    chances = [_chance_above(fits.get(farm.name), errors_mw[:, at]) for at, farm in enumerate(study.farms)]
    return Spill(top_mw, width_mw, np.stack(chances, axis=1).mean(axis=3), True, None)


def _chance_above(fit: ErrorFit | None, errors_mw: np.ndarray) -> np.ndarray:
    """That the farm's error exceeds these, by (period, …). A farm with no fit is taken to give all it may."""

    def beyond(side: SideFit) -> np.ndarray:
        series = [by_period(each, len(errors_mw)) for each in (side.chance, side.shape, side.scale_mw)]
        chance, shape, scale_mw = np.array(series)[:, :, None, None]
        return np.asarray(chance * np.exp(-((np.abs(errors_mw) / np.maximum(scale_mw, 1e-9)) ** shape)))

    if fit is None:
        return np.ones(errors_mw.shape)
    return np.where(errors_mw > 0, beyond(fit.excess), 1 - beyond(fit.shortfall))
