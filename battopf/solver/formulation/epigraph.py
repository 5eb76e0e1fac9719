"""A column that bounds a worst case in one period from above: its epigraph variable."""

from dataclasses import dataclass, field

import numpy as np

from battopf.lp.program import NO_COLUMN
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.separation import Candidate
from battopf.uncertainty import SIGNS
from battopf.uncertainty.error_set import by_side

# A cut must move the column by more than the solver's own tolerance, or it would be added for ever.
_CUT_TOLERANCE = 1e-7
# Cuts pin down a function of one or two columns in a few rounds, but need hundreds for many.
_MOST_COLUMNS_FOR_CUTS = 2
UNCOUPLED = np.zeros(0, int)


@dataclass
class Epigraph:
    """x[column] ≥ max over W of Σ_j (α·offset[j] + weight·x[columns[j]])·w[j] − Σ_h x[coupling[h]]·K[h]·|w|.

    The last sum is there when the period is part of a worst case over several. `coupling` then holds the
    dual variables of the rows K of W that span periods, and the periods' epigraphs add up to that worst case.
    """

    master: Master
    column: int
    period: int
    columns: np.ndarray
    weight: float
    offset: np.ndarray | None = None
    coupling: np.ndarray = field(default_factory=lambda: UNCOUPLED)
    rows: list[int] = field(default_factory=list)
    is_dualised: bool = False

    def tighten(self, worst_mw: np.ndarray, candidate: Candidate) -> int:
        """Cut off the candidate if it understates the error `worst_mw`. Returns the cuts added, 0 or 1."""
        columns, weights = self._cut(worst_mw)
        known = candidate.knows(max(self.column, int(self.columns.max())))
        if self.is_dualised or (known and weights @ candidate.x[columns] <= _CUT_TOLERANCE):
            return 0
        if self.rows and len(np.unique(self.columns[self.columns != NO_COLUMN])) > _MOST_COLUMNS_FOR_CUTS:
            self.dualise()
        else:
            self.add_cut(worst_mw)
        return 1

    def add_cut(self, error_mw: np.ndarray) -> None:
        """The paper's (14): the inequality at one point of W."""
        self.rows.append(self.master.program.add_row(*self._cut(error_mw), upper=0.0))

    def _cut(self, error_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        constant = 0.0 if self.offset is None else self.offset @ error_mw
        columns = [self.columns, np.array([self.column, self.master.scale])]
        weights = [self.weight * error_mw, np.array([-1.0, constant])]
        if len(self.coupling):
            rows = self.master.problem.errors.coupling_rows[:, :, self.period]
            columns.append(self.coupling)
            weights.append(-np.tensordot(rows, by_side(error_mw), 2))
        return np.concatenate(columns), np.concatenate(weights)

    def dualise(self) -> None:
        """All cuts at once: the robust counterpart, with a dual for each row of W and each source's box."""
        if self.is_dualised:
            return
        errors, program = self.master.problem.errors, self.master.program
        box, rows = errors.box_mw[:, self.period], errors.period_rows[self.period]
        offset = np.zeros(box.shape[1]) if self.offset is None else self.offset
        can_gain = (self.columns != NO_COLUMN) & (SIGNS * self.weight > 0)[:, None]
        side, source = np.nonzero((box > 0) & (can_gain | (self.offset is not None)))
        sources, box_of = np.unique(source, return_inverse=True)
        row_duals, box_duals = program.add_columns(len(rows)), program.add_columns(len(sources))
        total = program.add_row(
            np.concatenate([row_duals, box_duals, [self.column]]),
            np.append(np.ones(len(rows) + len(sources)), -1.0),
            upper=0.0,
        )
        if len(self.coupling):
            row_duals = np.append(row_duals, self.coupling)
            rows = np.concatenate([rows, errors.coupling_rows[:, :, self.period]])
        reach_mw, scale = SIGNS[side] * box[side, source], np.full(len(source), self.master.scale)
        columns = [self.columns[source], scale, box_duals[box_of], np.tile(row_duals, (len(source), 1))]
        weights = [
            self.weight * reach_mw,
            offset[source] * reach_mw,
            -np.ones(len(source)),
            -(rows[:, side, source] * box[side, source]).T,
        ]
        self.rows += [total, *program.add_rows(np.column_stack(columns), np.column_stack(weights), upper=0.0)]
        self.is_dualised = True
