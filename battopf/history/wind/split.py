"""History dealt out week by week into fitting, calibration and held-out parts."""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from battopf.files.time_table.dates import DAY_S

WEEK_S = 7 * DAY_S
PARTS = ("fitting", "calibration", "held_out")
FITTING, CALIBRATION, HELD_OUT = range(3)
DEALS = tuple(permutations(range(3)))


@dataclass(frozen=True)
class Split:
    """Blocks count from the history's first stamp. A block is a week, or more for a long horizon or step."""

    first_s: int
    step_s: int
    horizon_s: float
    deal: tuple[int, ...] = DEALS[0]

    @property
    def weeks_per_block(self) -> int:
        return math.ceil(2 * max(self.horizon_s, self.step_s) / WEEK_S)

    def block(self, times_s: np.ndarray) -> np.ndarray:
        return ((times_s - self.first_s) // (self.weeks_per_block * WEEK_S)).astype(np.int64)

    def block_start_s(self, times_s: np.ndarray) -> np.ndarray:
        return self.first_s + self.block(times_s) * self.weeks_per_block * WEEK_S

    def part(self, times_s: np.ndarray) -> np.ndarray:
        return np.array(self.deal)[self.block(times_s) % 3]

    def holds(self, starts_s: np.ndarray, lookback_s: int) -> np.ndarray:
        """Whether each window lies in one block, along with what its forecast reads."""
        return self.block(starts_s - lookback_s) == self.block(starts_s + self.horizon_s - 1e-3)

    def independent(self, starts_s: np.ndarray) -> int:
        """How many of these windows do not overlap."""
        count, free_s = 0, -math.inf
        for start_s in starts_s.tolist():
            if start_s >= free_s - 1e-3:
                count, free_s = count + 1, start_s + self.horizon_s
        return count


def rotation(starts_s: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """(windows, farms): the window that each farm reads, among those of one part.

    A farm with turn q reads the window q of the way round the days that have one at the same time of day.
    """
    source = np.empty((len(starts_s), len(turns)), np.int64)
    time_of_day = starts_s % DAY_S
    order = np.argsort(time_of_day, kind="stable")
    for days in np.split(order, np.flatnonzero(np.diff(time_of_day[order])) + 1):
        shifts = np.round(turns * len(days)).astype(np.int64)
        source[days] = days[(np.arange(len(days))[:, None] + shifts) % max(len(days), 1)]
    return source
