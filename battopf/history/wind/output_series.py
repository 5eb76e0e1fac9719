"""Sites' output through time, and its means over any periods."""

from dataclasses import dataclass

import numpy as np

from battopf.files.time_table.series import Series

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

    def values(self) -> np.ndarray:
        """(steps, sites)"""
        present = np.diff(self._counts[:-1], axis=0) > 0
        return np.where(present, np.diff(self._totals[:-1], axis=0) * _QUANTUM, np.nan)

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


@dataclass(frozen=True)
class SiteOutput:
    """One site's fractions of capacity, on its own file's steps."""

    first_s: int
    step_s: int
    steps: int
    series: Series

    @property
    def end_s(self) -> int:
        return self.first_s + self.steps * self.step_s

    def known_means(self, edges_s: np.ndarray, asked_s: np.ndarray) -> np.ndarray:
        """(windows, periods), from what had been issued before `asked_s` (windows, 1)."""
        position = np.round((edges_s - self.first_s) / self.step_s, 9)
        begin, end = position[:, :-1], position[:, 1:]
        before_s = asked_s if self.series.is_revised else np.full((1, 1), np.inf)
        total, present = np.zeros(begin.shape), np.zeros(begin.shape)
        for further in range(int((np.ceil(end) - np.floor(begin)).max(initial=0))):
            steps = np.floor(begin).astype(np.int64) + further
            values = self.series.known(steps, before_s)
            weights = (np.minimum(steps + 1, end) - np.maximum(steps, begin)).clip(0) * ~np.isnan(values)
            total += weights * np.nan_to_num(values)
            present += weights
        means: np.ndarray = total / np.where(present >= MIN_PRESENT * (end - begin) - 1e-9, present, np.nan)
        return means


class RevisedSeries:
    """Forecasts that were issued several times. Each window sees only the issues before its own start."""

    def __init__(self, outputs: list[SiteOutput]) -> None:
        self._outputs = outputs
        self.first_s, self.step_s, steps = _shared_steps(outputs)
        self.end_s = self.first_s + steps * self.step_s

    def means(self, edges_s: np.ndarray, asked_s: np.ndarray | None = None) -> np.ndarray:
        asked_s = edges_s[:, :1] if asked_s is None else asked_s
        return np.stack([output.known_means(edges_s, asked_s) for output in self._outputs], axis=2)


def joined(outputs: list[SiteOutput]) -> OutputSeries:
    """The sites on one grid, each at its last issue."""
    first_s, step_s, steps = _shared_steps(outputs)
    values = np.empty((steps, len(outputs)), order="F")
    for site, output in enumerate(outputs):
        own = output.series.on_steps(output.steps)
        if (output.first_s, output.step_s, output.steps) != (first_s, step_s, steps):
            edges_s = first_s + step_s * np.arange(steps + 1)
            own = OutputSeries(output.first_s, output.step_s, own[:, None]).means(edges_s[None])[0, :, 0]
        values[:, site] = own
    return OutputSeries(first_s, step_s, values)


def shared_start(grids: list[tuple[int, int]]) -> tuple[int, int]:
    """From each file's first instant and step: those of the coarsest, extended back to the earliest."""
    first_s, step_s = max(grids, key=lambda grid: grid[1])
    return first_s - (first_s - min(grids)[0]) // step_s * step_s, step_s


def _shared_steps(outputs: list[SiteOutput]) -> tuple[int, int, int]:
    first_s, step_s = shared_start([(output.first_s, output.step_s) for output in outputs])
    return first_s, step_s, (max(output.end_s for output in outputs) - first_s) // step_s


def _running(values: np.ndarray, dtype: type) -> np.ndarray:
    """Row k sums the steps before k. The last row is repeated, for edges at the very end."""
    running: np.ndarray = np.zeros((len(values) + 2, values.shape[1]), dtype)
    running[1:-1] = values
    return np.cumsum(running, axis=0, dtype=dtype, out=running)
