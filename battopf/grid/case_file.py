"""A MATPOWER file's fields, before they are given any meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from battopf.errors import InputError
from battopf.files.text import read_text
from battopf.grid.matlab.expressions import Value
from battopf.grid.matlab.script import interpret
from battopf.grid.matlab.statements import MatlabError

# Version 1 returns its matrices by position; the short form has no costs.
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


@dataclass(frozen=True)
class CaseFile:
    path: Path
    fields: dict[str, Value]
    lines: dict[str, int] = field(default_factory=dict)
    row_lines: dict[str, list[int]] = field(default_factory=dict)

    def error(self, name: str, problem: str, row: int | None = None) -> InputError:
        """An error at the field `name`, or at its row at position `row`."""
        rows = self.row_lines.get(name)
        line = rows[row] if rows and row is not None else self.lines.get(name)
        place = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{place}: mpc.{name}{'' if row is None else f' row {row + 1}'}: {problem}")

    def matrix(self, name: str, width: int) -> np.ndarray:
        """The matrix `name`, of at least `width` columns; with no rows if the file has none."""
        value = self.fields.get(name, np.empty((0, 0)))
        if not isinstance(value, np.ndarray):
            raise self.error(name, "is not a matrix of numbers. Write it between [ and ].")
        if value.size and value.shape[1] < width:
            raise self.error(name, f"has {value.shape[1]} columns. Give at least the first {width}.")
        return value if value.size else np.empty((0, width))


@dataclass(frozen=True)
class Rows:
    """Some rows of a matrix, read by column name, which can say where a bad value was written."""

    file: CaseFile
    name: str
    columns: dict[str, int]
    values: np.ndarray
    positions: np.ndarray

    @classmethod
    def of(cls, file: CaseFile, name: str, columns: dict[str, int], last_needed: str) -> "Rows":
        values = file.matrix(name, columns[last_needed])
        return cls(file, name, columns, values, np.arange(len(values)))

    def where(self, kept: np.ndarray) -> "Rows":
        return Rows(self.file, self.name, self.columns, self.values[kept], self.positions[kept])

    def refuse(self, wrong: np.ndarray, problem: Callable[[int], str]) -> None:
        """Raise at the first of these rows that is `wrong`."""
        if wrong.any():
            first = int(wrong.argmax())
            raise self.file.error(self.name, problem(first), int(self.positions[first]))

    def numbers(self, column: str, infinite: bool = False) -> np.ndarray:
        """A column; zeros if it is an optional one that the file leaves out."""
        if self.columns[column] > self.values.shape[1]:
            return np.zeros(len(self.values))
        values = self.values[:, self.columns[column] - 1]
        wrong = np.isnan(values) if infinite else ~np.isfinite(values)
        self.refuse(wrong, lambda row: f"{column} is {values[row]}. Give a finite number.")
        return values

    def integers(self, column: str) -> np.ndarray:
        values = self.numbers(column)
        wrong = (values != np.round(values)) | (np.abs(values) > 2**53)
        self.refuse(wrong, lambda row: f"{column} is {values[row]:g}. Give a whole number.")
        return values.astype(np.int64)


def read_case_file(path: Path) -> CaseFile:
    if path.suffix.lower() == ".mat":
        from battopf.grid.matlab.mat_file import read_mat_fields  # brings in SciPy

        return CaseFile(path, read_mat_fields(path))
    try:
        script = interpret(read_text(path))
    except MatlabError as error:
        raise InputError(f"{path}, line {error.line}: {error}") from None
    if len(script.outputs) == 1:
        prefix = f"{script.outputs[0]}."
        names = {name.removeprefix(prefix): name for name in script.variables if name.startswith(prefix)}
        fields: dict[str, Value] = {}
    else:
        returned = zip(_VERSION_1_OUTPUTS, script.outputs, strict=False)
        names = {key: name for key, name in returned if name in script.variables}
        fields = {"version": "1"}
    return CaseFile(
        path,
        fields | {key: script.variables[name] for key, name in names.items()},
        {key: script.lines.get(name, 0) for key, name in names.items()},
        {key: script.row_lines.get(name, []) for key, name in names.items()},
    )
