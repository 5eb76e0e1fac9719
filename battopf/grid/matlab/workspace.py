"""A file's variables, as assignments change them, and the lines that gave them their values."""

import re
from dataclasses import dataclass, field

import numpy as np

from battopf.grid.matlab.blocks import NAME
from battopf.grid.matlab.expressions import Scope
from battopf.grid.matlab.indexing import assigned, without
from battopf.grid.matlab.statements import MatlabError
from battopf.grid.matlab.syntax import Node, parse
from battopf.grid.matlab.values import MAX_ENTRIES, Struct, Unknown, Value, array, scalar, text

_NAME = re.compile(NAME)
_SMALL_ENTRIES = 1000


def name_in(target: str) -> str:
    """The dotted name that holds all that an assignment to `target` can change."""
    if not (match := _NAME.match(target)) or target[match.end() :].lstrip()[:1] not in ("", "(", "{", "."):
        raise MatlabError("its left side is not a name")
    return match[0]


@dataclass
class Workspace(Scope):
    lines: dict[str, int] = field(default_factory=dict)
    """By dotted name, the line of the last assignment that set its size."""
    row_lines: dict[str, list[int]] = field(default_factory=dict)

    def held(self, name: str) -> Value | None:
        value: Value | None = self.variables
        for part in name.split("."):
            if isinstance(value, Unknown):
                return Unknown(value.refusal)
            value = value.get(part) if isinstance(value, dict) else None
        return value

    def store(self, name: str, value: Value, line: int, row_lines: list[int] | None = None) -> None:
        self.variables = _with_field(self.variables, name.split("."), value)
        for known in [known for known in self.lines if known.startswith(f"{name}.")]:
            del self.lines[known], self.row_lines[known]
        self.lines[name], self.row_lines[name] = line, row_lines or []
        if entries_in(value) > _SMALL_ENTRIES and entries_in(self.variables) > MAX_ENTRIES:
            raise MatlabError(f"the file's matrices have over {MAX_ENTRIES:,} entries")

    def assign(self, target: str, value: Value, line: int) -> None:
        name = name_in(target)
        if name == target:
            self.store(name, value, line)
            return
        node, matrix = self._subscripted(name, target)
        if node.kind == "{":
            value = np.array([[text(value)]], dtype=object)
        subscripts, known = self.subscripts(matrix, node.parts[1:]), _known_part(matrix)
        if isinstance(value, Unknown) and known.size and known.dtype == float:
            # Only these entries are lost, and they may all be in columns that the grid does not need.
            earlier = matrix.refusal.splitlines() if isinstance(matrix, Unknown) else []
            cause = Unknown("\n".join(dict.fromkeys([*earlier, *value.refusal.splitlines()])))
            changed = assigned(known, subscripts, scalar(np.nan))
            self._change(name, cause, known, changed, line)
        else:
            self._change(name, matrix, known, assigned(known, subscripts, array(value)), line)

    def delete(self, target: str, line: int) -> None:
        name = name_in(target)
        node, matrix = self._subscripted(name, target)
        known = _known_part(matrix)
        self._change(name, matrix, known, without(known, self.subscripts(matrix, node.parts[1:])), line)

    def _subscripted(self, name: str, target: str) -> tuple[Node, Value]:
        node = parse(target)
        if node.kind not in ("(", "{") or node.parts[0] != parse(name):
            raise MatlabError("battopf knows only one pair of brackets on the left, at the end")
        matrix = self.held(name)
        return node, np.empty((0, 0)) if matrix is None else matrix

    def _change(self, name: str, was: Value, before: np.ndarray, after: np.ndarray, line: int) -> None:
        value = Unknown(was.refusal, after) if isinstance(was, Unknown) and np.isnan(after).any() else after
        if before.shape != after.shape:
            self.store(name, value, line)
            return
        # A fault in a row that was edited by itself is most likely in the edit.
        written = self.line_of(name)
        row_lines = self.row_lines.get(name) or [written] * len(after)
        if len(edited := np.flatnonzero((before != after).any(axis=1))) == 1:
            row_lines[edited[0]] = line
        self.store(name, value, written, row_lines)

    def line_of(self, name: str) -> int:
        while name and name not in self.lines:
            name = name.rpartition(".")[0]
        return self.lines.get(name, 0)


def entries_in(value: Value | None) -> int:
    if isinstance(value, dict):
        return 1 + sum(map(entries_in, value.values()))
    if isinstance(value, Unknown):
        return entries_in(value.known)
    return value.size if isinstance(value, np.ndarray) else len(value or "")


def _known_part(matrix: Value) -> np.ndarray:
    return matrix.known if isinstance(matrix, Unknown) and matrix.known is not None else array(matrix)


def _with_field(fields: Struct, path: list[str], value: Value) -> Struct:
    if len(path) == 1:
        return fields | {path[0]: value}
    inner = fields.get(path[0])
    if isinstance(inner, Unknown):  # its other fields stay unknown
        return fields
    return fields | {path[0]: _with_field(inner if isinstance(inner, dict) else {}, path[1:], value)}
