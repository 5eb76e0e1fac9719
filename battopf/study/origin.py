"""Where each value of a study was written, for error messages."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from battopf.errors import InputError

Key = tuple[str | int, ...]


@dataclass
class Origin:
    """The study's file, and for each key the file and line that hold it."""

    path: Path
    places: dict[tuple[str, ...], str] = field(default_factory=dict)
    """Under the empty key: what to call a study that has no file."""
    kept: list[Any] = field(default_factory=list, compare=False)
    """Whatever must live as long as the study, such as the files that stand for its DataFrames."""

    def resolve(self, written: str) -> Path:
        return self.path.parent / Path(written).expanduser()

    def mark(self, key: Key, place: str) -> None:
        self.places[tuple(map(str, key))] = place

    def error(self, key: Key, problem: str) -> InputError:
        """An error at `key`, placed at the nearest enclosing key whose line is known."""
        known = tuple(map(str, key))
        while known and known not in self.places:
            known = known[:-1]
        place = self.places.get(known, str(self.path))
        return InputError(f"{place}: {dotted(key)}: {problem}" if key else f"{place}: {problem}")


def dotted(key: Key) -> str:
    """`batteries[2].bus`: whole numbers are list positions, shown counting from 1."""
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
