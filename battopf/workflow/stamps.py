"""Each job's receipt: the fingerprint of what it was given, and how long it took."""

from pathlib import Path

from battopf.files.store import read_json, write_json
from battopf.stages.folder.outputs import stamp_path


def write_stamp(folder: Path, stage: str, fingerprint: str, seconds: float) -> None:
    write_json(stamp_path(folder, stage), {"fingerprint": fingerprint, "seconds": seconds})


def is_current(folder: Path, stage: str, fingerprint: str) -> bool:
    try:
        return bool(read_json(stamp_path(folder, stage))["fingerprint"] == fingerprint)
    except (OSError, ValueError, KeyError):  # missing, damaged, or of a later format
        return False
