"""Stop a job whose inputs change under it."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from threading import Event, Thread
from time import perf_counter

from battopf.errors import InputError
from battopf.files.store import before_each_write

_LEAST_PAUSE_S = 1.0
_PAUSE_PER_LOOK = 50  # so that looking takes 2 % of the time at most


@contextmanager
def unless_changed(
    is_unchanged: Callable[[], bool], error: InputError, take_back: Callable[[], None]
) -> Iterator[None]:
    """Raise `error` if the inputs differ at the start, before the block's first write, or at its end.

    Meanwhile a thread looks, so that a long solve of an outdated study does not hold up the next run.
    """

    def holds() -> bool:
        try:
            return is_unchanged()
        except (InputError, OSError):
            return False

    def check() -> None:
        if not holds():
            raise error

    check()
    done = Event()
    watcher = Thread(target=_watch, args=(holds, done, error), daemon=True)
    watcher.start()
    try:
        with before_each_write(cache(check)):
            yield
    finally:
        done.set()
        watcher.join()
    if not holds():
        take_back()
        raise error


def _watch(holds: Callable[[], bool], done: Event, error: InputError) -> None:
    """One miss may be an editor in the middle of saving. Only an exit stops a solver's native code."""
    misses, pause_s = 0, _LEAST_PAUSE_S
    while not done.wait(pause_s):
        start = perf_counter()
        misses = 0 if holds() else misses + 1
        pause_s = max(_LEAST_PAUSE_S, _PAUSE_PER_LOOK * (perf_counter() - start))
        if misses == 2:
            try:
                print(f"battopf: {error}", file=sys.stderr, flush=True)
            finally:
                os._exit(2)
