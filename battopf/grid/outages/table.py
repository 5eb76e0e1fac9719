"""A plain table of outages. Rows with one name go out together."""

import re
from collections.abc import Iterator
from pathlib import Path

from battopf.files.cells import folded
from battopf.files.named_rows import NamedRow, read_named_rows
from battopf.files.options import Options
from battopf.grid.outages.changes import Change, Elements

_SPELLINGS = {
    "name": "name outage outagename contingency contingencyname label",
    "branch": "branch branches branchrow",
    "from_bus": "frombus from fbus",
    "to_bus": "tobus to tbus",
    "circuit": "circuit ckt circuitid",
    "generator": "generator generators gen",
    "": "note notes remark remarks comment comments description",
}
_COLUMN = {spelling: column for column, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_REMARK = re.compile(r"#(?![A-Z/0]{3})")  # and no spreadsheet's error
_COLUMNS = "branch; or from_bus, to_bus and circuit; and, if needed, name, generator and notes"


def read_table(path: Path, elements: Elements) -> Iterator[Change]:
    options = Options(path)
    if (rows := read_named_rows(options, _names)) is None:
        raise options.error(
            f"is no contingency table, .con file or table of outages. Give a table the columns {_COLUMNS}."
        )
    for number, row in enumerate(rows):
        if not _REMARK.match(next(iter(row.cells.values()))) or any(map(str.isdigit, row.cells.values())):
            yield from _changes(row, row.text("name") or number, elements)


def _names(header: list[str]) -> list[str] | None:
    names = [_COLUMN.get(re.sub(r"[\W_]", "", folded(cell)), cell) for cell in header]
    return names if "branch" in names or {"from_bus", "to_bus"} <= set(names) else None


def _changes(row: NamedRow, outage: str | int, elements: Elements) -> list[Change]:
    if unknown := [column for column, cell in row.cells.items() if cell and column not in _SPELLINGS]:
        raise row.error(f"a value stands in the unknown column {unknown[0]!r}. The columns are {_COLUMNS}.")
    branches = [elements.branch(number, row.place) for number in _numbers(row, "branch")]
    if row.text("from_bus") or row.text("to_bus"):
        circuit = row.text("circuit").strip("'").removesuffix(".0") or None
        if branches and not circuit:
            elements.require_between(branches, row.number("from_bus"), row.number("to_bus"), row.place)
        else:
            found = [elements.between(row.number("from_bus"), row.number("to_bus"), circuit, row.place)]
            if branches and branches != found:
                raise row.error(f"that circuit is branch {found[0]}, not {row.text('branch')}. Correct one.")
            branches = found
    generators = [elements.generator(number, row.place) for number in _numbers(row, "generator")]
    if not branches and not generators:
        raise row.error("names no branch and no generator. Name one, or remove the row.")
    return [Change(outage, branch=n) for n in branches] + [Change(outage, generator=n) for n in generators]


def _numbers(row: NamedRow, column: str) -> list[int]:
    """A bare comma may be a decimal or a thousands mark, so it parts a list only within brackets."""
    cell = row.text(column)
    items = re.split(r"[\s,;|+]+" if cell[:1] in "[(" else r",?[\s;|+]+", cell.strip("[](), "))
    if not all(re.fullmatch(r"(?:[1-9][0-9]{0,9}|0)(?:\.0{1,2})?|", item) for item in items):
        raise row.error(f"{column} is {cell!r}. Give rows of the case, such as 7 or [7, 9].")
    return [int(float(item)) for item in items if item]
