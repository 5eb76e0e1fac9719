"""Refuse a run that would make a file which another run makes or reads, or read one that it makes.

Snakemake's own locks would do the same, but a run that ends removes those of every other run.
A killed run's claim lasts until a run starts alone, since only that one can wait for its jobs.
"""

import atexit
from contextlib import closing
from pathlib import Path
from uuid import uuid4

from battopf.errors import InputError
from battopf.files.locks import FileLock
from battopf.files.store import read_json, write_json
from battopf.workflow.lock import CLAIMS, STATE


def claim(reads: set[str], makes: set[str]) -> None:
    """Hold these files until the process ends, or raise InputError."""
    with closing(FileLock(STATE / "claiming")) as turn:
        turn.take(wait=True)
        for other in CLAIMS.glob("*.json"):
            if contested := _contested(other, reads, makes):
                raise InputError(
                    f"{min(contested)}: another run is using it. Wait until that run ends. "
                    "If it was killed, and none of its jobs is left, run once with --unlock."
                )
        own = CLAIMS / f"{uuid4().hex}.json"
        write_json(own, {"reads": sorted(reads), "makes": sorted(makes)})
        atexit.register(own.unlink, missing_ok=True)


def _contested(other: Path, reads: set[str], makes: set[str]) -> set[str]:
    try:
        theirs = read_json(other)
    except FileNotFoundError:  # Its run has just ended.
        return set()
    return makes.intersection(theirs["reads"]) | (reads | makes).intersection(theirs["makes"])
