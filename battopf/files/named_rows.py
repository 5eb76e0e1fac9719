"""A table whose cells are asked for by the names of their columns."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain, islice

from battopf.errors import InputError
from battopf.files.cells import decimal_mark, kind_of, plain_number
from battopf.files.options import Options
from battopf.files.rows import SAMPLE_ROWS, Row, read_rows
from battopf.files.text import require_legible

_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}


@dataclass
class NamedRow:
    place: str
    cells: dict[str, str]
    mark: str | None
    """The table's decimal mark, if its numbers settle it."""
    _numbers: dict[str, float] = field(default_factory=dict)

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def text(self, column: str) -> str:
        return self.cells.get(column, "")

    def set_number(self, column: str, value: float) -> None:
        self.cells[column], self._numbers[column] = repr(value), value

    def number(self, column: str, default: float | None = None) -> float:
        if column in self._numbers:
            return self._numbers[column]
        cell = self.text(column)
        if cell.lower().lstrip("+-") in ("inf", "infinity"):
            return float(cell)
        if default is not None and cell.lower() in ("", "nan"):
            return default
        readings = {plain_number(cell, mark) for mark in self.mark or ".,"} - {None}
        if len(readings) != 1:
            fix = (
                "It may have a decimal mark or a thousands mark: add a decimal"
                if readings
                else "Give a number"
            )
            raise self.error(f"{column} is {repr(cell) if cell else 'missing'}. {fix}.")
        return float(readings.pop() or "")

    def positive(self, column: str, default: float | None = None) -> float:
        if not 0 < (value := self.number(column, default)) < math.inf:
            raise self.error(f"{column} is {value:g}. Give a positive number.")
        return value

    def flag(self, column: str, default: bool) -> bool:
        if (cell := self.text(column).lower()) and cell not in _FLAGS:
            raise self.error(f"{column} is {self.text(column)!r}. Give True or False.")
        return _FLAGS.get(cell, default)


def read_named_rows(
    options: Options, names_of: Callable[[list[str]], list[str] | None]
) -> list[NamedRow] | None:
    """The rows below the header, or None if there is none. `names_of` gives a header's names, or None."""

    def header_at(rows: list[Row]) -> int | None:
        return next((at for at, (_, cells) in enumerate(rows) if names_of(_stripped(cells))), None)

    source = read_rows(options, lambda sample: header_at(sample) is not None)
    sample = list(islice(source.rows, SAMPLE_ROWS))
    if (at := header_at(sample)) is None:
        return None
    require_legible(source.text, source.encoding, options.path)
    rows = [(line, _stripped(cells)) for line, cells in chain(sample, source.rows)]
    (header_line, header), body = rows[at], [row for row in rows[at + 1 :] if row[1] != rows[at][1]]
    names = names_of(header) or []
    if twice := next((name for name, count in Counter(names).items() if name and count > 1), None):
        raise options.error(f"the column {twice!r} is given twice. Keep one.", header_line)
    for line, cells in body:
        if any(cells[len(names) :]):
            raise options.error(
                "has more cells than the header. Put quotes around one that holds a comma.", line
            )
    marked = [
        cell for _, cells in body for cell in cells if set(cell) & {".", ","} and kind_of(cell) == "number"
    ]
    mark = decimal_mark(marked, source.separator)[0] if marked and source.text else "."
    return [
        NamedRow(f"{options.path}, line {line}", dict(zip(names, cells, strict=False)), mark)
        for line, cells in body
    ]


def _stripped(cells: list[str]) -> list[str]:
    return [cell.strip() for cell in cells]
