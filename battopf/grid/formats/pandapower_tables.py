"""The tables of a pandapower JSON file, as rows that can be changed before powerio reads them."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from battopf.errors import InputError
from battopf.files.text import read_text

_NO_ELEMENTS = re.compile("^res_|^_|geodata|characteristic|^group$|^measurement$")
_EXPORT = "Write it with pandapower's to_json."


@dataclass
class Row:
    path: Path
    label: str
    """Its table and index, such as `line 3`."""
    index: int
    cells: dict[str, Any]

    @property
    def place(self) -> str:
        return f"{self.path}, {self.label}"

    @property
    def name(self) -> str:
        return str(self.get("name", "")).strip()

    @property
    def in_service(self) -> bool:
        return bool(self.get("in_service", True))

    def get(self, column: str, default: Any = None) -> Any:
        value = self.cells.get(column)
        return default if value is None or (isinstance(value, float) and math.isnan(value)) else value

    def number(self, column: str, default: float | None = None) -> float:
        value = self.get(column, default)
        if not isinstance(value, int | float):
            raise self.error(f"{column} is {'missing' if value is None else repr(value)}. Give a number.")
        return value

    def positive(self, column: str, default: float | None = None) -> float:
        if (value := self.number(column, default)) <= 0:
            raise self.error(f"{column} is {value:g}. Give a positive number.")
        return value

    def error(self, problem: str) -> InputError:
        named = f" ({self.name!r})" if self.name else ""
        return InputError(f"{self.place}{named}: {problem}")


@dataclass
class Net:
    path: Path
    settings: dict[str, Any]
    tables: dict[str, list[Row]]

    def __getitem__(self, table: str) -> list[Row]:
        return self.tables.setdefault(table, [])

    def append(self, table: str, source: Row, **cells: Any) -> Row:
        """A row that stands for part of `source`, and is named after it in messages."""
        index = max((row.index for row in self[table]), default=-1) + 1
        self[table].append(Row(self.path, source.label, index, cells))
        return self[table][-1]

    def text(self, *tables: str) -> str:
        frames = {table: _frame(self[table]) for table in tables}
        return json.dumps(
            {"_module": "pandapower.auxiliary", "_class": "pandapowerNet", "_object": self.settings | frames}
        )


def read_net(path: Path) -> Net:
    try:
        written = json.loads(read_text(path))
        content = _unwrapped(written) if isinstance(written, dict) else None
        if not isinstance(content, dict) or not _is_frame(content.get("bus")):
            raise InputError(f"{path}: is JSON, but no pandapower network. {_EXPORT}")
        tables = {
            name: _rows(path, name, _unwrapped(value))
            for name, value in content.items()
            if _is_frame(value) and not _NO_ELEMENTS.search(name)
        }
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is not valid JSON ({error.msg}). {_EXPORT}") from None
    if any("p_kw" in row.cells for table in ("load", "gen", "sgen") for row in tables.get(table, [])):
        raise InputError(
            f"{path}: is from pandapower 1, in kW. Load it in a later pandapower, and save it again."
        )
    settings = {key: _unwrapped(content[key]) for key in ("sn_mva", "f_hz", "version") if key in content}
    return Net(path, settings, tables)


def _unwrapped(value: Any) -> Any:
    """pandapower wraps each object with its class, and often as JSON within a string."""
    if not isinstance(value, dict) or "_object" not in value:
        return value
    return json.loads(value["_object"]) if isinstance(value["_object"], str) else value["_object"]


def _is_frame(value: Any) -> bool:
    return isinstance(value, dict) and value.get("_class") == "DataFrame"


def _rows(path: Path, table: str, frame: Any) -> list[Row]:
    try:
        return [
            Row(path, f"{table} {index}", index, dict(zip(map(str, frame["columns"]), cells, strict=True)))
            for index, cells in zip(frame["index"], frame["data"], strict=True)
        ]
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path}: the table {table} is not in columns, index and data. {_EXPORT}") from None


def _frame(rows: list[Row]) -> dict[str, str]:
    columns = list(dict.fromkeys(column for row in rows for column in row.cells))
    data = [[row.get(column) for column in columns] for row in rows]
    split = {"columns": columns, "index": [row.index for row in rows], "data": data}
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": json.dumps(split),
        "orient": "split",
    }
