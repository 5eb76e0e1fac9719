"""What every kind of outage file is read into, and how it finds the case's elements."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from battopf.errors import InputError
from battopf.grid.case import Case
from battopf.study.security import Outage

_LONGEST_NAME = 200


class Change(NamedTuple):
    """One element of an outage: a branch's row, a generator's, or anything else in words."""

    outage: str | int
    """Its name; or, where it has none, a number that its changes share."""
    branch: int | None = None
    generator: int | None = None
    other: str | None = None


def grouped(changes: Iterable[Change]) -> list[Outage]:
    by_outage: dict[str | int, list[Change]] = defaultdict(list)
    for change in changes:
        by_outage[change.outage].append(change)
    return [
        Outage(
            name=key[:_LONGEST_NAME] if isinstance(key, str) else None,
            branches=tuple(change.branch for change in own if change.branch),
            generators=tuple(change.generator for change in own if change.generator),
            other=next((change.other for change in own if change.other), None),
        )
        for key, own in by_outage.items()
    ]


class Elements:
    """In service or not. `place` starts each error message."""

    def __init__(self, case: Case) -> None:
        self._case = case
        live = case.branches[["branch", "from_bus", "to_bus", "circuit"]].itertuples(index=False)
        self._circuits: dict[frozenset[float], list[tuple[str, int]]] = defaultdict(list)
        for row, start, end, circuit in (*live, *case.idle_branches):
            self._circuits[frozenset((start, end))].append((circuit.upper(), row))
        units = case.generators[["bus", "unit", "generator"]].itertuples(index=False)
        idle = [(*unit, row) for unit, row in zip(case.idle_units, case.idle_generators, strict=True)]
        self._units = {(bus, unit.upper()): row for bus, unit, row in (*units, *idle)}

    def branch(self, row: float, place: str) -> int:
        return self._row(row, len(self._case.branches) + len(self._case.idle_branches), "branch", place)

    def generator(self, row: float, place: str) -> int:
        return self._row(
            row, len(self._case.generators) + len(self._case.idle_generators), "generator", place
        )

    def between(self, start: float, end: float, circuit: str | None, place: str) -> int:
        """Without a circuit id, the buses must have only one branch between them."""
        known = self._circuits.get(frozenset((start, end)), [])
        ends = f"between buses {start:.15g} and {end:.15g}"
        if not known:
            raise InputError(f"{place}: {self._case.name} has no branch {ends}. Check both ids in the case.")
        rows = [row for own, row in known if circuit is None or own == circuit.strip().upper()]
        if len(rows) == 1:
            return int(rows[0])
        found = f"{len(rows)} branches" if rows else f"no circuit {circuit!r}"
        circuits = ", ".join(f"{own!r} (branch {row})" for own, row in known)
        raise InputError(
            f"{place}: {self._case.name} has {found} {ends}. Name one of its circuits: {circuits}."
        )

    def require_between(self, rows: list[int], start: float, end: float, place: str) -> None:
        known = [row for _, row in self._circuits.get(frozenset((start, end)), [])]
        for row in set(rows).difference(known):
            ends = f"buses {start:.15g} and {end:.15g}"
            raise InputError(
                f"{place}: branch {row} of {self._case.name} is not between {ends}. Correct one."
            )

    def unit(self, bus: int, unit: str, place: str) -> int:
        if (row := self._units.get((bus, unit.strip().upper()))) is None:
            raise InputError(f"{place}: {self._case.name} has no unit {unit!r} at bus {bus}. Check both ids.")
        return int(row)

    def _row(self, row: float, count: int, kind: str, place: str) -> int:
        if not (1 <= row <= count and row == int(row)):
            fix = f"Give a row of its {kind} table, from 1 to {count}."
            raise InputError(f"{place}: {self._case.name} has no {kind} {row:.15g}. {fix}")
        return int(row)
