"""Disjunctions that binary indicators settle, each added when a candidate first needs it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from battopf.lp.program import Changes
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate, Finding, Separator


@dataclass
class Indicator:
    """A binary, with the value that a candidate calls for and the rows that each value leaves idle."""

    column: int
    called_for: Callable[[Candidate], bool]
    idle_rows: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))


class Indicators(ABC):
    def __init__(self, master: Master) -> None:
        self._master = master
        self._indicators: dict[Hashable, Indicator] = {}

    @abstractmethod
    def separate(self, candidate: Candidate) -> Finding: ...

    @abstractmethod
    def branch(self, candidate: Candidate) -> None: ...

    def restrict(self, anchor: Candidate, changes: Changes) -> Separator:
        self.fix_free(anchor, changes)
        return _Dive(self, self._master, changes)

    def fix_free(self, candidate: Candidate, changes: Changes) -> None:
        """Keep what a search over binaries chose, and otherwise follow the candidate."""
        program = self._master.program
        for each in self._indicators.values():
            if program.lower()[each.column] < program.upper()[each.column]:
                chosen = candidate.is_integer and candidate.knows(each.column)
                value = round(candidate.x[each.column]) if chosen else int(each.called_for(candidate))
                changes.fix(each.column, value)
                # An idle row repeats a limit, and would take a part of that limit's dual.
                changes.switch_off(each.idle_rows[value])

    def _add(self, key: Hashable, called_for: Callable[[Candidate], bool]) -> Indicator:
        self._indicators[key] = Indicator(self._master.program.add_column(upper=1.0, binary=True), called_for)
        return self._indicators[key]

    def _require(
        self, when: Indicator, value: int, columns: ArrayLike, weights: ArrayLike, upper: float, big_m: float
    ) -> None:
        """`weights · x ≤ upper` when the indicator has this value. No plan exceeds it by over `big_m`."""
        weights = np.append(np.broadcast_to(weights, np.shape(columns)), big_m if value else -big_m)
        row = self._master.program.add_row(
            np.append(columns, when.column), weights, upper=upper + value * big_m
        )
        when.idle_rows[1 - value].append(row)


@dataclass
class _Dive:
    """Fix each new indicator as the candidate suggests, until a candidate passes."""

    family: Indicators
    master: Master
    changes: Changes

    def separate(self, candidate: Candidate) -> Finding:
        if (found := self.family.separate(candidate)).cuts:
            return found
        rows = self.master.program.size[0]
        self.family.branch(candidate)
        self.family.fix_free(candidate, self.changes)
        return Finding(found.violation, self.master.program.size[0] - rows)
