"""How much of a forecast's latest error is still there in each period of the horizon."""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from battopf.files.time_table.dates import HOUR_S
from battopf.fitting.forecast import Fade, Forecaster
from battopf.fitting.windows import window_starts_s
from battopf.history.wind.split import FITTING

DEFAULT_FADE_S = 4 * HOUR_S
_LEAST_WINDOWS = 48


def updated(forecaster: Forecaster, start_s: int) -> Forecaster:
    """With the fade that least squares finds on the fitting weeks before the start, over all sites."""
    starts_s = window_starts_s([forecaster], FITTING, start_s)
    starts_s = starts_s[forecaster.last_known_s(np.array(start_s)) >= starts_s + forecaster.edges_s[-1]]
    issued = forecaster.forecast(starts_s)
    expected, error = forecaster.expected_errors(starts_s, issued), forecaster.actual(starts_s) - issued
    complete = np.isfinite(error + expected.sum(axis=3)).all(axis=(1, 2))
    if complete.sum() < _LEAST_WINDOWS:
        middles_s = (forecaster.edges_s[1:] + forecaster.edges_s[:-1]) / 2
        return replace(
            forecaster, fade=Fade(np.outer(np.exp(-middles_s / DEFAULT_FADE_S), [1, 0]), windows=0)
        )
    return replace(
        forecaster, fade=Fade(_fading_weights(expected[complete], error[complete]), int(complete.sum()))
    )


def _fading_weights(expected: np.ndarray, error: np.ndarray) -> np.ndarray:
    """Least squares in each period, with weights whose sum is at most 1 and never grows with lead time."""
    weights = np.array(
        [
            nnls(expected[:, period].reshape(-1, 2), error[:, period].ravel())[0]
            for period in range(error.shape[1])
        ]
    )
    kept = np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
    # Rounded, because the last digits of the linear algebra depend on the number of threads.
    return np.round(weights * np.minimum.accumulate(np.minimum(kept, 1)) / kept, 6)
