"""The time limit, and Ctrl-C as a polite request to stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager


class Stopped(Exception):
    """The search cannot go on. Whatever plan and bound it had still stand."""


class Clock:
    def __init__(self, limit_s: float) -> None:
        self._started = time.perf_counter()
        self._deadline = self._started + limit_s
        self.interrupted = False

    @property
    def elapsed_s(self) -> float:
        return time.perf_counter() - self._started

    @property
    def remaining_s(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._deadline - time.perf_counter())

    def check(self) -> None:
        if not self.remaining_s:
            raise Stopped("interrupted" if self.interrupted else "the time limit was reached")

    @contextmanager
    def fraction(self, part: float) -> Iterator[None]:
        """Allow the block only this part of the time that is left, so that later steps get some."""
        deadline = self._deadline
        self._deadline = time.perf_counter() + part * self.remaining_s
        try:
            yield
        finally:
            self._deadline = deadline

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
