"""W = {w : K⁺w⁺ + K⁻w⁻ ≤ b, w⁺ ≤ γ⁺, w⁻ ≤ γ⁻}, as arrays.

Arrays that hold both signs have a first axis `side`: 0 for excess (w⁺) and 1 for shortfall (w⁻).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from battopf.study import Study, by_period

EXCESS, SHORTFALL = 0, 1
SIGNS = np.array([1.0, -1.0])
# The part of a row that is only rounding.
_SPENT = 1e-9


@dataclass(frozen=True)
class ErrorSet:
    """Every row is divided by its limit, so it reads `weights · |w| ≤ 1`."""

    box_mw: np.ndarray
    """(side, period, source): the furthest each error can go by itself."""
    period_rows: tuple[np.ndarray, ...]
    """For each period, (row, side, source): all that limits it when the other periods are zero."""
    coupling_rows: np.ndarray
    """(row, side, period, source): the rows that span periods."""

    @property
    def deviates(self) -> np.ndarray:
        """(period, source): whether the error can be other than zero."""
        return self.box_mw.max(axis=0) > 0

    def coupling_load(self, errors_mw: np.ndarray) -> np.ndarray:
        """(row, period): how much of each coupling row the errors (period, source) use."""
        return np.einsum("hstj,stj->ht", self.coupling_rows, by_side(errors_mw))

    def is_symmetric(self, period: int) -> bool:
        box, rows = self.box_mw[:, period], self.period_rows[period]
        return np.array_equal(box[0], box[1]) and np.array_equal(rows[:, 0], rows[:, 1])

    def scaled(self, factor: float) -> "ErrorSet":
        rows = tuple(weights / factor for weights in self.period_rows)
        return ErrorSet(factor * self.box_mw, rows, self.coupling_rows / factor)

    def within(self, box_mw: np.ndarray) -> "ErrorSet":
        """With a smaller box. Every row keeps its weights and its limit."""
        rows = tuple(_needed(list(found), box_mw[:, period]) for period, found in enumerate(self.period_rows))
        return ErrorSet(box_mw, rows, self.coupling_rows[np.tensordot(self.coupling_rows, box_mw, 3) > 1])

    def reweighted(self, factors: np.ndarray, box_mw: np.ndarray) -> "ErrorSet":
        """Within this box, and with every row's weights multiplied by `factors`, which are shaped like it."""
        rows = tuple(found * factors[:, period] for period, found in enumerate(self.period_rows))
        return ErrorSet(self.box_mw, rows, self.coupling_rows * factors).within(box_mw)

    def beyond(self, taken_mw: np.ndarray, box_mw: np.ndarray) -> "ErrorSet":
        """The errors in this box that fit into W on top of `taken_mw`, which is shaped like it."""
        left = [
            1 - np.tensordot(found, taken_mw[:, period], 2) for period, found in enumerate(self.period_rows)
        ]
        rows = tuple(found / own[:, None, None] for found, own in zip(self.period_rows, left, strict=True))
        coupling_left = 1 - np.tensordot(self.coupling_rows, taken_mw, 3)
        return ErrorSet(self.box_mw, rows, self.coupling_rows / coupling_left[:, None, None, None]).within(
            box_mw
        )

    def holds(self, seen_mw: np.ndarray) -> bool:
        """Whether these errors of the first periods, by (period, source), lie in W."""
        sizes_mw = self._padded(seen_mw)
        return bool((sizes_mw <= self.box_mw).all() and (self.loads(sizes_mw) <= 1 + _SPENT).all())

    def after(self, seen_mw: np.ndarray) -> "ErrorSet":
        """What W still allows after those errors. A row that they have used up allows nothing more."""
        left = 1 - np.tensordot(self.coupling_rows, self._padded(seen_mw), 3)
        box_mw = self.box_mw * ~self.coupling_rows[left <= _SPENT].any(axis=0)
        box_mw[:, : len(seen_mw)] = 0
        coupling = self.coupling_rows[left > _SPENT] / left[left > _SPENT, None, None, None]
        rows = tuple(np.concatenate([own, coupling[:, :, t]]) for t, own in enumerate(self.period_rows))
        return ErrorSet(self.box_mw, rows, coupling).within(box_mw)

    def _padded(self, seen_mw: np.ndarray) -> np.ndarray:
        return by_side(np.pad(seen_mw, [(0, self.box_mw.shape[1] - len(seen_mw)), (0, 0)]))

    def loads(self, sizes_mw: np.ndarray) -> np.ndarray:
        """How much of each row errors of these sizes use. They are (side, period, source)."""
        loads = [np.tensordot(found, sizes_mw[:, period], 2) for period, found in enumerate(self.period_rows)]
        return np.concatenate([*loads, np.tensordot(self.coupling_rows, sizes_mw, 3)])


class _Row(NamedTuple):
    periods: list[int]
    weights: np.ndarray  # (side, len(periods), farm)
    limit: float


def by_side(values: np.ndarray) -> np.ndarray:
    """The positive and negative parts, on a new first axis."""
    return np.stack([np.maximum(values, 0), np.maximum(-values, 0)])


def stated_box_mw(study: Study) -> np.ndarray:
    """γ as (side, period, farm). Where it is left out: what the rows allow, or 0 where none weighs it."""
    uncertainty = study.uncertainty
    stated = _by_farm(study, uncertainty.excess_mw, uncertainty.shortfall_mw, missing=np.nan)
    allowed = _allowed_mw(list(_written_rows(study)), stated.shape)
    return np.where(np.isnan(stated), np.where(np.isinf(allowed), 0.0, allowed), stated)


def error_set(study: Study, load_box_mw: np.ndarray) -> ErrorSet:
    """The set of an explicit study. The box of load errors (side, period, source) follows the farms'."""
    stated = stated_box_mw(study)
    rows = [*_written_rows(study), *_budget_rows(study, stated)]
    farm_box = np.minimum(stated, _allowed_mw(rows, stated.shape))
    box = np.concatenate([farm_box, load_box_mw], axis=2)
    by_one_period: list[list[np.ndarray]] = [[] for _ in range(study.horizon.periods)]
    coupling = []
    for row in rows:
        if np.sum(row.weights * farm_box[:, row.periods]) <= row.limit:
            continue
        weights = np.pad(row.weights / row.limit, [(0, 0), (0, 0), (0, load_box_mw.shape[2])])
        weights = weights * (box[:, row.periods] > 0)
        for position, period in enumerate(row.periods):
            by_one_period[period].append(weights[:, position])
        if np.count_nonzero(weights.any(axis=(0, 2))) > 1:
            coupling.append(np.zeros(box.shape))
            coupling[-1][:, row.periods] = weights
    period_rows = tuple(_needed(found, box[:, period]) for period, found in enumerate(by_one_period))
    return ErrorSet(box, period_rows, np.array(coupling).reshape(len(coupling), *box.shape))


def _needed(rows: list[np.ndarray], box_mw: np.ndarray) -> np.ndarray:
    """Drop the rows that the box or a heavier row implies."""
    kept: list[np.ndarray] = []
    for row in sorted(rows, key=lambda weights: -weights.sum()):
        if np.sum(row * box_mw) > 1 and not any((row <= other).all() for other in kept):
            kept.append(row)
    return np.array(kept).reshape(len(kept), *box_mw.shape)


def _by_farm(
    study: Study,
    excess: Mapping[str, tuple[float, ...]],
    shortfall: Mapping[str, tuple[float, ...]],
    missing: float = 0.0,
) -> np.ndarray:
    periods, farms = study.horizon.periods, study.farms
    values = np.full((2, periods, len(farms)), missing)
    for side, series in enumerate((excess, shortfall)):
        for position, farm in enumerate(farms):
            if farm.name in series:
                values[side, :, position] = by_period(series[farm.name], periods)
    return values


def _written_rows(study: Study) -> Iterator[_Row]:
    count = study.horizon.periods
    for row in study.uncertainty.rows:
        weights = _by_farm(study, row.excess, row.shortfall)
        if row.periods == "each":
            yield from _each_period(weights, by_period(row.limit, count))
        else:
            periods = list(range(count)) if row.periods == "all" else [period - 1 for period in row.periods]
            yield _Row(periods, weights[:, periods], row.limit[0])


def _budget_rows(study: Study, box_mw: np.ndarray) -> Iterator[_Row]:
    """Σ (w⁺/γ⁺ + w⁻/γ⁻) ≤ Γ, in each period and over the horizon."""
    count = study.horizon.periods
    weights = np.divide(1, box_mw, out=np.zeros(box_mw.shape), where=box_mw > 0)
    if study.uncertainty.budget is not None:
        yield from _each_period(weights, by_period(study.uncertainty.budget, count))
    if study.uncertainty.horizon_budget is not None:
        yield _Row(list(range(count)), weights, study.uncertainty.horizon_budget)


def _each_period(weights: np.ndarray, limits: list[float]) -> Iterator[_Row]:
    return (_Row([period], weights[:, [period]], limit) for period, limit in enumerate(limits))


def _allowed_mw(rows: list[_Row], shape: tuple[int, ...]) -> np.ndarray:
    allowed = np.full(shape, np.inf)
    for periods, weights, limit in rows:
        alone = np.divide(limit, weights, out=np.full(weights.shape, np.inf), where=weights > 0)
        allowed[:, periods] = np.minimum(allowed[:, periods], alone)
    return allowed
