"""Limits and convex cost curves of what is dispatched: generators, or DC lines."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from battopf.solver.problem.scaling import Money, Mw, PerMw, Unscaled

# The least that stands in for an infinite limit.
UNLIMITED_MW = 1e7
# Cases write "no limit" as a huge number too, and solvers lose all precision beside it.
_NO_LIMIT_MW = 1e12
_NUDGE_MW = 2.0**-6


@dataclass(frozen=True)
class Units:
    """Arrays are (period, unit). A unit's hourly cost is `quadratic·p² + max of (slope·p + intercept)`."""

    min_mw: Mw[np.ndarray]
    max_mw: Mw[np.ndarray]
    quadratic: PerMw[np.ndarray]
    slopes: Unscaled[np.ndarray]
    """(period, segment), grouped by unit and rising within each."""
    intercepts: Money[np.ndarray]
    first_segment: Unscaled[np.ndarray]
    """(unit + 1,): where each unit's segments start."""

    def hourly_cost(self, output_mw: np.ndarray) -> np.ndarray:
        if not output_mw.size:
            return output_mw
        lines = self.slopes * np.repeat(output_mw, np.diff(self.first_segment), axis=1) + self.intercepts
        return self.quadratic * output_mw**2 + np.maximum.reduceat(lines, self.first_segment[:-1], axis=1)

    @property
    def no_load_cost(self) -> np.ndarray:
        """Hourly, where each curve meets zero output."""
        return self.hourly_cost(np.zeros(self.min_mw.shape))

    def marginal_per_mwh(self, output_mw: np.ndarray) -> np.ndarray:
        return (self.hourly_cost(output_mw + _NUDGE_MW) - self.hourly_cost(output_mw)) / _NUDGE_MW

    def straightened(self, chosen: np.ndarray, slope: np.ndarray, intercept: np.ndarray) -> "Units":
        """With one line, by (period, unit), in place of the curve of each chosen unit."""
        counts = np.diff(self.first_segment)
        owner = np.repeat(np.arange(len(counts)), counts)
        kept = ~chosen[owner] | np.isin(np.arange(len(owner)), self.first_segment)
        return replace(
            self,
            quadratic=self.quadratic * ~chosen,
            slopes=np.where(chosen[owner], slope[:, owner], self.slopes)[:, kept],
            intercepts=np.where(chosen[owner], intercept[:, owner], self.intercepts)[:, kept],
            first_segment=np.searchsorted(owner[kept], np.arange(len(counts) + 1)),
        )

    def during(self, periods: slice) -> "Units":
        by_period = ("min_mw", "max_mw", "quadratic", "slopes", "intercepts")
        return replace(self, **{name: getattr(self, name)[periods] for name in by_period})

    @property
    def steepest_per_mwh(self) -> float:
        most_mw = np.where(self.max_mw < np.inf, self.max_mw, 0)
        slopes = self.slopes[:, self.first_segment[1:] - 1] + 2 * self.quadratic * most_mw
        return float(np.abs(slopes).max(initial=0.0))


def case_units(table: pd.DataFrame, cost_lines: pd.DataFrame, key: str, periods: int) -> Units:
    """As the case has them, the same in every period. `key` is the column that numbers them."""
    owner = pd.Index(table[key]).get_indexer(cost_lines[key])
    order = np.lexsort((cost_lines["slope"].to_numpy(float), owner))

    def repeated(column: pd.Series) -> np.ndarray:
        return np.tile(column.to_numpy(float), (periods, 1))

    low_mw, high_mw = repeated(table["min_mw"]), repeated(table["max_mw"])
    return Units(
        min_mw=np.where(low_mw <= -_NO_LIMIT_MW, -np.inf, low_mw),
        max_mw=np.where(high_mw >= _NO_LIMIT_MW, np.inf, high_mw),
        quadratic=repeated(table["cost_quadratic"]),
        slopes=repeated(cost_lines["slope"])[:, order],
        intercepts=repeated(cost_lines["intercept"])[:, order],
        first_segment=np.searchsorted(owner[order], np.arange(len(table) + 1)),
    )
