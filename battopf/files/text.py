"""Users' bytes as text."""

from pathlib import Path

from battopf.errors import InputError


def read_text(path: Path) -> str:
    """The file's text, with "\\n" line ends."""
    try:
        return path.read_text(encoding="utf-8-sig")
    except (OSError, UnicodeDecodeError) as error:
        raise InputError(f"{path}: cannot be read ({error}). Check the path.") from None
