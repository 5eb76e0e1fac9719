"""The tables of a PyPSA folder, as they stand in its first snapshot."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from battopf.errors import InputError
from battopf.files.named_rows import NamedRow, read_named_rows
from battopf.files.options import Options
from battopf.grid.formats.detect import folder_tables
from battopf.study.bus_names import read_pypsa_table

# The inputs that may vary by snapshot. Other files of that form hold results.
_VARYING = {
    "buses": ("v_mag_pu_set",),
    "loads": ("p_set", "q_set"),
    "generators": ("p_set", "q_set", "p_min_pu", "p_max_pu", "marginal_cost", "marginal_cost_quadratic"),
    "lines": ("s_max_pu",),
    "transformers": ("s_max_pu", "phase_shift"),
    "links": ("p_set", "p_min_pu", "p_max_pu", "efficiency", "marginal_cost", "marginal_cost_quadratic"),
}
_NO_ELEMENTS = ("network", "snapshots", "carriers", "sub_networks", "shapes")


@dataclass
class Folder:
    path: Path
    varying: list[str] = field(default_factory=list)
    """The files that were read for their first snapshot, and hold other values later."""
    _read: set[str] = field(default_factory=set)

    def rows(self, table: str) -> list[NamedRow]:
        """The elements, each with its name under `name`."""
        self._read.add(table)
        if not (path := self.path / f"{table}.csv").is_file():
            return []
        rows = read_pypsa_table(path)
        by_name: dict[str, NamedRow] = {}
        for row in rows:
            if by_name.setdefault(row.text("name"), row) is not row:
                raise row.error(f"{row.text('name')!r} is listed twice. Rename one, or keep one scenario.")
        for attribute in _VARYING.get(table, ()):
            self._take_first_snapshot(self.path / f"{table}-{attribute}.csv", attribute, by_name)
        return rows

    def _take_first_snapshot(self, path: Path, attribute: str, elements: dict[str, NamedRow]) -> None:
        if not path.is_file():
            return

        def names_of(cells: list[str]) -> list[str] | None:
            return ["", *cells[1:]] if cells[1:] and not elements.keys().isdisjoint(cells[1:]) else None

        if (snapshots := read_named_rows(Options(path), names_of)) is None:
            raise InputError(
                f"{path}: none of its columns names an element. Correct them, or remove the file."
            )
        if not snapshots:
            return
        first = snapshots[0]
        for name in filter(None, first.cells):
            if name not in elements:
                raise InputError(f"{path}: its column {name!r} names no element. Correct it, or remove it.")
            if not math.isnan(value := first.number(name, math.nan)):
                elements[name].set_number(attribute, value)
        if any(later.cells | {"": ""} != first.cells | {"": ""} for later in snapshots[1:]):
            self.varying.append(path.name)

    def unread(self) -> Iterator[str]:
        for path in folder_tables(self.path):
            is_series = path.stem.count("-") == 1
            if path.stem not in (*self._read, *_NO_ELEMENTS) and not is_series:
                yield path.name
