"""What a search over the commitment branches on: how many of some generators are on in a period.

Where units are much alike, forbidding one only moves its part to the next. Their count has no such way out.
"""

from typing import NamedTuple

import numpy as np

from battopf.lp.program import NO_COLUMN, Changes
from battopf.solver.formulation.commitment import WHOLE, CommitmentBlock
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate

# Generators count as alike where their maxima differ by less than this factor.
_ALIKE = 1.1
# A count is preferred to one unit if at least this part as much is in doubt.
_PREFERENCE = 0.5
# A count that is over by more than this is first rounded up, since one unit too many seldom leaves no plan.
_LEANS_ON = 0.35


class CountLimit(NamedTuple):
    columns: tuple[int, ...]
    least: int
    most: int


class UnitCounts:
    def __init__(self, master: Master, commitment: CommitmentBlock) -> None:
        self._program, switches = master.program, (commitment.on != NO_COLUMN).any(axis=0)
        self._on = commitment.on[:, switches]
        sizes_mw = np.maximum(master.problem.useful_maxima_mw.max(axis=0)[switches], 1e-3)
        alike = [each for each in _alike(sizes_mw) if len(each) > 1]
        self._sets = [*alike, *np.arange(len(sizes_mw))[:, None]]
        self._members = np.array([np.isin(np.arange(len(sizes_mw)), each) for each in self._sets], float)
        self._weights = np.array(
            [sizes_mw[each].mean() / (_PREFERENCE if len(each) > 1 else 1) for each in self._sets]
        )
        # Adding a row later would cost the simplex its weights.
        self._rows = {
            tuple(columns): self._program.add_row(columns, 1.0)
            for each in alike
            for columns in self._on[:, each].tolist()
        }

    def split(self, candidate: Candidate) -> tuple[CountLimit, CountLimit]:
        """Both sides, the likelier first, of the count with most MW in doubt, in its median period."""
        parts = candidate.x[self._on]
        counts = np.where(np.abs(parts - parts.round()) < WHOLE, parts.round(), parts) @ self._members.T
        doubt = np.abs(counts - counts.round())
        doubt[doubt < WHOLE / 2] = 0
        chosen = int(np.argmax(doubt.sum(axis=0) * self._weights))
        so_far = np.cumsum(doubt[:, chosen])
        period = int(np.searchsorted(so_far, so_far[-1] / 2))
        columns = tuple(self._on[period, self._sets[chosen]].tolist())
        whole, part = divmod(counts[period, chosen], 1)
        fewer, more = CountLimit(columns, 0, int(whole)), CountLimit(columns, int(whole) + 1, len(columns))
        return (more, fewer) if part > _LEANS_ON else (fewer, more)

    def impose(self, limits: tuple[CountLimit, ...], changes: Changes) -> None:
        program = self._program
        for columns, least, most in limits:
            if len(columns) == 1:
                changes.fix(columns, least)
                continue
            row = self._rows[columns]
            changes.set(program.row_lower, row, max(least, program.row_lower()[row]))
            changes.set(program.row_upper, row, min(most, program.row_upper()[row]))


def _alike(sizes_mw: np.ndarray) -> list[np.ndarray]:
    groups: list[list[int]] = []
    for generator in np.argsort(sizes_mw, kind="stable").tolist():
        if not groups or sizes_mw[generator] > _ALIKE * sizes_mw[groups[-1][0]]:
            groups.append([])
        groups[-1].append(generator)
    return list(map(np.array, groups))
