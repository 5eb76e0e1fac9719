"""Disjunctions that are settled by binaries, each added when a candidate first needs it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.separators import Finding, Separator


@dataclass
class Switch:
    """A binary, with the value that a candidate calls for and the rows that each value leaves idle."""

    column: int
    called_for: Callable[[Candidate], bool]
    idle_rows: tuple[list[int], list[int]] = field(default_factory=lambda: ([], []))


class Switched(ABC):
    def __init__(self, master: Master) -> None:
        self._master = master
        self._switches: dict[Hashable, Switch] = {}

    @abstractmethod
    def separate(self, candidate: Candidate) -> Finding: ...

    @abstractmethod
    def branch(self, candidate: Candidate) -> int: ...

    def restrict(self, anchor: Candidate) -> Separator:
        self.fix_free_switches(anchor)
        return _Dive(self)

    def release(self) -> None:
        program = self._master.program
        for switch in self._switches.values():
            program.lower()[switch.column], program.upper()[switch.column] = 0.0, 1.0
            program.active()[switch.idle_rows[0] + switch.idle_rows[1]] = True

    def fix_free_switches(self, candidate: Candidate) -> None:
        """Keep what a search over binaries chose, and otherwise follow the candidate."""
        program = self._master.program
        for switch in self._switches.values():
            if program.lower()[switch.column] < program.upper()[switch.column]:
                chosen = candidate.solution.duals is None and candidate.knows(switch.column)
                value = round(candidate.x[switch.column]) if chosen else int(switch.called_for(candidate))
                program.lower()[switch.column] = program.upper()[switch.column] = value
                # An idle row repeats a limit, and would take a part of that limit's dual.
                program.active()[switch.idle_rows[value]] = False

    def _new_switch(self, key: Hashable, called_for: Callable[[Candidate], bool]) -> Switch:
        self._switches[key] = Switch(self._master.program.add_column(upper=1.0, binary=True), called_for)
        return self._switches[key]

    def _require(
        self, switch: Switch, value: int, columns: ArrayLike, weights: ArrayLike, upper: float, slack: float
    ) -> None:
        """`weights · x ≤ upper` when the switch has this value. No plan exceeds it by more than `slack`."""
        weights = np.append(np.broadcast_to(weights, np.shape(columns)), slack if value else -slack)
        row = self._master.program.add_row(
            np.append(columns, switch.column), weights, upper=upper + value * slack
        )
        switch.idle_rows[1 - value].append(row)


class _Dive:
    """Fix each new binary as the candidate suggests, until one passes."""

    def __init__(self, family: Switched) -> None:
        self._family = family

    def separate(self, candidate: Candidate) -> Finding:
        violation, cuts = self._family.separate(candidate)
        if not cuts:
            cuts = self._family.branch(candidate)
            self._family.fix_free_switches(candidate)
        return Finding(violation, cuts)
