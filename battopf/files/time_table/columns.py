"""A time table's columns of values, with the unit, height and capacity that the file gives each."""

import re
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass, replace

import numpy as np
import pyarrow.compute as pc

from battopf.files.cells import decimal_mark, folded, kind_of, plain_number, words
from battopf.files.time_table.body import Body
from battopf.files.time_table.layout import CAPACITY_NAME, Heading
from battopf.files.units import height_in, is_unit, unit_in, without_unit

_INDEX_NAME = re.compile(r"|unnamed \d+|index(?: level \d+)?|record")
_NUMBERED_SPEED = re.compile(r"(?:wind ?)?(?:speed|ws|wspd|spd|ff|v) ?(\d{1,3})")
_TITLE_CAPACITY = re.compile(r"(?i)capacity\W{1,6}(?:([kmg]w)\W{1,4})?(\d[\d.,]*\d|\d) ?([kmg]w\b)?")


@dataclass(frozen=True)
class Column:
    """One series: a column of a wide table, or one site's part of a column in a long one."""

    position: int
    name: str
    """The header, with its height or the like where that alone tells it from another."""
    site: str | None
    description: str
    """All that the header and the title say of it."""
    unit: str | None = None
    height_m: float | None = None
    capacity: float | None = None
    capacity_unit: str | None = None
    labels: tuple[str, ...] = ()
    """In a long table, the cells that together make `site`."""

    def answers_to(self, name: str) -> bool:
        return folded(name) in (folded(self.name), folded(without_unit(self.name)))


def describe_columns(
    body: Body, taken: Container[int | None], rows_of: dict[tuple[str, ...], np.ndarray]
) -> tuple[list[Column], list[Column]]:
    """The columns of values, and those of capacities."""
    headings = {at: heading for at, heading in enumerate(body.headings) if at not in taken}
    unit_column = next(
        (at for at, heading in headings.items() if folded(heading.name) in ("unit", "units")), None
    )
    valued = {
        at: heading
        for at, heading in headings.items()
        if heading.kind in ("number", "missing") and not _is_index(body, at)
    }
    uses = Counter(heading.name for heading in valued.values())
    columns = [_described(at, heading, uses[heading.name] > 1, body.title) for at, heading in valued.items()]
    columns = _with_bare_heights(columns)
    capacities = [column for column in columns if CAPACITY_NAME.search(words(column.name))]
    columns = [column for column in columns if column not in capacities]
    described: tuple[list[Column], list[Column]] = [], []
    for labels, rows in rows_of.items():
        site = " ".join(filter(None, labels)) or None
        for column in columns:
            column = replace(column, site=site, labels=labels)
            described[0].append(
                column if unit_column is None else _with_unit_cells(column, body, unit_column, rows)
            )
        described[1].extend(replace(column, site=site, labels=labels) for column in capacities)
    return described


def capacities_in_title(title: list[str]) -> list[tuple[float, str | None]]:
    """Each with its unit, if it has one."""
    found = (
        (_number(number), unit_in(before or after))
        for before, number, after in _TITLE_CAPACITY.findall(" ".join(title))
    )
    return list(dict.fromkeys((capacity, unit) for capacity, unit in found if capacity))


def _is_index(body: Body, position: int) -> bool:
    """By its name, or because it counts the rows: `No` may also be Norway."""
    name, cells = folded(body.headings[position].name), body.columns[position]
    if _INDEX_NAME.fullmatch(name):
        return True
    first = cells[0].as_py()
    may_count = name in ("no", "nr", "row") or (position == 0 and not re.search(r"\d", name))
    return may_count and first.isdecimal() and cells[-1].as_py() == str(int(first) + len(cells) - 1)


def _with_bare_heights(columns: list[Column]) -> list[Column]:
    """`ws_80` and `ws_100` are heights, where `ws1` to `ws30` are sites."""
    matches = {column: _NUMBERED_SPEED.fullmatch(folded(without_unit(column.name))) for column in columns}
    numbers = {column: int(match[1]) for column, match in matches.items() if match}
    if any(number < 10 or number % 5 for number in numbers.values()):
        return columns
    return [replace(column, height_m=column.height_m or numbers.get(column)) for column in columns]


def _described(position: int, heading: Heading, shares_name: bool, title: list[str]) -> Column:
    capacity = next(
        ((label, cell) for label, cell in heading.details.items() if CAPACITY_NAME.search(folded(label))),
        None,
    )
    details = [cell for label, cell in heading.details.items() if not capacity or label != capacity[0]]
    marks = [cell for cell in details if not is_unit(cell)]
    name = " ".join([heading.name, *marks]) if shares_name else heading.name
    header = " ".join([heading.name, *(f"({cell})" for cell in details)])
    said = mentions(heading.name, title)
    heights = (
        _number(cell) for label, cell in heading.details.items()
        if kind_of(cell) == "number" and re.fullmatch(r"\d+( heights?( m)?)?", folded(label))
    )  # fmt: skip
    return Column(
        position,
        name,
        site=None,
        description=f"{header} {said}".strip(),
        unit=unit_in(header) or unit_in(said) or _title_unit(title),
        height_m=height_in(header) or next(heights, None) or height_in(said),
        capacity=_number(capacity[1]) if capacity else None,
        capacity_unit=unit_in(capacity[0]) if capacity else None,
    )


def mentions(name: str, title: list[str]) -> str:
    """What the title says of a column, as in `FH = mean speed (in 0.1 m/s)` or `electricity in kW`."""
    pattern = re.compile(rf"(?:^|[#,:;])\s*{re.escape(name)}(?:\s*(?:[=:]|\bin\b)|  )([^,;]*)")
    return next((match[1] for line in title if (match := pattern.search(line))), "")


def _title_unit(title: list[str]) -> str | None:
    """The one unit that the title gives for the whole table, as in `Units: kW` or `All values in kW`."""
    pattern = re.compile(
        r"(?i)(?:\bunits?|\beinheit|\bin)\b[\s:=,]+([^,;]{1,12})|([(\[][^)\]]{1,12}[)\]])"
        r"|(?<=[^\W\d])[\s,:]+(knots|km/h|mph|kW)$"
    )
    lines = (line for line in title if not CAPACITY_NAME.search(folded(line)))
    units = {
        unit_in(match[1] or match[2] or match[3]) for line in lines for match in pattern.finditer(line)
    } - {
        None,
        "%",
    }
    return units.pop() if len(units) == 1 else None


def _with_unit_cells(column: Column, body: Body, unit_column: int, rows: np.ndarray) -> Column:
    cells = body.columns[unit_column].take(rows)
    written = [cell for cell in pc.unique(cells).to_pylist() if unit_in(f"({cell})")]
    units = [unit_in(f"({cell})") for cell in written]
    if other := next((cell for cell, unit in zip(written, units, strict=True) if unit != units[0]), None):
        problem = f"differs from {written[0]!r} in earlier rows. Give each site's values in one unit."
        raise body.bad_cell(unit_column, rows[pc.index(cells, other).as_py()], problem)
    return replace(column, unit=units[0]) if units and not column.unit else column


def _number(cell: str) -> float | None:
    """None where the cell is no number, or could be two."""
    mark = decimal_mark([cell], "")[0]
    plain = plain_number(cell, mark) if mark else None
    return float(plain) or None if plain else None
