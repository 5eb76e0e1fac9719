"""Each job's receipt: the fingerprint of what it was given, and how long it took."""

import os
from pathlib import Path

from battopf.files.store import read_json, write_json


def stamp_path(folder: Path | str, stage: str) -> Path:
    return Path(folder, "stamps", f"{stage}.json")


def write_stamp(folder: Path, stage: str, fingerprint: str, seconds: float) -> None:
    write_json(stamp_path(folder, stage), {"fingerprint": fingerprint, "seconds": seconds})


def is_current(folder: Path, stage: str, fingerprint: str) -> bool:
    path = stamp_path(folder, stage)
    return path.is_file() and read_json(path)["fingerprint"] == fingerprint


def age_if_stale(folder: Path, stage: str, fingerprint: str) -> None:
    """Make a stale job look old as well as changed.

    Snakemake compares `params` only while it has its records in .snakemake/. Without them, as after copying a
    project, it goes by time stamps, and would serve whatever it finds.
    """
    path = stamp_path(folder, stage)
    if path.is_file() and not is_current(folder, stage, fingerprint):
        os.utime(path, (1, 1))
