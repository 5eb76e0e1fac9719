"""The largest value of linear functions over W, many at once."""

from functools import cache, cached_property

import numpy as np
from scipy import sparse

from battopf.uncertainty.error_set import SIGNS, ErrorSet
from battopf.uncertainty.packing import Packing

_ROUNDING = 1e-12


class WorstCases:
    """Shrinking an error keeps it in W, so a worst case is zero wherever its gain is."""

    def __init__(self, errors: ErrorSet) -> None:
        self.errors = errors
        self._packings: dict[int, Packing] = {}

    def box_bounds(self, period: int, gains: np.ndarray) -> np.ndarray:
        """For screening: bounds on `in_period` for the gains and for their opposites, by the box alone."""
        excess, shortfall = self.errors.box_mw[:, period]
        return np.abs(gains) @ ((excess + shortfall) / 2) + np.outer(
            SIGNS, gains @ ((excess - shortfall) / 2)
        )

    def in_period(
        self, period: int, gains: np.ndarray, above: np.ndarray | float = -np.inf
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each row of gains (function, source): the largest `gains · w`, and that w.

        A function that cannot exceed its entry of `above` may get an upper bound and no valid point.
        """
        excess = gains > 0
        box, rows = self.errors.box_mw[:, period], self.errors.period_rows[period]
        worth, sizes = np.abs(gains), np.where(excess, box[0], box[1]) * (gains != 0)
        weights = np.where(excess, rows[:, 0, None], rows[:, 1, None])
        sizes = _best_sort(worth, sizes, weights)
        values, points = (worth * sizes).sum(axis=1), np.sign(gains) * sizes
        outside = ((weights * sizes).sum(axis=2) > 1 + _ROUNDING).any(axis=0)
        for function in np.flatnonzero(outside & (values > above)):
            points[function] = self._packing(period).maximise(gains[function])
            values[function] = gains[function] @ points[function]
        return values, points

    def over_horizon(self, gains: np.ndarray) -> np.ndarray:
        """The w (period, source) with the largest `Σ gains · w`."""
        return self._horizon.maximise(gains)

    def smaller_of_two(self, gains: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, float]:
        """The w with the largest `min over k of (Σ gains[k] · w − offsets[k])`, and μ for k = 0."""
        return self._horizon.maximise_smaller(gains, offsets)

    def box_prices(self, gains: np.ndarray) -> np.ndarray:
        """(side, period, source): how the largest `Σ gains · w` grows with the box."""
        periods = np.flatnonzero(gains.any(axis=1))
        if len(periods) > 1:
            return self._horizon.box_prices(gains)
        prices = np.zeros(self.errors.box_mw.shape)
        for period in periods.tolist():
            prices[:, period] = self.box_prices_in_period(period, gains[period])
        return prices

    def box_prices_in_period(self, period: int, gains: np.ndarray) -> np.ndarray:
        return self._packing(period).box_prices(gains)

    def separable(self, periods: np.ndarray) -> bool:
        """Whether these periods can all meet their own worst cases together."""
        return len(periods) < 2 or bool((self._peak_load[:, periods].sum(axis=1) <= 1 + _ROUNDING).all())

    @cached_property
    def _peak_load(self) -> np.ndarray:
        """(row, period): the most that one period can use of each coupling row."""
        rows = self.errors.coupling_rows
        one_signed = cache(self._one_signed)
        load = np.zeros((len(rows), rows.shape[2]))
        for row, period in zip(*np.nonzero(rows.any(axis=(1, 3))), strict=True):
            load[row, period] = one_signed(period).largest_sum(rows[row, :, period])
        return load

    def _one_signed(self, period: int) -> Packing:
        """With w⁺/γ⁺ + w⁻/γ⁻ ≤ 1 for each source, since no error has both signs."""
        box = self.errors.box_mw[:, period]
        inverse = np.divide(1, box, out=np.zeros(box.shape), where=box > 0)
        rows = [self.errors.period_rows[period].reshape(-1, box.size), np.hstack(list(map(np.diag, inverse)))]
        return Packing(box, sparse.csr_array(np.vstack(rows)))

    def _packing(self, period: int) -> Packing:
        if period not in self._packings:
            box = self.errors.box_mw[:, period]
            rows = self.errors.period_rows[period].reshape(-1, box.size)
            self._packings[period] = Packing(box, sparse.csr_array(rows))
        return self._packings[period]

    @cached_property
    def _horizon(self) -> Packing:
        box = self.errors.box_mw
        columns = np.arange(box.size).reshape(box.shape)
        blocks = [sparse.csr_array(self.errors.coupling_rows.reshape(-1, box.size))]
        for period, rows in enumerate(self.errors.period_rows):
            row, side, source = np.nonzero(rows)
            entries = (rows[row, side, source], (row, columns[side, period, source]))
            blocks.append(sparse.csr_array(entries, shape=(len(rows), box.size)))
        return Packing(box, sparse.vstack(blocks, format="csr"))


def _best_sort(worth: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The tightest of the relaxations that a sort solves. It is exact if it meets the other rows too.

    Each row by itself is one. So is one row for the excesses with another for the shortfalls, which
    `_fill` covers when the two rows weigh no entry in common.
    """
    if not len(weights):
        return sizes
    fills = [_fill(worth, sizes, row) for row in weights]
    weighed = weights > 0
    pairs = [
        np.minimum(fills[first], fills[second])
        for first in range(len(weights))
        for second in range(first)
        if not (weighed[first] & weighed[second]).any()
    ]
    relaxed = np.array(fills + pairs)
    return relaxed[(relaxed * worth).sum(axis=2).argmin(axis=0), np.arange(len(worth))]


def _fill(worth: np.ndarray, sizes: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The fractional knapsack: take entries by worth per weight until the row is full."""
    ratio = np.divide(worth, weights, out=np.full(worth.shape, np.inf), where=weights > 0)
    order = np.argsort(-ratio, axis=1, kind="stable")
    load = np.take_along_axis(weights * sizes, order, axis=1)
    room = 1 - (np.cumsum(load, axis=1) - load)
    taken = np.empty(worth.shape)
    fraction = np.clip(np.divide(room, load, out=np.ones(load.shape), where=load > 0), 0, 1)
    np.put_along_axis(taken, order, fraction, axis=1)
    return sizes * taken
