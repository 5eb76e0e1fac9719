"""How far a batch of days has come."""

from datetime import datetime
from time import perf_counter


class DayCounter:
    def __init__(self, days: int, number: int, batches: int) -> None:
        self._days, self._done, self._batch, self._started = (
            days,
            0,
            f"batch {number} of {batches}",
            perf_counter(),
        )

    def show(self, start: datetime, outcome: str) -> None:
        """The time left is at the pace so far."""
        self._done += 1
        left_min = (perf_counter() - self._started) / self._done * (self._days - self._done) / 60
        left = "" if self._done == self._days else f", about {max(1, round(left_min))} min left"
        print(
            f"{start:%Y-%m-%d %H:%M}  {outcome}  ({self._batch}: {self._done} of {self._days} days{left})",
            flush=True,
        )
