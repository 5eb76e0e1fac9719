"""MATPOWER's cost rows as a quadratic term and the lines whose maximum is the rest."""

import numpy as np
import pandas as pd

from battopf.grid.case_file import CaseFile
from battopf.grid.columns import COST, COST_MODELS

# Published curves are rounded: one slope in RTS-GMLC falls by 7e-5. Relative to max(1, |slope|).
CONVEXITY_TOLERANCE = 1e-4

Lines = list[tuple[float, float]]


class _BadCost(Exception):
    pass


def read_costs(
    file: CaseFile, name: str, matrix: np.ndarray, owner: str, positions: np.ndarray
) -> tuple[np.ndarray, pd.DataFrame]:
    """For the rows of `matrix` at `positions`: the quadratic terms, and the lines by `owner`'s number."""
    quadratics, records = [], []
    for position in positions.tolist():
        try:
            quadratic, lines = _curve(matrix[position])
        except _BadCost as problem:
            raise file.error(name, f"the cost of {owner} {position + 1} {problem}", position) from None
        quadratics.append(quadratic)
        records += [(position + 1, *line) for line in lines]
    dtypes = {owner: "int64", "slope": "float64", "intercept": "float64"}
    return np.array(quadratics, dtype=float), pd.DataFrame(records, columns=list(dtypes)).astype(dtypes)


def _curve(row: np.ndarray) -> tuple[float, Lines]:
    model, count, given = row[COST["MODEL"] - 1], row[COST["NCOST"] - 1], row[COST["COST"] - 1 :]
    if model not in COST_MODELS.values():
        raise _BadCost(f"has MODEL {model:g}. Give 1 (piecewise linear) or 2 (polynomial).")
    piecewise = model == COST_MODELS["PW_LINEAR"]
    needed = count * (2 if piecewise else 1)
    if not 0 <= needed <= len(given) or count != round(count):
        raise _BadCost(
            f"has NCOST {count:g}, but {len(given)} values follow. Correct NCOST or add the values."
        )
    values = given[: int(needed)]
    if not np.isfinite(values).all():
        raise _BadCost("has a value that is not finite. Give finite numbers.")
    return (0.0, _piecewise(values.reshape(-1, 2))) if piecewise else _polynomial(values)


def _polynomial(coefficients: np.ndarray) -> tuple[float, Lines]:
    if coefficients[:-3].any():
        raise _BadCost("has a term above the second degree. Give a quadratic or piecewise-linear cost.")
    quadratic, slope, intercept = [0.0, 0.0, 0.0, *coefficients.tolist()][-3:]
    if quadratic < 0:
        raise _BadCost(f"is not convex: its quadratic term is {quadratic:g}. Give a term of 0 or more.")
    return quadratic, [(slope, intercept)]


def _piecewise(points: np.ndarray) -> Lines:
    if len(points):
        points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]  # a repeated point says nothing new
    power, cost = points.T
    if len(points) < 2 or (np.diff(power) <= 0).any():
        raise _BadCost("is not a curve. Give two or more points, in rising order of power.")
    slopes = np.diff(cost) / np.diff(power)
    fall = np.maximum.accumulate(slopes) - slopes
    if (falls := fall > CONVEXITY_TOLERANCE * np.maximum(1, np.abs(slopes))).any():
        at = int(falls.argmax())
        raise _BadCost(
            f"is not convex: its slope falls from {slopes[at - 1]:g} to {slopes[at]:g} at {power[at]:g} MW. "
            "Give a curve whose slope never falls."
        )
    return list(zip(slopes.tolist(), (cost[:-1] - slopes * power[:-1]).tolist(), strict=True))
