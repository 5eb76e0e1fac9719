"""Tables of farms, batteries and units' commitment data, read into what a study could have held inline."""

import math
import re
from collections.abc import Collection
from typing import Any

from battopf.errors import InputError
from battopf.files.cells import decimal_mark, folded, kind_of, plain_number
from battopf.files.options import Options
from battopf.files.rows import Row, read_rows
from battopf.files.text import require_file, require_legible
from battopf.files.units import is_unit
from battopf.study.checks import CURVE_KEYS
from battopf.study.commitment import UnitCommitment
from battopf.study.messages import suggestion
from battopf.study.origin import Key, Origin
from battopf.study.records import Battery, Build
from battopf.study.wind import RTS_GMLC, SOLAR, WIND, Farm

MAX_TABLE_BYTES = 50_000_000
_REMARK_COLUMN = re.compile("(?:note|remark|comment|description)s?")
_REMARK = "remark"
_TOTAL = re.compile(r"\b(?:(?:sub)?totals?|totale|totaal|sum|summe|somme|suma|gesamt|overall|average|mean)\b")
_BUILD = tuple(Build.model_fields)
_UNIT_COLUMNS = ["generator", *UnitCommitment.model_fields]
_NUMBERS = (
    "bus",
    "capacity_mw",
    "initial_mwh",
    "final_mwh",
    "reserve_cost_per_mwh",
    "cycle_cost_per_mwh",
    *_BUILD,
    *(name for name in _UNIT_COLUMNS if name not in ("must_run", "fast")),
)
_NUMBER_LISTS = ("forecast_mw", "export_limit_mw", "levels_mwh", *CURVE_KEYS)


def with_tables(data: dict[str, Any], origin: Origin) -> dict[str, Any]:
    """The study with each table's path replaced by its rows, whose lines are marked in `origin`."""
    for name in (WIND, SOLAR):
        fleet = data.get(name)
        if isinstance(fleet, dict) and isinstance(fleet.get("farms"), str):
            farms = _read(fleet["farms"], list(Farm.model_fields), (name, "farms"), origin)
            data = data | {name: fleet | {"farms": farms}}
    if isinstance(data.get("batteries"), str):
        columns = [name for name in (*Battery.model_fields, *_BUILD) if name != "build"]
        data = data | {"batteries": _read(data["batteries"], columns, ("batteries",), origin)}
    if isinstance(data.get("batteries"), list):
        data = data | {"batteries": list(map(_with_build, data["batteries"]))}
    generators = data.get("generators")
    written = generators.get("commitment") if isinstance(generators, dict) else None
    if isinstance(written, str) and written != RTS_GMLC:
        data = data | {"generators": data["generators"] | {"commitment": _by_generator(written, origin)}}
    return data


def _by_generator(written: str, origin: Origin) -> dict[str, dict[str, Any]]:
    key, units, places = ("generators", "commitment"), {}, dict[str, str]()
    for position, row in enumerate(_read(written, _UNIT_COLUMNS, key, origin)):
        place, cell = origin.places.pop((*key, str(position))), row.pop("generator", "")
        if not (match := re.fullmatch(r"\+?0*(\d{1,9})(?:\.0*)?", cell)):
            found = f"generator is {cell!r}" if cell else "has no generator"
            raise InputError(f"{place}: {found}. Give the unit's row in the case's gen table, from 1.")
        if (number := match[1]) in units:
            earlier = places[number].rpartition(", ")[2]
            raise InputError(f"{place}: generator {number} is also at {earlier}. Keep one row.")
        units[number], places[number] = row, place
    for number, place in places.items():
        origin.mark((*key, number), place)
    return units


def _with_build(row: Any) -> Any:
    """A table has the keys of `build` as columns of their own."""
    if not isinstance(row, dict) or "build" in row or not row.keys() & set(_BUILD[:2]):
        return row
    build = {name: row[name] for name in _BUILD if name in row}
    return {name: value for name, value in row.items() if name not in build} | {"build": build}


def _read(written: str, fields: list[str], key: Key, origin: Origin) -> list[dict[str, Any]]:
    options = Options(origin.resolve(written))
    try:
        require_file(options.path)
    except InputError as error:
        raise origin.error(key, f"{error} It is relative to the study file.") from None
    source = read_rows(options, lambda sample: _header_at(sample, fields) is not None, MAX_TABLE_BYTES)
    rows = [(line, [cell.strip() for cell in cells]) for line, cells in source.rows]
    require_legible(source.text, source.encoding, options.path)
    header = _header_at(rows, fields)
    if header is None:
        raise options.error(f"found no header. Add a row that names the columns, from: {', '.join(fields)}.")
    names = _column_names(rows[header], fields, options)
    records = {
        line: _record(cells, names, line, options)
        for line, cells in rows[header + 1 :]
        if not _is_remark(cells, names) and cells != rows[header][1]
    }
    records = _without_totals(records, options) if "bus" in fields else records
    if not records:
        raise options.error("has no rows under its header. Add some, or remove the table from the study.")
    mark = _table_mark(list(records.values()), source.separator)
    for position, line in enumerate(records):
        origin.mark((*key, position), f"{options.path}, line {line}")
    return [
        {name: _value(name, cell, mark, (*key, position, name), origin) for name, cell in record.items()}
        for position, record in enumerate(records.values())
    ]


def _header_at(rows: list[Row], fields: list[str]) -> int | None:
    known = set(map(folded, fields))
    return next((at for at, (_, cells) in enumerate(rows) if len(known & set(map(folded, cells))) > 1), None)


def _column_names(header: Row, fields: list[str], options: Options) -> list[str]:
    """The field of each column, or "" for one without a name."""
    by_spelling = {"": ""} | {folded(field): field for field in fields}
    line, cells = header
    names: list[str] = []
    for cell in cells:
        name = _REMARK if _REMARK_COLUMN.fullmatch(folded(cell)) else by_spelling.get(folded(cell))
        if name is None:
            raise options.error(f"unknown column {cell!r}. {suggestion(cell.lower(), fields)}", line)
        if name not in ("", _REMARK) and name in names:
            raise options.error(f"the column {cell!r} is given twice. Keep one.", line)
        names.append(name)
    return names


def _is_remark(cells: list[str], names: list[str]) -> bool:
    """A comment, or a row of the units that the columns' names already state."""
    filled = [(cell, name) for cell, name in zip(cells, names, strict=False) if kind_of(cell) != "missing"]
    is_comment = cells[0].startswith("#") and not any(kind_of(cell) == "number" for cell in cells)
    return is_comment or all(is_unit(cell) and name.endswith(f"_{folded(cell)}") for cell, name in filled)


def _record(cells: list[str], names: list[str], line: int, options: Options) -> dict[str, str]:
    named = names + [""] * len(cells)
    # A first column without a name is a data frame's index.
    if stray := next(
        (cell for cell, name in zip(cells[1:], named[1:], strict=False) if cell and not name), None
    ):
        raise options.error(
            f"{stray!r} stands under no column name. Put quotes around a cell that holds a list.", line
        )
    numeric = (*_NUMBERS, *_NUMBER_LISTS)
    return {
        name: cell
        for name, cell in zip(names, cells, strict=False)
        if name not in ("", _REMARK) and cell and not (name in numeric and _is_blank(cell))
    }


def _without_totals(records: dict[int, dict[str, str]], options: Options) -> dict[int, dict[str, str]]:
    """A row of totals has no bus, or sums even those. That tells it from a farm that is named `Total`."""
    kept: dict[int, dict[str, str]] = {}
    for line, record in records.items():
        name, bus = record.get("name", ""), record.get("bus", "")
        has_bus, is_named = kind_of(bus) == "number", _TOTAL.search(folded(f"{name} {bus}"))
        if kept and is_named and (not has_bus or _sums(record, kept.values())):
            continue
        if kept and not bus and _sums(record, kept.values()):
            problem = "has no bus, and sums the rows above. If it is a row of totals, name it `Total`."
            raise options.error(problem, line)
        kept[line] = record
    return kept


def _sums(record: dict[str, str], above: Collection[dict[str, str]]) -> bool:
    """Whether each of a row's single numbers is the sum of several above it."""

    def number(cell: str) -> float:
        return float(plain_number(cell, ".") or plain_number(cell, ",") or "nan")

    names = [name for name in (*_NUMBERS, "forecast_mw") if not math.isnan(number(record.get(name, "")))]
    totals = (sum(number(row.get(name, "0")) for row in above) for name in names)
    return (
        len(above) > 1 and bool(names) and all(map(math.isclose, totals, (number(record[n]) for n in names)))
    )


def _is_blank(cell: str) -> bool:
    """A spreadsheet's error is no wish for the default."""
    return kind_of(cell) == "missing" and not cell.startswith("#")


def _items(cell: str) -> list[str]:
    """A list's items, split at all but a bare comma, which may be a decimal mark."""
    return [item for item in re.split(r"\s*[;|]\s*|,? +", cell.strip("[]() ")) if item]


def _table_mark(records: list[dict[str, str]], separator: str) -> str | None:
    """The decimal mark, from the cells that cannot be a list such as 50,15."""

    def evidence(name: str, cell: str) -> list[str]:
        if name in _NUMBERS:
            return [each for pair in _pairs(cell) for each in pair] if ":" in cell else [cell]
        items = _items(cell)
        commas_are_marks = len(items) > 1 or (
            cell[0] not in "[(" and name != "levels_mwh" and (separator == ";" or "efficiency" in name)
        )
        return [item for item in items if commas_are_marks or "," not in item]

    numeric = (*_NUMBERS, *_NUMBER_LISTS)
    cells = [
        item
        for record in records
        for name in numeric
        if name in record
        for item in evidence(name, record[name])
    ]
    return decimal_mark(cells, separator)[0] if any("," in cell or "." in cell for cell in cells) else None


def _value(name: str, cell: str, mark: str | None, key: Key, origin: Origin) -> Any:
    if name == "responds_to":
        return [item for part in re.split("[;|,]", cell.strip("[]")) if (item := part.strip(" '\""))]
    if name == "bus" and key[0] == "batteries" and re.search(r"^\[|\d[;|,]? +\d|\d[;|]\d", cell):
        return re.split(r"[\s,;|]+", cell.strip("[] "))
    if name == "start_cost" and ":" in cell:
        return _by_hours_off(cell, mark, key, origin)
    if name in _NUMBERS:
        return _number(cell, mark, key, origin)
    if name not in _NUMBER_LISTS:
        return cell
    items = _items(cell)
    if len(items) == 1 and "," in cell:
        surely_list = cell[0] in "[(" or name == "levels_mwh" or plain_number(cell, ",") is None
        if surely_list or (mark == "." and plain_number(cell, ".") is None):
            return [_number(item, ".", key, origin) for item in items[0].split(",")]
        if mark != ",":
            raise origin.error(
                key, f"{cell!r} may be one number or a list. Write a list as [50, 15], a number as 50.15."
            )
    if any(re.match(r"0\d", item) for item in items[1:]):
        raise origin.error(key, f"{cell!r} may be one number or a list. Write numbers without spaces.")
    return [_number(item, mark, key, origin) for item in items]


def _pairs(cell: str) -> list[list[str]]:
    """Of a cell such as `1: 100; 4: 300`."""
    return [re.split(r"\s*:\s*", item) for item in re.split(r"\s*[;|]\s*|, +", cell.strip("{}[] ")) if item]


def _by_hours_off(cell: str, mark: str | None, key: Key, origin: Origin) -> dict[str, str]:
    pairs = [[_number(each, mark, key, origin) for each in pair] for pair in _pairs(cell)]
    if any(len(pair) != 2 for pair in pairs) or len({pair[0] for pair in pairs}) < len(pairs):
        raise origin.error(key, f"found {cell!r}. Give each time off once, with its cost: 1: 100; 4: 300.")
    return {pair[0]: pair[1] for pair in pairs}


def _number(cell: str, mark: str | None, key: Key, origin: Origin) -> str:
    """The number in plain form. What is not a number goes on as it is, for the record's own message."""
    readings = {plain_number(cell, each) for each in mark or ".,"} - {None}
    if len(readings) > 1:
        problem = (
            f"{cell!r} may have a decimal mark or a thousands mark. Remove the mark, or add a fourth decimal."
        )
        raise origin.error(key, problem)
    return next(iter(readings), None) or cell
