"""Atomic writers, so that a killed run leaves a whole file or none."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from battopf.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, record: dict[str, Any]) -> None:
    """Write strict JSON (no NaN or Infinity), stamped with the format version."""
    stamped = {"format_version": FORMAT_VERSION, **record}
    write_text(path, json.dumps(stamped, indent=1, allow_nan=False, ensure_ascii=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Read what `write_json` wrote, refusing a format from a later release."""
    record: dict[str, Any] = json.loads(path.read_text(encoding="utf-8"))
    if record.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
        raise InputError(
            f"{path}: format_version {record['format_version']} is newer than this battopf reads "
            f"({FORMAT_VERSION}). Upgrade battopf."
        )
    return record


def write_table(path: Path, table: "pd.DataFrame") -> None:
    with replacing(path) as scratch:
        table.to_parquet(scratch, index=False)
