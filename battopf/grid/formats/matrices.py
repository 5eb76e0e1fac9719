"""A grid that is gathered element by element, in MATPOWER's columns and units."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battopf.errors import InputError
from battopf.grid.case_file import CaseFile, Labels
from battopf.grid.columns import BRANCH, BUS, BUS_TYPES, COST_MODELS, DCLINE, GEN
from battopf.grid.matlab.values import Value
from battopf.grid.topology import closes_loop
from battopf.study.messages import named

_COLUMNS = {"bus": BUS, "gen": GEN, "branch": BRANCH, "dcline": DCLINE}
_DEFAULTS: dict[str, dict[str, float]] = {
    "bus": {"BUS_TYPE": BUS_TYPES["PQ"], "BUS_AREA": 1, "VM": 1},
    "gen": {"VG": 1, "QMIN": -np.inf, "QMAX": np.inf},
    "branch": {},
    "dcline": {},
}


@dataclass
class Element:
    place: str
    """Where the source has it, for messages."""
    values: dict[str, float]
    name: str = ""
    key: str = ""
    """What tells it from others at the same buses: a unit's id or a circuit's."""
    cost: Sequence[float] | None = None
    """A row of MATPOWER's `gencost`."""


def polynomial_cost(*coefficients: float) -> list[float]:
    return [COST_MODELS["POLYNOMIAL"], 0, 0, len(coefficients), *coefficients]


@dataclass
class Matrices:
    path: Path
    base_mva: float
    notes: list[str] = field(default_factory=list)
    buses: dict[int, Element] = field(default_factory=dict)
    generators: list[Element] = field(default_factory=list)
    branches: list[Element] = field(default_factory=list)
    dclines: list[Element] = field(default_factory=list)
    _remarks: dict[tuple[str, str, str], list[Any]] = field(default_factory=lambda: defaultdict(list))

    def add_bus(self, number: int, place: str, name: str, **values: float) -> int:
        if number in self.buses:
            raise InputError(f"{place}: bus {number} is listed twice. Renumber one.")
        self.buses[number] = Element(place, {"BUS_I": number, **values}, name)
        return number

    def add_inner_bus(self, place: str, name: str, beside: int) -> int:
        """A bus that the source has only within an element, such as a transformer's star point."""
        copied = {key: self.buses[beside].values.get(key, 1) for key in ("BUS_AREA", "BASE_KV")}
        return self.add_bus(max(self.buses) + 1, place, name, **copied)

    def bus(self, number: Any, place: str) -> dict[str, float]:
        if number not in self.buses:
            raise InputError(f"{place}: there is no bus {number!r}. Correct it, or add that bus.")
        return self.buses[number].values

    def add_at_bus(self, number: int, place: str, **amounts: float) -> None:
        values = self.bus(number, place)
        for column, amount in amounts.items():
            values[column] = values.get(column, 0) + amount

    def remark(self, singular: str, plural: str, who: str | int, what: str) -> None:
        """All elements with the same remark share one note."""
        self._remarks[singular, plural, what].append(who)

    def open_spare_switches(self, switches: list[Element]) -> None:
        """Closed switches may form a ring, around which the flow is undefined and of no consequence."""
        ties = [each for each in switches if each.values["BR_STATUS"] and not each.values["BR_X"]]
        ends = [(tie.values["F_BUS"], tie.values["T_BUS"]) for tie in ties]
        spare = closes_loop(pd.DataFrame(ends, columns=["from_bus", "to_bus"]))
        for tie in (tie for tie, is_spare in zip(ties, spare, strict=True) if is_spare):
            tie.values["BR_STATUS"] = 0
            self.remark(
                "switch", "switches", tie.name, "Left out, since other closed switches join the same buses"
            )

    def case_file(self, parts: tuple[Path, ...] = ()) -> CaseFile:
        elements = {
            "bus": list(self.buses.values()),
            "gen": self.generators,
            "branch": self.branches,
            "dcline": self.dclines,
        }
        if not self.buses:
            raise InputError(f"{self.path}: has no buses. Give a whole grid.")
        fields: dict[str, Value] = {name: _matrix(name, rows) for name, rows in elements.items()}
        fields |= {"version": "2", "baseMVA": np.array([[self.base_mva]], dtype=float)}
        fields |= {"gencost": _costs(self.generators), "dclinecost": _costs(self.dclines)}
        elements |= {"gencost": self.generators, "dclinecost": self.dclines}
        labels = {
            name: Labels([row.place for row in rows], [row.name for row in rows], [row.key for row in rows])
            for name, rows in elements.items()
        }
        remarks = [f"{what}: {named(one, many, who)}." for (one, many, what), who in self._remarks.items()]
        unpriced = tuple(position for position, unit in enumerate(self.generators) if unit.cost is None)
        notes = (*self.notes, *remarks)
        return CaseFile(self.path, fields, labels=labels, notes=notes, unpriced=unpriced, parts=parts)


def _matrix(name: str, rows: list[Element]) -> np.ndarray:
    columns = _COLUMNS[name]
    matrix = np.zeros((len(rows), max(columns.values())))
    for position, row in enumerate(rows):
        for column, value in (_DEFAULTS[name] | row.values).items():
            matrix[position, columns[column] - 1] = value
    return matrix


def _costs(rows: list[Element]) -> np.ndarray:
    costs = [list(row.cost or polynomial_cost()) for row in rows]
    width = max(map(len, costs), default=0)
    return np.array([cost + [0] * (width - len(cost)) for cost in costs], dtype=float).reshape(
        len(rows), width
    )
