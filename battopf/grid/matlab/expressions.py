"""The value of an expression."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from battopf.grid.matlab.functions import FUNCTIONS, Outputs, call
from battopf.grid.matlab.indexing import Subscripts, extents, selected
from battopf.grid.matlab.operators import UNARY, binary, joined, stepped
from battopf.grid.matlab.statements import MatlabError
from battopf.grid.matlab.syntax import Node, parse
from battopf.grid.matlab.values import (
    Struct,
    Unknown,
    Value,
    array,
    is_true,
    scalar,
    shape_of,
    struct,
    text,
)

# (name, whether through loadcase) → what that other file returns; None if there is no such file.
OtherFiles = Callable[[str, bool], Value | None]


@dataclass
class Scope:
    variables: Struct = field(default_factory=dict)
    other_files: OtherFiles = lambda name, by_loadcase: None
    own_functions: Collection[str] = ()
    """The file's further functions, which are not evaluated, and hide any others of their names."""

    def evaluate(self, source: str) -> Value:
        return self.value(parse(source))

    def value(self, node: Node, end: int | None = None) -> Value:
        """`end`: what that word stands for, inside a subscript."""
        match node.kind:
            case "number":
                return scalar(float(node.text.lower().replace("d", "e")))
            case "string":
                return node.text[1:-1].replace(2 * node.text[0], node.text[0])
            case "unary":
                return UNARY[node.text](self.value(node.parts[0], end))
            case "binary":
                return self._binary(node, end)
            case "range":
                return stepped(*self._values(node.parts, end))
            case "[]":
                return joined([joined(self._values(row.parts, end), axis=1) for row in node.parts], axis=0)
            case "{}":
                return _cells([self._values(row.parts, end) for row in node.parts])
            case "field":
                if node.text not in (fields := struct(self.value(node.parts[0], end))):
                    raise MatlabError(f"there is no field {node.text}")
                return fields[node.text]
        return self.outputs(node, 1, end)[0]

    def outputs(self, node: Node, count: int, end: int | None = None) -> Outputs:
        """Of a name, with or without brackets: a variable's entries, or the results of a call."""
        if node.kind == "colon":
            raise MatlabError("unexpected ':'")
        subject, *arguments = node.parts if node.kind in ("(", "{") else (node,)
        if subject.text == "end" and end is not None and not arguments:
            return (scalar(end),)
        if subject.kind == "name" and subject.text not in self.variables and node.kind != "{":
            return self._call(subject.text, self._values(arguments, end), count)
        if count > 1:
            raise MatlabError("it has only one value")
        if node is subject:
            return (self.variables[node.text],)
        entries = self._entries(self.value(subject, end), arguments)
        if node.kind == "{" and (entries.size != 1 or entries.dtype != object):
            raise MatlabError("battopf knows { } only for one entry of a cell array")
        return (entries.item() if node.kind == "{" else entries,)

    def subscripts(self, matrix: Value, arguments: Sequence[Node]) -> Subscripts:
        ends = extents(shape_of(matrix), len(arguments))
        return [
            None if argument.kind == "colon" else array(self.value(argument, end))
            for argument, end in zip(arguments, ends, strict=True)
        ]

    def _entries(self, matrix: Value, arguments: Sequence[Node]) -> np.ndarray:
        subscripts = self.subscripts(matrix, arguments)
        if isinstance(matrix, Unknown) and matrix.known is not None:
            entries = selected(matrix.known, subscripts)
            if not np.isnan(entries).any():
                return entries
        return selected(array(matrix), subscripts)

    def _values(self, nodes: Sequence[Node], end: int | None) -> list[Value]:
        return [self.value(node, end) for node in nodes]

    def _binary(self, node: Node, end: int | None) -> Value:
        if node.text not in ("&&", "||"):
            return binary(node.text, *self._values(node.parts, end))
        holds = (is_true(self.value(part, end)) for part in node.parts)
        return scalar(all(holds) if node.text == "&&" else any(holds))

    def _call(self, name: str, arguments: list[Value], count: int) -> Outputs:
        if name in self.own_functions:
            raise MatlabError(f"battopf does not evaluate the file's own function {name}")
        if name in FUNCTIONS:
            return call(name, arguments, count)
        if name == "loadcase" and len(arguments) == count == 1:
            return (self._loaded(arguments[0]),)
        if count == 1 and not arguments and (value := self.other_files(name, False)) is not None:
            return (value,)
        raise MatlabError(f"{name} is not a value, a function or a case file that battopf knows")

    def _loaded(self, case: Value) -> Value:
        if not isinstance(case, str):
            return struct(case)
        if (value := self.other_files(case, True)) is None:
            raise MatlabError(f"there is no case {case!r} beside this file, or in MATPOWER or pglib")
        return value


def _cells(rows: list[list[Value]]) -> Value:
    lines = [np.array([[text(entry) for entry in row]], dtype=object) for row in rows]
    return joined(lines, axis=0) if lines else np.empty((0, 0), dtype=object)
