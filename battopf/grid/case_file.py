"""A MATPOWER file's fields, before they are given any meaning."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from battopf.errors import InputError
from battopf.files.text import read_text
from battopf.grid.columns import BRANCH, GEN
from battopf.grid.locate import callable_files, loadcase_file
from battopf.grid.matlab.script import interpret
from battopf.grid.matlab.statements import MatlabError
from battopf.grid.matlab.values import Struct, Unknown, Value
from battopf.grid.matlab.workspace import Workspace

# Version 1 returns its matrices by position; the short form has no costs.
_VERSION_1_OUTPUTS = ("baseMVA", "bus", "gen", "branch", "areas", "gencost")


class Labels(NamedTuple):
    """For each row of a matrix that was made from another format."""

    places: list[str]
    names: list[str]
    keys: list[str]
    """A unit's id or a circuit's, where the format has them."""


@dataclass(frozen=True)
class CaseFile:
    path: Path
    fields: dict[str, Value]
    lines: dict[str, int] = field(default_factory=dict)
    row_lines: dict[str, list[int]] = field(default_factory=dict)
    bases: tuple[Path, ...] = ()
    """The other files that it builds on."""
    parts: tuple[Path, ...] = ()
    """If `path` is a folder, its files."""
    labels: dict[str, Labels] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    unpriced: tuple[int, ...] = ()
    """The positions of the generators whose row of `gencost` only fills a gap."""

    def error(self, name: str, problem: str, row: int | None = None) -> InputError:
        """An error at the field `name`, or at its row at position `row`."""
        if self.labels:
            return InputError(
                f"{f'{self.path}: {name}' if row is None else self.labels[name].places[row]}: {problem}"
            )
        rows = self.row_lines.get(name)
        line = rows[row] if rows and row is not None else self.lines.get(name)
        place = f"{self.path}, line {line}" if line else self.path
        return InputError(f"{place}: mpc.{name}{'' if row is None else f' row {row + 1}'}: {problem}")

    def require_known(self, name: str) -> None:
        if isinstance(value := self.fields.get(name), Unknown):
            raise InputError(value.refusal)

    def matrix(self, name: str, width: int) -> np.ndarray:
        """The matrix `name`, of at least `width` columns; with no rows if the file has none.

        Entries that could not be evaluated are NaN. Whoever needs one calls `require_known`.
        """
        value = self.fields.get(name, np.empty((0, 0)))
        if isinstance(value, Unknown):
            if value.known is None:
                raise InputError(value.refusal)
            value = value.known
        if not isinstance(value, np.ndarray) or value.dtype == object:
            raise self.error(name, "is not a matrix of numbers. Write it between [ and ].")
        if value.size and value.shape[1] < width:
            raise self.error(name, f"has {value.shape[1]} columns. Give at least the first {width}.")
        return value.astype(float, copy=False) if value.size else np.empty((0, width))

    def is_version_1(self) -> bool:
        if "version" not in self.fields:
            # Version 1 has 11 branch columns, or 15 and more once solved, so 13 can only be version 2.
            gen, branch = self.matrix("gen", GEN["PMIN"]), self.matrix("branch", BRANCH["BR_STATUS"])
            return bool(gen.shape[1] < GEN["APF"] and branch.shape[1] != BRANCH["ANGMAX"])
        self.require_known("version")
        version = self.fields["version"]
        is_number = isinstance(version, np.ndarray) and version.size == 1 and version.dtype == float
        written = f"{np.asarray(version).item():g}" if is_number else str(version)
        if written not in ("1", "2"):
            raise self.error("version", f"found {written}. Give '1' or '2'.")
        return written == "1"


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
        if np.isnan(values).any():
            self.file.require_known(self.name)
        wrong = np.isnan(values) if infinite else ~np.isfinite(values)
        self.refuse(wrong, lambda row: f"{column} is {values[row]}. Give a finite number.")
        return values

    def integers(self, column: str) -> np.ndarray:
        values = self.numbers(column)
        wrong = (values != np.round(values)) | (np.abs(values) > 2**53)
        self.refuse(wrong, lambda row: f"{column} is {values[row]:g}. Give a whole number.")
        return values.astype(np.int64)


def read_case_file(path: Path) -> CaseFile:
    bases: dict[Path, None] = {}
    case, name, space = _evaluated(path, (), bases)
    if isinstance(case, Unknown):
        raise InputError(case.refusal)
    fields = dict(_flattened(case)) if isinstance(case, dict) else {}
    return CaseFile(
        path,
        fields,
        {key: space.line_of(name(key)) for key in fields},
        {key: space.row_lines.get(name(key), []) for key in fields},
        tuple(bases),
    )


def _evaluated(
    path: Path, callers: tuple[Path, ...], bases: dict[Path, None]
) -> tuple[Value | None, Callable[[str], str], Workspace]:
    """What the file returns, its own name for each field of that, and its variables. Adds to `bases`."""
    if path.suffix.lower() == ".mat":
        from battopf.grid.matlab.mat_file import read_mat_case  # brings in SciPy

        return read_mat_case(path), str, Workspace()
    other_files = cache(partial(_other_file, (*callers, path), bases))
    outputs, space = interpret(read_text(path), path, other_files)
    if len(outputs) == 1:
        return space.held(outputs[0]), f"{outputs[0]}.{{}}".format, space
    names = dict(zip(_VERSION_1_OUTPUTS, outputs, strict=False))
    fields = {key: space.variables[name] for key, name in names.items() if name in space.variables}
    return {"version": "1", **fields}, lambda key: names.get(key, ""), space


def _other_file(callers: tuple[Path, ...], bases: dict[Path, None], name: str, loaded: bool) -> Value | None:
    folder = callers[-1].parent
    if (path := loadcase_file(name, folder) if loaded else callable_files(folder).get(name)) is None:
        return None
    if any(map(path.samefile, callers)):
        raise MatlabError(f"{path.name} would build on itself. Rename it, if another case is meant")
    bases[path] = None
    try:
        case = _evaluated(path, callers, bases)[0]
        return _as_version_2(CaseFile(path, case)) if loaded and isinstance(case, dict) else case
    except InputError as error:
        return Unknown(str(error))


def _as_version_2(file: CaseFile) -> Struct:
    """As loadcase does, so that later statements find each column in its place."""
    if not file.is_version_1():
        return file.fields
    gen = file.matrix("gen", GEN["PMIN"])[:, : GEN["PMIN"]]
    branch = file.matrix("branch", BRANCH["BR_STATUS"])[:, : BRANCH["BR_STATUS"]]
    return file.fields | {
        "version": "2",
        "gen": np.pad(gen, [(0, 0), (0, GEN["APF"] - GEN["PMIN"])]),
        "branch": np.hstack([branch, np.tile([-360.0, 360.0], (len(branch), 1))]),
    }


def _flattened(struct: Struct, prefix: str = "") -> Iterator[tuple[str, Value]]:
    for name, value in struct.items():
        if isinstance(value, dict) and value:
            yield from _flattened(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
