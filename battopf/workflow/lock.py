"""Let a killed run be started again without `snakemake --unlock`."""

import fcntl
import os
from pathlib import Path


def release_dead_locks(snakemake_dir: Path) -> None:
    """Remove Snakemake's lock files if no other run in this folder is alive.

    Each run holds a shared lock on one file, which the system releases however the process ends. The
    descriptor stays open on purpose. Where the file system has no locks, Snakemake's are left alone.
    """
    try:
        snakemake_dir.mkdir(exist_ok=True)
        descriptor = os.open(snakemake_dir / "alive", os.O_RDWR | os.O_CREAT, 0o666)
        if _is_alone(descriptor):
            for lock in snakemake_dir.glob("locks/*.lock"):
                lock.unlink()
        fcntl.flock(descriptor, fcntl.LOCK_SH)
    except OSError:
        return


def _is_alone(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
