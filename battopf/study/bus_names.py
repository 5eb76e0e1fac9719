"""PyPSA names its buses by text. A study may use those names, and they become numbers as it is read."""

import os
import re
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from battopf.errors import InputError
from battopf.files.cells import folded
from battopf.files.named_rows import NamedRow, read_named_rows
from battopf.files.options import Options
from battopf.study.messages import suggestion
from battopf.study.origin import Key, Origin

_PLAIN_NUMBER = re.compile("0|[1-9][0-9]{0,14}")


def read_pypsa_table(path: Path) -> list[NamedRow]:
    """Columns are in lower case. Some versions head the names with their component, and not with `name`."""
    component = re.sub("(?:(?<=s)e)?s$|_", "", path.stem)

    def names_of(cells: list[str]) -> list[str] | None:
        names = [folded(cell).replace(" ", "_") for cell in cells]
        if "name" not in names and names[0] in (component, "period"):
            names[0] = "name"
        return names if "name" in names else None

    if (rows := read_named_rows(Options(path), names_of)) is None:
        raise InputError(f"{path}: has no column `name`. Add one, or export the network again.")
    return rows


def bus_numbers(names: list[str]) -> dict[str, int]:
    """A name that is a number keeps it. The others follow the highest of those, so that none can clash."""
    kept = {name: int(name) for name in names if _PLAIN_NUMBER.fullmatch(name)}
    following = count(max(kept.values(), default=0) + 1)
    return {name: kept[name] if name in kept else next(following) for name in names}


def with_bus_numbers(data: dict[str, Any], origin: Origin) -> dict[str, Any]:
    grid = data.get("grid")
    case = grid.get("case") if isinstance(grid, dict) else None
    if not isinstance(case, str) or not os.path.isfile(table := origin.resolve(case) / "buses.csv"):  # noqa: PTH113 (never raises)
        return data
    return dict(_Names(table, origin).numbered(data, ()))


class _Names:
    def __init__(self, table: Path, origin: Origin) -> None:
        self._table, self._origin = table, origin

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return bus_numbers([row.text("name") for row in read_pypsa_table(self._table)])

    def numbered(self, value: Any, key: Key) -> Any:
        is_bus = key[-1:] == ("bus",) or (key[-2:-1] == ("bus",) and isinstance(key[-1], int))
        if is_bus and isinstance(value, str) and (value != "all" or value in self._numbers):
            return self._number(value, key)
        if isinstance(value, list):
            return [self.numbered(item, (*key, at)) for at, item in enumerate(value)]
        if not isinstance(value, dict) or key == ("sweep",):
            return value
        rename = {("load", "by_bus_mw"): self._number, ("grid", "line_limits_mw"): self._pair}.get(key)  # type: ignore[arg-type]
        if rename is None:
            return {name: self.numbered(item, (*key, name)) for name, item in value.items()}
        renamed = {rename(str(name), (*key, str(name))): item for name, item in value.items()}
        if len(renamed) < len(value):
            raise self._origin.error(key, "one entry is given by name and by number. Keep one.")
        return renamed

    def _number(self, name: str, key: Key) -> str:
        if name in self._numbers:
            return str(self._numbers[name])
        if re.fullmatch(r"\d+(?:\.0*)?", name):
            return name
        raise self._origin.error(key, f"{self._table} has no bus {name!r}. {suggestion(name, self._numbers)}")

    def _pair(self, written: str, key: Key) -> str:
        """Names may hold hyphens themselves, so each is tried as the one between the two."""
        splits = [
            (written[: at.start()].strip(), written[at.end() :].strip()) for at in re.finditer("-", written)
        ]
        known = [ends for ends in splits if self._numbers.keys() >= set(ends)]
        if len(known) > 1:
            raise self._origin.error(key, "can be read as more than one pair of buses. Use their numbers.")
        return "-".join(self._number(end, key) for end in (known or splits)[0]) if splits else written
