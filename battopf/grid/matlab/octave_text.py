"""Octave's text format, which its `save`, and so `savecase`, writes by default even to a .mat file.

Each variable is some lines of `# key: value`, then its data. Structs and cell arrays list variables.
"""

import math
import re

import numpy as np

from battopf.grid.matlab.values import Struct, Unknown, Value

_NAME = re.compile(rb"^[#%] name: (.*)\n", re.MULTILINE)
_KEY = re.compile(rb"[#%] (?!name:)(\w+): (.*)\n")
_LENGTH = re.compile(rb"\s*[#%] length: (\d+)\n")
_NUMBERS = re.compile(r"(?:(?:float|u?int\d+) )?(?:scalar|matrix)|bool(?: matrix)?|null_matrix")


def is_octave_text(content: bytes) -> bool:
    return content[:1] in (b"#", b"%") and bool(_NAME.search(content))


def read_octave_text(content: bytes, place: str) -> Struct:
    """Raises ValueError or KeyError if the file is damaged. `place` starts the refusal of an unread type."""
    reader, variables = _Reader(content.replace(b"\r\n", b"\n"), place), {}
    while _NAME.search(reader.content, reader.position):
        name, value = reader.variable()
        variables[name] = value
    return variables


class _Reader:
    def __init__(self, content: bytes, place: str) -> None:
        self.content, self.place, self.position = content, place, 0

    def take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes] | None:
        if match := pattern.match(self.content, self.position):
            self.position = match.end()
        return match

    def up_to(self, position: int) -> bytes:
        start, self.position = self.position, position
        return self.content[start:position]

    def data(self) -> bytes:
        following = _NAME.search(self.content, self.position)
        return self.up_to(following.start() if following else len(self.content))

    def variable(self) -> tuple[str, Value]:
        self.data()
        if not (named := self.take(_NAME)):
            raise ValueError("it ends too soon")
        name, keys = named[1].decode(errors="replace"), {}
        while "elements" not in keys and (key := self.take(_KEY)):
            keys[key[1].decode()] = key[2].decode().removeprefix("global ")
        value = self.value(keys["type"], keys)
        unread = f"{self.place}: {name} is saved as a {keys['type']}. Make it a full matrix of real numbers."
        return name, Unknown(unread) if value is None else value

    def value(self, kind: str, keys: dict[str, str]) -> Value | None:
        shape: tuple[int, ...] = (int(keys.get("rows", 1)), int(keys.get("columns", 1)))
        if "ndims" in keys:
            shape = tuple(map(int, self.up_to(self.content.index(b"\n", self.position) + 1).split()))
        if kind.endswith("string") and "elements" in keys:
            rows = [self.text() for _ in range(int(keys["elements"]))]
            return "".join(rows) if len(rows) <= 1 else None
        if kind.endswith("struct"):
            return self.struct(kind, int(keys.get("length") or self.length()))
        if kind == "cell":
            return self.cells(shape)
        data = self.data()
        if kind == "function handle" and (captured := _LENGTH.search(data)):
            self.struct("scalar struct", int(captured[1]))
        if not (_NUMBERS.fullmatch(kind) and len(shape) == 2):
            return np.empty((0, 0)) if 0 in shape else None
        numbers = np.array([np.nan if word == b"NA" else float(word) for word in data.split()])
        numbers = numbers != 0 if kind.startswith("bool") else numbers
        return numbers.reshape(shape, order="F" if "ndims" in keys else "C")

    def length(self) -> int:
        if not (match := self.take(_LENGTH)):
            raise ValueError("a length is missing")
        return int(match[1])

    def text(self) -> str:
        length = self.length()
        return self.up_to(self.position + length).decode(errors="replace")

    def struct(self, kind: str, count: int) -> Value | None:
        """A struct array holds each field as a cell array, and is never a case's data."""
        fields = dict(self.variable() for _ in range(count))
        return fields if kind == "scalar struct" else None

    def cells(self, shape: tuple[int, ...]) -> Value | None:
        entries = [self.variable()[1] for _ in range(math.prod(shape))]
        if len(shape) != 2 or not all(isinstance(entry, str) for entry in entries):
            return None
        return np.array(entries, dtype=object).reshape(shape, order="F")
