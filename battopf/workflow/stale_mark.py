"""How Snakemake learns that a result is stale: its job gets one more input, newer than the result."""

import atexit
import os
import tempfile
from contextlib import suppress
from pathlib import Path

from battopf.workflow.lock import MARKS


class StaleMark:
    """An empty file of this run's own, so that Snakemake has no checksum of it to excuse its age."""

    def __init__(self, executes: bool) -> None:
        """Cluster jobs must see their inputs, while a dry run may have no right to write in the project."""
        if executes:
            MARKS.mkdir(parents=True, exist_ok=True)
        descriptor, name = tempfile.mkstemp(prefix="stale-", dir=MARKS if executes else None)
        os.close(descriptor)
        self._path = Path(name)
        atexit.register(self._path.unlink, missing_ok=True)

    def newer_than(self, folder: Path) -> Path:
        """Results that came from another machine may be dated in the future."""
        newest = self._path.stat().st_mtime
        for path in folder.iterdir():
            with suppress(FileNotFoundError):  # a scratch file of a job at work
                newest = max(newest, path.stat().st_mtime + 1)
        os.utime(self._path, (newest, newest))
        return self._path

    def backdate(self) -> None:
        """Once the jobs are chosen. Snakemake fails a job whose outputs are older than an input."""
        os.utime(self._path, (0, 0))
