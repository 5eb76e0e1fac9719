"""Where a time table's data starts, and what the rows above it say about each column."""

import re
from collections import Counter
from dataclasses import dataclass

from battopf.files.cells import Kind, folded, kind_of, words
from battopf.files.options import Options
from battopf.files.rows import Row
from battopf.files.units import is_unit

TIME_NAME = re.compile(
    r"\b(?:time|timestamps?|datetime|date|datum|zeit|zeitstempel|fecha|mtu|yyyymmdd(?:hh)?|epoch|year|period)\b"
)
CAPACITY_NAME = re.compile(r"\b(?:capacity(?! factor)|installed|nameplate|rated)\b")
_STATISTICS = {"avg", "smp", "max", "min", "std", "mean", "tot", "-", "[-]", "(-)"}
_MAX_HEADER_ROWS = 6


@dataclass(frozen=True)
class Heading:
    name: str
    kind: Kind
    details: dict[str, str]
    """The column's cells in the header rows under its name, by each row's own label."""


@dataclass(frozen=True)
class Layout:
    headings: list[Heading]
    title: list[str]
    """The lines above the header."""
    first_data: int
    """A position in the sample."""
    header_rows: list[list[str]]

    @property
    def lead(self) -> int:
        """The column that tells data from other text: the first of times, else the first of numbers."""
        kinds = [heading.kind for heading in self.headings]
        return kinds.index("stamp") if "stamp" in kinds else kinds.index("number") if "number" in kinds else 0


def find_layout(sample: list[Row], options: Options) -> Layout:
    """The data is the run of rows that look like the later rows of the sample; the header sits on top."""
    rows = [[cell.strip() for cell in cells] for _, cells in sample]
    kinds = _column_kinds(rows[len(rows) // 2 :])
    if "number" not in kinds:
        raise options.error("holds no rows of numbers. Check that it is the right file.")
    first = _first_data(rows, kinds)
    if _is_row_of_heights(rows, first, kinds):
        first += 1
    while "stamp" not in kinds and first > 1 and _is_row_with_a_gap(rows[first - 1], kinds):
        first -= 1
    block = _header_block(rows[:first], kinds)
    if not block:
        raise options.error(
            "found no header above this row. Add a row that names the columns.", sample[first][0]
        )
    top = next((at for at in reversed(block) if not _qualifies(rows[at], kinds)), block[0])
    names = _with_groups(rows[top], rows[top - 1], kinds) if top and "stamp" in kinds else rows[top]
    header = [names, *(rows[at] for at in block if at > top)]
    capacities = [rows[at] for at in block if at < top and CAPACITY_NAME.search(folded(rows[at][0]))]
    title = [" , ".join(filter(None, cells)) for cells in rows[:top]]
    return Layout(_headings(header + capacities, kinds), title, first, rows[top:first])


def _column_kinds(rows: list[list[str]]) -> list[Kind]:
    """Each column's usual kind. One that is empty throughout the sample may hold numbers further on."""
    rows = rows[:: max(1, sum(map(len, rows)) // 20_000)]
    widths = Counter(map(len, rows))
    width = max(
        (size for size, count in widths.items() if count >= len(rows) / 4), default=max(widths, default=0)
    )
    kinds: list[Kind] = []
    for column in range(width):
        seen = Counter(kind_of(cells[column]) for cells in rows if column < len(cells))
        del seen["missing"]
        kinds.append(max(seen, key=lambda kind: (seen[kind], kind != "text"), default="missing"))
    return kinds


def _first_data(rows: list[list[str]], kinds: list[Kind]) -> int:
    lead = kinds.index("stamp" if "stamp" in kinds else "number")

    def is_data(cells: list[str]) -> bool:
        if lead >= len(cells) or kind_of(cells[lead]) != kinds[lead]:
            return False
        numeric = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number"]
        return kinds[lead] == "stamp" or sum(kind_of(cell) == "text" for cell in numeric) <= len(numeric) / 2

    def ends_data(cells: list[str]) -> bool:
        return not is_data(cells) and (kinds[lead] == "number" or _spans(cells, kinds))

    def starts_data(cells: list[str], following: list[list[str]]) -> bool:
        """A row of metadata or a title's date can look like data, but then the header is still to come."""
        is_bare = sum(map(bool, cells)) == 1
        goes_on = all(map(is_data, following)) if is_bare else not any(map(ends_data, following))
        return is_data(cells) and goes_on

    starts = (at for at, cells in enumerate(rows) if starts_data(cells, rows[at + 1 : at + 2]))
    return next(starts, len(rows) - 1)


def _is_row_of_heights(rows: list[list[str]], first: int, kinds: list[Kind]) -> bool:
    """Without a time column, heights under the units look like data: a few whole numbers, each repeated."""
    cells = list(filter(None, rows[first]))
    under_units = first > 0 and any(map(is_unit, rows[first - 1]))
    whole = all(re.fullmatch(r"[1-9]\d{0,2}(?:\.0+)?", cell) for cell in cells)
    return "stamp" not in kinds and under_units and whole and min(Counter(cells).values()) > 1


def _is_row_with_a_gap(cells: list[str], kinds: list[Kind]) -> bool:
    """Without a time column, a first row that passed for part of the header would move every other row."""
    lead, *others = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number"] or [""]
    is_garbled = bool(others and re.search(r"(?i)\d$|^[-+]?inf(?:inity)?$", lead))
    is_spoilt = kind_of(lead) == "missing" or (kind_of(lead) == "text" and is_garbled)
    is_filled = len(cells) == len(kinds) and set(cells) != {"-"}
    return is_spoilt and is_filled and all(kind_of(cell) in ("number", "missing") for cell in others)


def _spans(cells: list[str], kinds: list[Kind]) -> bool:
    """Whether a row has something above at least half of the columns of numbers."""
    filled = sum(bool(cell) for cell, kind in zip(cells, kinds, strict=False) if kind == "number")
    return filled >= kinds.count("number") / 2 and (len(kinds) == 1 or filled > 1 or any(cells[1:]))


def _header_block(above: list[list[str]], kinds: list[Kind]) -> list[int]:
    block: list[int] = []
    for at in reversed(range(len(above))):
        if _spans(above[at], kinds) or any(map(is_unit, above[at][1:])):
            block.insert(0, at)
        elif block:
            break
    return block[-_MAX_HEADER_ROWS:]


def _qualifies(cells: list[str], kinds: list[Kind]) -> bool:
    """Whether a header row adds units, heights or capacities to names that stand further up."""
    values = [cell for cell, kind in zip(cells, kinds, strict=False) if kind == "number" and cell]
    if len(values) > 1 and len(set(values)) == 1:
        return True
    if sum(map(is_unit, values)) < 2 and any(TIME_NAME.search(folded(cell)) for cell in cells):
        return False
    are_statistics = sum(cell.lower() in _STATISTICS for cell in values) > len(values) / 2
    return are_statistics or all(kind_of(cell) == "number" for cell in values) or any(map(is_unit, values))


def _with_groups(names: list[str], above: list[str], kinds: list[Kind]) -> list[str]:
    """Names that repeat under a row of groups, such as sites. A merged cell stands over all its columns."""
    valued = [at for at, kind in enumerate(kinds[: len(names)]) if kind == "number"]
    joined, group = {}, ""
    for at in valued:
        group = "".join(above[at : at + 1]) or group
        joined[at] = f"{group} {names[at]}".strip()
    tells_apart = len({names[at] for at in valued}) < len(set(joined.values())) == len(valued)
    return [joined.get(at, name) for at, name in enumerate(names)] if tells_apart else names


def _headings(header: list[list[str]], kinds: list[Kind]) -> list[Heading]:
    names = [header[0][0].lstrip("#% "), *header[0][1:]]
    if len(names) == len(kinds) - 1 and kinds[0] == "stamp" and kinds[-1] != "missing":
        if kinds[1] == "clock":  # Spaces split a stamp in two.
            names.insert(1, "")
        elif not TIME_NAME.search(words(names[0])):  # Some writers leave the index unnamed.
            names.insert(0, "")
    labelled = {
        f"{at} {cells[0] if kinds[0] != 'number' or CAPACITY_NAME.search(folded(cells[0])) else ''}": cells
        for at, cells in enumerate(header[1:])
    }
    headings = []
    for column, name in enumerate(names):
        details = {
            label: cells[column] for label, cells in labelled.items() if any(cells[column : column + 1])
        }
        headings.append(Heading(name, kinds[column] if column < len(kinds) else "missing", details))
    return headings
