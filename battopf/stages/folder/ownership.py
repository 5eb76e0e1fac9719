"""One writer at a time in a folder of results."""

import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from battopf.errors import InputError
from battopf.files.locks import FileLock
from battopf.files.store import before_each_write

LOCK_FILE = ".lock"


@contextmanager
def owning(folder: Path, wait: bool = False) -> Iterator[None]:
    """Keep other runs out of `folder`. If one is there now, wait for it or raise InputError."""
    with closing(FileLock(folder / LOCK_FILE)) as lock:

        def check_still_owned() -> None:
            if not lock.is_in_place:
                raise InputError(f"{folder}: was removed or replaced during the run. Run it again.")

        if not lock.take():
            busy = f"{folder}: another run is writing here."
            if not wait:
                raise InputError(f"{busy} Wait until it ends, or choose another output folder.")
            print(f"battopf: {busy} Waiting for it.", file=sys.stderr)
            lock.take(wait=True)
        if not lock.is_enforced:
            print(f"battopf: {folder}: this file system has no locks. Run one at a time.", file=sys.stderr)
        with before_each_write(check_still_owned):
            yield
