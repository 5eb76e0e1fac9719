"""Sites' output through time, and its means over any periods."""

import numpy as np

# Running sums are kept in whole numbers. In floating point, a value would leave rounding in the
# means of every later week, and held-out data would touch the set.
_QUANTUM = 2.0**-38
MIN_PRESENT = 0.5


class OutputSeries:
    """Fractions of capacity by (step, site), each holding for one step, with NaN in the gaps."""

    def __init__(self, first_s: int, step_s: int, values: np.ndarray) -> None:
        self.first_s, self.step_s = first_s, step_s
        self.steps, self.sites = values.shape
        self.end_s = first_s + self.steps * step_s
        self._totals = _running(np.round(np.nan_to_num(values) / _QUANTUM), np.int64)
        self._counts = _running(~np.isnan(values), np.int32)

    def means(self, edges_s: np.ndarray, min_present: float = MIN_PRESENT) -> np.ndarray:
        """(windows, periods, sites) between edges (windows, periods + 1); NaN where too little is present."""
        position = np.round((edges_s - self.first_s) / self.step_s, 9)
        step, part = np.divmod(np.clip(position, 0, self.steps), 1)
        step = step.astype(np.int64)

        def between(running: np.ndarray) -> np.ndarray:
            whole = running[step]
            return np.diff(whole, axis=1) + np.diff(part[..., None] * (running[step + 1] - whole), axis=1)

        present = between(self._counts)
        enough = (present > 1e-9) & (present >= min_present * np.diff(position, axis=1)[..., None] - 1e-9)
        return np.clip(between(self._totals) * _QUANTUM / np.where(enough, present, np.nan), 0, 1)


def _running(values: np.ndarray, dtype: type) -> np.ndarray:
    """Row k sums the steps before k. The last row is repeated, for edges at the very end."""
    running: np.ndarray = np.zeros((len(values) + 2, values.shape[1]), dtype)
    running[1:-1] = values
    return np.cumsum(running, axis=0, dtype=dtype, out=running)
