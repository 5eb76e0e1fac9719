"""A growing linear program, and the small interface through which solvers see it."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from battopf.lp.arrays import Basis, Lp
from battopf.lp.clock import Clock, Stopped

NO_COLUMN = -1
# A gap that asks for the first point found.
ANY_POINT = 1.0
# Smaller coefficients are rounding noise. Larger ones than the second make solvers drop rows unannounced.
_SMALLEST_COEFFICIENT, _LARGEST_COEFFICIENT = 1e-11, 1e13


class Infeasible(Exception):
    """No point meets the rows, or none does below the cutoff."""


class ProvenInfeasible(Infeasible):
    """Duals were checked to prove it."""


@dataclass(frozen=True, eq=False)
class Solution:
    values: np.ndarray
    """Empty if a search over binaries was stopped before it found a point."""
    objective: float
    bound: float
    duals: np.ndarray | None = None
    """The objective's change per unit of each row's limit. None when binaries were enforced."""
    basis: Basis | None = None
    nodes: int = 0
    """Of branch and bound, where the solver counts them."""

    @cached_property
    def x(self) -> np.ndarray:
        """The values with a zero at the end, which is what `NO_COLUMN` indexes."""
        return np.append(self.values, 0.0)

    @property
    def is_integer(self) -> bool:
        """Whether binaries were enforced."""
        return self.duals is None

    def knows(self, column: int) -> bool:
        """False for a column that was added after this solution was found."""
        return column < len(self.values)

    def dual(self, row: int) -> float:
        return float(self.duals[row]) if self.duals is not None and row < len(self.duals) else 0.0


class Start(NamedTuple):
    """Values for some binaries, from which a search may complete its first point."""

    columns: np.ndarray
    values: np.ndarray


class _Growing:
    """An array that is appended to in amortised constant time."""

    def __init__(self, dtype: type = float) -> None:
        self._store: np.ndarray = np.empty(64, dtype)
        self.size = 0

    def extend(self, values: ArrayLike, count: int) -> None:
        if self.size + count > len(self._store):
            self._store = np.resize(self._store, 2 * (self.size + count))
        self._store[self.size : self.size + count] = values
        self.size += count

    def __call__(self) -> np.ndarray:
        return self._store[: self.size]


class Program:
    """min cost·x + constant. Rows and columns keep their numbers for good.

    Call an attribute, as in `program.lower()`, for a view of it. Whoever added a column or a row may write
    to that view. Anyone else goes through `Changes`.
    """

    def __init__(self) -> None:
        self.lower, self.upper, self.cost, self.binary = _Growing(), _Growing(), _Growing(), _Growing(bool)
        self.row_lower, self.row_upper, self.active = _Growing(), _Growing(), _Growing(bool)
        self.may_rest = _Growing(bool)
        """A hint: the columns of which most stay at one of their limits."""
        self.constant = 0.0
        self._matrix = sparse.csr_array((0, 0))
        self._pending: list[list[np.ndarray]] = []

    @property
    def size(self) -> tuple[int, int]:
        """Rows and columns."""
        return self.active.size, self.lower.size

    def add_columns(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        may_rest: bool = False,
    ) -> np.ndarray:
        count = shape if isinstance(shape, int) else int(np.prod(shape))
        columns = self.lower.size + np.arange(count).reshape(shape)
        for store, values in ((self.lower, lower), (self.upper, upper), (self.cost, cost)):
            store.extend(values if np.isscalar(values) else np.broadcast_to(values, shape).ravel(), count)
        self.binary.extend(False, count)
        self.may_rest.extend(may_rest, count)
        return columns

    def add_columns_where(
        self,
        present: np.ndarray,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        cost: ArrayLike = 0.0,
        may_rest: bool = False,
    ) -> np.ndarray:
        """Shaped like `present`, with `NO_COLUMN` where that is false."""
        columns = np.full(present.shape, NO_COLUMN)
        lower, upper, cost = (np.broadcast_to(each, present.shape)[present] for each in (lower, upper, cost))
        columns[present] = self.add_columns(len(lower), lower, upper, cost, may_rest)
        return columns

    def add_column(self, lower: float = 0.0, upper: float = np.inf, binary: bool = False) -> int:
        column = int(self.add_columns(1, lower, upper)[0])
        self.binary()[column] = binary
        return column

    def add_rows(
        self, columns: np.ndarray, weights: ArrayLike, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> np.ndarray:
        """One row for each row of `columns`. `NO_COLUMN` is padding, and repeated columns add up."""
        for store, values in ((self.row_lower, lower), (self.row_upper, upper), (self.active, True)):
            store.extend(values, len(columns))
        rows = np.arange(self.active.size - len(columns), self.active.size)
        self.add_entries(rows[:, None], columns, weights)
        return rows

    def add_row(
        self, columns: ArrayLike, weights: ArrayLike, lower: float = -np.inf, upper: float = np.inf
    ) -> int:
        return int(self.add_rows(np.asarray(columns)[None], weights, lower, upper)[0])

    def add_entries(self, rows: ArrayLike, columns: ArrayLike, weights: ArrayLike) -> None:
        """The three are broadcast together."""
        self._pending.append([each.flatten() for each in np.broadcast_arrays(rows, columns, weights)])

    def arrays(self) -> Lp:
        """A row that is switched off has no limits. Numbers that solvers mishandle are refused."""
        self._matrix.resize(self.size)
        if self._pending:
            rows, columns, values = (np.concatenate(part) for part in zip(*self._pending, strict=True))
            real = columns != NO_COLUMN
            added = sparse.csr_array((values[real], (rows[real], columns[real].astype(int))), shape=self.size)
            added.data[np.abs(added.data) < _SMALLEST_COEFFICIENT] = 0
            if not (np.abs(added.data) <= _LARGEST_COEFFICIENT).all():
                raise Stopped("the study's numbers span too many orders of magnitude")
            self._matrix, self._pending = self._matrix + added, []
        row_limits = np.where(self.active(), [self.row_lower(), self.row_upper()], [[-np.inf], [np.inf]])
        lp = Lp(self._matrix, self.cost().copy(), np.array([self.lower(), self.upper()]), row_limits)
        if any(np.isnan(each).any() for each in lp[1:]):
            raise Stopped("a limit or cost is not a number")
        return lp


class Changes(ExitStack):
    """Changes to a program that are undone when the `with` block ends, however it ends.

    What is added meanwhile stays, since cuts hold whatever was changed.
    """

    def __init__(self, program: Program) -> None:
        super().__init__()
        self._program = program

    def set(self, store: Callable[[], np.ndarray], at: ArrayLike, values: ArrayLike) -> None:
        """`store` is an attribute of the program, such as `program.cost`. `NO_COLUMN` is passed over."""
        at = np.asarray(at, dtype=int)
        real, new = at[at != NO_COLUMN], np.broadcast_to(values, at.shape)[at != NO_COLUMN]
        old, store()[real] = store()[real], new
        self.callback(lambda: store().put(real, old))

    def fix(self, columns: ArrayLike, values: ArrayLike) -> None:
        self.set(self._program.lower, columns, values)
        self.set(self._program.upper, columns, values)

    def switch_off(self, rows: ArrayLike) -> None:
        self.set(self._program.active, rows, False)

    def switch_off_at_end(self, rows: Callable[[], list[int]]) -> None:
        """For rows that hold only inside the block."""
        self.callback(lambda: self._program.active().put(rows(), False))

    def assign(self, owner: object, name: str, value: object) -> None:
        self.callback(setattr, owner, name, getattr(owner, name))
        setattr(owner, name, value)


class Backend(Protocol):
    """A solver attached to one program. Its methods raise `Infeasible` or `Stopped`."""

    def solve_relaxed(self, clock: Clock, afresh: bool) -> Solution:
        """Solve with binaries anywhere in their bounds, warm unless `afresh`."""

    def solve_interior(self, clock: Clock, gap: float) -> Solution:
        """As `solve_relaxed`, but it may stop within the gap, and short of a vertex."""

    def solve_integer(
        self, clock: Clock, gap: float, cutoff: float, most_nodes: int, start: Start | None
    ) -> Solution:
        """Solve with binaries enforced. It may ignore `start`, and points that cost more than `cutoff`."""
