"""The one deadline, and Ctrl-C as a polite request to stop. No other budget reads the clock."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import perf_counter

_SECONDS_BETWEEN_NEWS = 10.0


class Stopped(Exception):
    """The search cannot go on. Whatever plan and bound it had still stand."""


class Clock:
    def __init__(self, limit_s: float) -> None:
        self._started, self._limit_s, self.interrupted = perf_counter(), limit_s, False
        self.cut_short: list[str] = []
        """The tasks whose results the deadline may have changed."""
        self.on_branching: Callable[[int, float, float], None] | None = None
        """Told now and then of a long search over binaries: its nodes, its best objective and its bound."""
        self._times_found_over, self._told_s = 0, 0.0

    @property
    def elapsed_s(self) -> float:
        return perf_counter() - self._started

    @property
    def remaining_s(self) -> float:
        """Whoever is told that no time is left will stop early, so each such answer is counted."""
        left_s = 0.0 if self.interrupted else max(0.0, self._limit_s - self.elapsed_s)
        self._times_found_over += not left_s
        return left_s

    @property
    def stop_reason(self) -> str:
        return "interrupted" if self.interrupted else "the time limit was reached"

    def check(self) -> None:
        if not self.remaining_s:
            raise Stopped(self.stop_reason)

    def tell(self, nodes: int, objective: float, bound: float) -> None:
        if self.on_branching and (now_s := self.elapsed_s) >= self._told_s + _SECONDS_BETWEEN_NEWS:
            self._told_s = now_s
            self.on_branching(nodes, objective, bound)

    def restart(self, limit_s: float) -> None:
        self._started, self._limit_s = perf_counter(), limit_s

    def expire(self) -> None:
        """A solver found the time over by a clock of its own."""
        self._limit_s = 0.0
        self._times_found_over += 1

    @contextmanager
    def task(self, name: str) -> Iterator[None]:
        """List the block in `cut_short` if any part of it met the deadline."""
        before = self._times_found_over
        yield
        if self._times_found_over > before and name not in self.cut_short:
            self.cut_short.append(name)

    @contextmanager
    def catching_interrupt(self) -> Iterator[None]:
        """Let a first Ctrl-C end the search like the time limit. A second one interrupts as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def request_stop(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, previous)

        previous = signal.signal(signal.SIGINT, request_stop) or signal.SIG_DFL
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, previous)
