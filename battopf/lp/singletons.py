"""Rows with one entry, handed to the solver as limits of their column.

The dual simplex passes any number of column limits in one step, but needs a pivot for each row. Presolve
would do this too, but a warm start skips it.
"""

import numpy as np

from battopf.lp.program import Entries


class Singletons:
    def __init__(self) -> None:
        self._counts = np.zeros(0, dtype=int)
        self._entries = Entries(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))

    def extend(self, added: Entries, rows: int) -> None:
        self._counts = np.pad(self._counts, (0, rows - len(self._counts)))
        self._counts += np.bincount(added.rows.astype(int), minlength=rows)
        both = Entries(*(np.append(old, new) for old, new in zip(self._entries, added, strict=True)))
        self._entries = Entries(*(part[self._counts[both.rows] == 1] for part in both))

    def fold(self, column_limits: np.ndarray, row_limits: np.ndarray) -> None:
        """Move their limits from the rows to the columns. Both arrays are (lower or upper, position)."""
        rows, columns, values = self._entries
        ends = row_limits[:, rows] / values
        self._implied = np.where(values > 0, ends, ends[::-1])
        np.maximum.at(column_limits[0], columns, self._implied[0])
        np.minimum.at(column_limits[1], columns, self._implied[1])
        self._folded = column_limits[:, columns]
        row_limits[:, rows] = [[-np.inf], [np.inf]]

    def unfold(self, duals: np.ndarray, reduced_costs: np.ndarray) -> np.ndarray:
        """The rows' duals: a column's reduced cost goes to the first row that sets the limit it rests on."""
        rows, columns, values = self._entries
        end, each = (reduced_costs[columns] < 0).astype(int), np.arange(len(rows))
        resting = np.flatnonzero(
            np.isfinite(self._folded[end, each]) & (self._implied == self._folded)[end, each]
        )
        first = resting[np.unique(columns[resting], return_index=True)[1]]
        duals[rows[first]] = reduced_costs[columns[first]] / values[first]
        return duals
