"""A linear program as plain arrays, a basis of it, and what duals prove about it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

# Relative to the size of the terms. Some solvers write only eight digits.
RESIDUAL = 1e-6
LOWER, BASIC, UPPER = 0, 1, 2


class Basis(NamedTuple):
    """LOWER, BASIC or UPPER for each column and row."""

    columns: np.ndarray
    rows: np.ndarray

    def resized(self, rows: int, columns: int) -> "Basis":
        """New rows start basic, and new columns at a limit."""
        return Basis(resized(self.columns, columns, LOWER), resized(self.rows, rows, BASIC))


class Vertex(NamedTuple):
    values: np.ndarray
    duals: np.ndarray
    basis: Basis


class Lp(NamedTuple):
    """min cost·x. Limits are (lower or upper, position)."""

    matrix: sparse.csr_array
    cost: np.ndarray
    column_limits: np.ndarray
    row_limits: np.ndarray

    def is_met_by(self, values: np.ndarray, residual: float = RESIDUAL) -> bool:
        activity, size = self.matrix @ values, 1 + abs(self.matrix) @ np.abs(values)
        beyond = np.maximum(self.row_limits[0] - activity, activity - self.row_limits[1])
        return bool((beyond <= residual * size).all())

    def reduced_costs(self, duals: np.ndarray) -> np.ndarray:
        """Rows that came after the duals have none."""
        return np.asarray(self.cost - np.pad(duals, (0, self.matrix.shape[0] - len(duals))) @ self.matrix)

    def bound(self, duals: np.ndarray, values: np.ndarray, is_interior: bool = False) -> float:
        """The least cost that the duals prove. A slope that is only rounding is taken at the point found.

        At an interior point small slopes are real, so they are followed to any limit that they have.
        """
        reduced = self.reduced_costs(duals)
        reduced_size = 1 + np.abs(self.cost) + np.abs(duals) @ abs(self.matrix)
        by_rows = _least(
            duals, 1 + np.abs(duals).max(initial=0), self.row_limits, self.matrix @ values, is_interior
        )
        return by_rows + _least(reduced, reduced_size, self.column_limits, values, is_interior)

    def is_refuted_by(self, duals: np.ndarray, values: np.ndarray) -> bool:
        """Farkas: with no cost at all, the duals still prove a positive one."""
        slopes = np.append(duals, -(duals @ self.matrix))
        limits = np.hstack([self.row_limits, self.column_limits])
        at, found = np.where(slopes > 0, *limits), np.append(self.matrix @ values, values)
        # A slope that runs into no limit must be mere rounding, and far too small to decide.
        endless = np.isinf(at)
        doubt = np.abs(slopes[endless]) @ (1 + np.abs(found[endless]))
        rounding = RESIDUAL**2 * (1 + np.abs(slopes) @ np.abs(found))
        is_small = (np.abs(slopes[endless]) <= RESIDUAL * np.abs(duals).max(initial=0)).all()
        return bool(is_small and slopes @ np.where(endless, found, at) > 10 * doubt + 1000 * rounding)


def resized(old: np.ndarray, size: int, fill: int) -> np.ndarray:
    return np.pad(old[:size], (0, max(0, size - len(old))), constant_values=fill)


def _least(
    slopes: np.ndarray, size: np.ndarray | float, limits: np.ndarray, found: np.ndarray, is_interior: bool
) -> float:
    at = np.where(slopes > 0, *limits)
    is_rounding = (np.abs(slopes) <= RESIDUAL * size) & (np.isinf(at) | (not is_interior))
    return float(slopes @ np.where(is_rounding, found, at))
