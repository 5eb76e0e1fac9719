"""The set W = { w : K⁺w⁺ + K⁻w⁻ ≤ b, w⁺ ≤ γ⁺, w⁻ ≤ γ⁻ }, rebuilt from the study's text."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from battopf.study import Study, by_period

EXCESS, SHORTFALL = 0, 1

# Weights by (side, period, source), and either one limit per period or one for the sum over all periods.
_Rows = tuple[np.ndarray, np.ndarray | float]


@dataclass(frozen=True)
class ErrorSet:
    """Errors are in MW, positive for a surplus. Sources are the farms, then the areas' loads."""

    reach: np.ndarray
    """The furthest one entry can go by itself: γ, tightened by the rows, by (side, period, source)."""
    rows: sparse.csc_array
    """K with each row divided by its limit. Columns follow `reach.ravel()`."""

    @cached_property
    def time_coupled(self) -> bool:
        entries = self.rows.tocoo()
        period = np.unravel_index(entries.col, self.reach.shape)[1]
        return np.unique(np.stack([entries.row, period]), axis=1).shape[1] > np.unique(entries.row).size

    def gauge(self, errors: np.ndarray) -> np.ndarray:
        """For each trajectory of (count, periods, sources), the least α with it in α·W."""
        parts = np.stack([np.maximum(errors, 0), np.maximum(-errors, 0)], axis=1)
        parts = parts.reshape(len(errors), self.reach.size)
        with np.errstate(divide="ignore"):
            of_box = np.divide(parts, self.reach.ravel(), out=np.zeros(parts.shape), where=parts > 0)
        return np.maximum(of_box.max(axis=1, initial=0), (self.rows @ parts.T).max(axis=0, initial=0))

    def after(self, seen: np.ndarray) -> "ErrorSet":
        """What is left for the later periods. A row that the errors seen have used up allows nothing."""
        used, reach = np.zeros(self.reach.shape), self.reach.copy()
        used[:, : len(seen)], reach[:, : len(seen)] = [np.maximum(seen, 0), np.maximum(-seen, 0)], 0
        left = 1 - self.rows @ used.ravel()
        is_spent = left <= 1e-9
        reach *= (is_spent.astype(float) @ self.rows == 0).reshape(reach.shape)
        shrunk = sparse.diags_array(np.where(is_spent, 0.0, 1 / np.maximum(left, 1e-9)))
        return ErrorSet(reach, sparse.csc_array(shrunk @ self.rows))

    def pulled_in(self, errors: np.ndarray) -> np.ndarray:
        """The trajectories, with each that lies outside W shrunk onto its boundary."""
        clipped = np.clip(errors, -self.reach[SHORTFALL], self.reach[EXCESS])
        return clipped / np.maximum(self.gauge(clipped), 1)[:, None, None]


def build_error_set(study: Study, load_error_mw: np.ndarray, scale: float) -> ErrorSet:
    """scale·W. `load_error_mw`, by (side, period, load source), is a box outside the wind's rows."""
    stated = list(_stated_rows(study))
    wind_box = _wind_box(study, stated)
    box = np.concatenate([wind_box, load_error_mw], axis=2)
    reach = box.copy()
    blocks = [sparse.csr_array((0, box.size))]
    for wind_weights, limit in [*stated, *_budget_rows(study, wind_box)]:
        weights = np.pad(wind_weights, [(0, 0), (0, 0), (0, load_error_mw.shape[2])])
        reach = np.minimum(reach, _allowed_by(weights, limit))
        blocks.append(_normalised(weights, scale * np.asarray(limit)))
    rows = sparse.vstack(blocks) @ sparse.diags_array((scale * reach.ravel() > 0).astype(float))
    rows = sparse.csc_array(rows)
    rows.eliminate_zeros()
    return ErrorSet(scale * reach, rows)


def _by_farm(study: Study, series: Mapping[str, tuple[float, ...]], missing: float) -> np.ndarray:
    periods, farms = study.horizon.periods, study.farms
    columns = [by_period(series.get(farm.name, (missing,)), periods) for farm in farms]
    return np.array(columns, dtype=float).reshape(len(farms), periods).T


def _stated_rows(study: Study) -> Iterator[_Rows]:
    periods = study.horizon.periods
    for row in study.uncertainty.rows:
        weights = np.stack([_by_farm(study, row.excess, 0), _by_farm(study, row.shortfall, 0)])
        if row.periods == "each":
            yield weights, np.array(by_period(row.limit, periods))
        elif row.periods == "all":
            yield weights, row.limit[0]
        else:
            yield weights * np.isin(np.arange(1, periods + 1), row.periods)[:, None], row.limit[0]


def _wind_box(study: Study, stated: list[_Rows]) -> np.ndarray:
    """γ as given. Where it is left out: what the rows allow, or 0 where no row weighs it."""
    sides = (study.uncertainty.excess_mw, study.uncertainty.shortfall_mw)
    given = np.stack([_by_farm(study, side, np.nan) for side in sides])
    allowed = np.full(given.shape, np.inf)
    for weights, limit in stated:
        allowed = np.minimum(allowed, _allowed_by(weights, limit))
    return np.where(np.isnan(given), np.where(np.isinf(allowed), 0, allowed), given)


def _budget_rows(study: Study, box: np.ndarray) -> Iterator[_Rows]:
    weights = np.divide(1, box, out=np.zeros_like(box), where=box > 0)
    if study.uncertainty.budget is not None:
        yield weights, np.array(by_period(study.uncertainty.budget, study.horizon.periods))
    if study.uncertainty.horizon_budget is not None:
        yield weights, study.uncertainty.horizon_budget


def _allowed_by(weights: np.ndarray, limit: np.ndarray | float) -> np.ndarray:
    limits = np.reshape(limit, (-1, 1))
    return np.divide(limits, weights, out=np.full(weights.shape, np.inf), where=weights > 0)


def _normalised(weights: np.ndarray, limit: np.ndarray) -> sparse.csr_array:
    """Rows over their limits. One with a limit of 0 comes out empty: `reach` already holds it."""
    limits = limit.reshape(-1, 1)
    scaled = np.divide(weights, limits, out=np.zeros_like(weights), where=limits > 0)
    columns = np.flatnonzero(scaled)
    period = np.unravel_index(columns, weights.shape)[1]
    row = period if limit.ndim else np.zeros_like(period)
    return sparse.csr_array((scaled.ravel()[columns], (row, columns)), shape=(limit.size, weights.size))
