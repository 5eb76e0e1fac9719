"""MATPOWER's cost rows as a quadratic term and the lines whose maximum is the rest."""

from collections import defaultdict
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from battopf.grid.case_file import Rows
from battopf.grid.columns import COST, COST_MODELS
from battopf.study.messages import named

# A curve whose slopes fall by no more than this, relative to max(1, |slope|), is used as it is written.
# One slope in RTS-GMLC falls by 7e-5.
CONVEXITY_TOLERANCE = 1e-4
# How far rounding may lift a point above the convex curve, as a part of the curve's range of cost. The
# least allows for numbers that a statement has scaled, and the most is for those with very few digits.
_LEAST_ROUNDING, _MOST_ROUNDING = 1e-4, 1e-2
_ROUND_MW = 5
_FEWEST_DIGITS = 4  # that a program prints
# What a least-squares fit to a straight line leaves as its quadratic term, as a part of the slope.
_FIT_NOISE_PER_MW = 1e-10

Lines = list[tuple[float, float]]


class _BadCost(Exception):
    pass


class _Curve(NamedTuple):
    quadratic: float
    lines: Lines
    remark: str = ""
    """How it differs from what the case has."""


def read_costs(
    rows: Rows, name: str, matrix: np.ndarray, owner: str, notes: list[str]
) -> tuple[np.ndarray, pd.DataFrame]:
    """For the units `rows`, priced by `matrix`: the quadratic terms, and the lines by `owner`'s number."""
    quadratics, records, remarks = [], [], defaultdict(list)
    low, high = (rows.numbers(limit, infinite=True) for limit in ("PMIN", "PMAX"))
    for position, low_mw, high_mw in zip(rows.positions.tolist(), low, high, strict=True):
        try:
            curve = _curve(matrix[position], low_mw if low_mw == high_mw else None)
        except _BadCost as problem:
            if np.isnan(matrix[position]).any():
                rows.file.require_known(name)
            raise rows.file.error(name, f"the cost of {owner} {position + 1} {problem}", position) from None
        quadratics.append(curve.quadratic)
        records += [(position + 1, *line) for line in curve.lines]
        remarks[curve.remark].append(position + 1)
    notes += [f"The cost of {named(owner, f'{owner}s', who)} {what}" for what, who in remarks.items() if what]
    dtypes = {owner: "int64", "slope": "float64", "intercept": "float64"}
    return np.array(quadratics, dtype=float), pd.DataFrame(records, columns=list(dtypes)).astype(dtypes)


def _curve(row: np.ndarray, only_mw: float | None) -> _Curve:
    """`only_mw`: the output of a unit with no range, for which the shape of the curve does not matter."""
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
    try:
        return _piecewise(values.reshape(-1, 2)) if piecewise else _polynomial(values)
    except _BadCost:
        if only_mw is None:
            raise
    cost = _cost_at(values.reshape(-1, 2), only_mw) if piecewise else float(np.polyval(values, only_mw))
    remark = (
        "is no convex curve, but PMIN equals PMAX. The cost there is used, whatever range the study gives."
    )
    return _Curve(0.0, [(0.0, cost)], remark)


def _polynomial(coefficients: np.ndarray) -> _Curve:
    if coefficients[:-3].any():
        raise _BadCost("has a term above the second degree. Give a quadratic or piecewise-linear cost.")
    quadratic, slope, intercept = [0.0, 0.0, 0.0, *coefficients.tolist()][-3:]
    if quadratic < -_FIT_NOISE_PER_MW * abs(slope):
        raise _BadCost(f"is not convex: its quadratic term is {quadratic:g}. Give a term of 0 or more.")
    return _Curve(max(0.0, quadratic), [(slope, intercept)])


def _piecewise(points: np.ndarray) -> _Curve:
    if len(points):
        points = points[np.r_[True, np.diff(points, axis=0).any(axis=1)]]  # a repeated point says nothing new
    power, cost = points.T
    if len(set(power)) < 2 or (np.diff(power) < 0).any():
        raise _BadCost("is not a curve. Give two or more points, in rising order of power.")
    if not (fault := _fault(power, cost)):
        return _Curve(0.0, _lines(power, cost))
    hull = _lower_hull(points).T
    lines = _lines(*hull)
    steepest = max(abs(slope) for slope, _ in lines)
    # Powers such as 0, 50 and 100 were chosen, and not rounded.
    rounding = _last_digit(cost) + (steepest * _last_digit(power) if (power % _ROUND_MW).any() else 0)
    allowed = np.clip(rounding, _LEAST_ROUNDING * np.ptp(cost), _MOST_ROUNDING * np.ptp(cost))
    if (cost - np.interp(power, *hull) > allowed).any():
        raise _BadCost(f"is not convex: {fault}. Give a curve whose slope never falls.")
    return _Curve(0.0, lines, "is convex only up to its rounding. The convex curve just below it is used.")


def _fault(power: np.ndarray, cost: np.ndarray) -> str:
    if (steps := np.diff(power) == 0).any():
        return f"it has two costs at {power[steps.argmax()]:g} MW"
    slopes = np.diff(cost) / np.diff(power)
    fall = np.maximum.accumulate(slopes) - slopes
    if not (falls := fall > CONVEXITY_TOLERANCE * np.maximum(1, np.abs(slopes))).any():
        return ""
    at = int(falls.argmax())
    return f"its slope falls from {slopes[at - 1]:g} to {slopes[at]:g} at {power[at]:g} MW"


def _lines(power: np.ndarray, cost: np.ndarray) -> Lines:
    slopes = np.diff(cost) / np.diff(power)
    return list(zip(slopes.tolist(), (cost[:-1] - slopes * power[:-1]).tolist(), strict=True))


def _cheapest(points: np.ndarray) -> np.ndarray:
    """In rising order, with the lowest cost for each power."""
    points = np.unique(points, axis=0)
    return points[np.unique(points[:, 0], return_index=True)[1]]


def _lower_hull(points: np.ndarray) -> np.ndarray:
    points = _cheapest(points)
    while (bends_down := np.diff(np.diff(points[:, 1]) / np.diff(points[:, 0])) < 0).any():
        points = points[np.r_[True, ~bends_down, True]]
    return points


def _last_digit(values: np.ndarray) -> float:
    """The step to which the values seem rounded, whether to so many decimals or to so many digits."""
    written = [Decimal(f"{value:.12g}").normalize().as_tuple() for value in values.tolist() if value]
    decimals = max([0, *(-int(number.exponent) for number in written)])
    digits = max((len(number.digits) for number in written), default=0)
    whole_digits = max((len(number.digits) + int(number.exponent) for number in written), default=0)
    return float(10.0 ** (max(-decimals, whole_digits - digits) if digits >= _FEWEST_DIGITS else -decimals))


def _cost_at(points: np.ndarray, power_mw: float) -> float:
    """As MATPOWER has it, a curve goes on along its first and last segments."""
    power, cost = _cheapest(points).T
    if len(power) < 2:
        if cost.any() and not np.isclose(power[0], power_mw, atol=0.01):
            raise _BadCost(f"has one point, at {power[0]:g} MW. Give the cost at its {power_mw:g} MW.")
        return float(cost.sum())
    slope, intercept = _lines(power, cost)[np.searchsorted(power[1:-1], power_mw)]
    return float(slope * power_mw + intercept)
