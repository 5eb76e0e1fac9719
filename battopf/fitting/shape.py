"""The shape of a fitted set: a box, budgets, and limits on the fleet's totals.

With z = |w|/γ, where γ is a Weibull quantile for that farm, sign, forecast and lead time, the set is

    z ≤ box;   Σ_farms z ≤ budget;   Σ_farms w± ≤ fleet± · Σ_farms γ±,

and the last two again with sums over the horizon. A set is these seven numbers, and scaling it scales them.
"""

from dataclasses import dataclass

import numpy as np

from battopf.fitting.weibull import EXCESS, SHORTFALL, SIGNS, both_sides
from battopf.study import Row, Uncertainty

BOX, BUDGET, HORIZON_BUDGET = range(3)
FLEET, HORIZON_FLEET = slice(3, 5), slice(5, 7)


@dataclass(frozen=True)
class Tuning:
    """Which rows give way first. The shares are of 1 − coverage; benchmarks/wind_sets.py compares them."""

    tail: float = 0.1
    """The chance that an error exceeds γ."""
    floor: float = 0.1
    """The least γ, as a fraction of capacity."""
    miss_shares: tuple[float, ...] = (0.03, 0.04, 0.04, 0.18, 0.25, 0.7, 0.7)
    """For each of the seven limits, before scaling: the share of fitting windows that may break it."""


def quotient(amount: np.ndarray | float, gamma: np.ndarray) -> np.ndarray:
    """Zero where γ is, as for a solar farm at night."""
    return np.divide(amount, gamma, out=np.zeros(gamma.shape), where=gamma > 0)


def demands(errors_mw: np.ndarray, gamma_mw: np.ndarray) -> np.ndarray:
    """(windows, 7): the least value of each limit that holds each window (windows, periods, farms)."""
    sides = both_sides(errors_mw)
    sizes = quotient(sides, gamma_mw).sum(axis=0)
    total, usual = sides.sum(axis=3), gamma_mw.sum(axis=3)
    spent = sizes.sum(axis=2)
    return np.column_stack(
        [
            sizes.max(axis=(1, 2), initial=0),
            spent.max(axis=1),
            spent.sum(axis=1),
            *quotient(total, usual).max(axis=2),
            *quotient(total.sum(axis=2), usual.sum(axis=2)),
        ]
    )


def proportions(fitting_demands: np.ndarray, coverage: float, tuning: Tuning) -> np.ndarray:
    """The seven limits up to one common factor."""
    levels = 1 - (1 - coverage) * np.array(tuning.miss_shares)
    limits = np.array(
        [np.quantile(column, level) for column, level in zip(fitting_demands.T, levels, strict=True)]
    )
    return np.maximum(limits, 1e-3)


@dataclass(frozen=True)
class FittedSet:
    """The set on one forecast, in MW. Two-sided arrays are (2, periods, farms), excess first."""

    gamma_mw: np.ndarray
    room_mw: np.ndarray
    limits: np.ndarray
    factor: float = 1.0
    """Shrinks the whole set, after the box is clipped to what the farms can do."""

    @property
    def box_mw(self) -> np.ndarray:
        return self.factor * np.minimum(self.limits[BOX] * self.gamma_mw, self.room_mw)

    @property
    def fleet_mw(self) -> np.ndarray:
        return self.factor * self.limits[FLEET, None] * self.gamma_mw.sum(axis=2)

    @property
    def horizon_fleet_mw(self) -> np.ndarray:
        return self.factor * self.limits[HORIZON_FLEET] * self.gamma_mw.sum(axis=(1, 2))

    def worst_totals_mw(self) -> np.ndarray:
        """(2, periods): the fleet's largest excess and shortfall over the set, other periods being zero.

        The budget buys most from the farms with the largest γ, so filling them in that order is exact.
        """
        order = np.argsort(-self.gamma_mw, axis=2)
        gamma_mw, box_mw = (
            np.take_along_axis(array, order, axis=2) for array in (self.gamma_mw, self.box_mw)
        )
        cost = quotient(box_mw, gamma_mw)
        budget = self.factor * min(self.limits[BUDGET], self.limits[HORIZON_BUDGET])
        bought = np.clip(budget - (np.cumsum(cost, axis=2) - cost), 0, cost)
        return np.minimum(
            (bought * gamma_mw).sum(axis=2), np.minimum(self.fleet_mw, self.horizon_fleet_mw[:, None])
        )

    def capped(self, fraction: float) -> "FittedSet":
        """Shrunk until the fleet's worst error is at most this fraction of its forecast in every period."""
        worst_mw, forecast_mw = self.worst_totals_mw().max(axis=0), self.room_mw[SHORTFALL].sum(axis=1)
        # A hair under, so that rounding never leaves the set above its cap.
        allowed = (1 - 1e-12) * fraction * forecast_mw[worst_mw > 0] / worst_mw[worst_mw > 0]
        return FittedSet(
            self.gamma_mw, self.room_mw, self.limits, self.factor * float(allowed.min(initial=1))
        )

    def written(self, farms: list[str]) -> Uncertainty:
        """As a study would give it. The budgets keep the weights of the unclipped box."""

        def by_farm(values: np.ndarray) -> dict[str, tuple[float, ...]]:
            return dict(zip(farms, map(tuple, values.T.tolist()), strict=True))

        weights = dict(zip(SIGNS, map(by_farm, quotient(1, self.limits[BOX] * self.gamma_mw)), strict=True))
        budgets = self.factor * self.limits / self.limits[BOX]
        ones = dict.fromkeys(farms, (1.0,))
        each = [{**weights, "limit": budgets[BUDGET]}]
        each += [
            {sign: ones, "limit": limit} for sign, limit in zip(SIGNS, self.fleet_mw.tolist(), strict=True)
        ]
        whole = [{**weights, "limit": budgets[HORIZON_BUDGET]}]
        whole += [
            {sign: ones, "limit": limit} for sign, limit in zip(SIGNS, self.horizon_fleet_mw, strict=True)
        ]
        rows = each + [row | {"periods": "all"} for row in whole]
        return Uncertainty(
            excess_mw=by_farm(self.box_mw[EXCESS]),
            shortfall_mw=by_farm(self.box_mw[SHORTFALL]),
            rows=tuple(map(Row.model_validate, rows)),
        )
