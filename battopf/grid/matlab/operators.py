"""MATLAB's operators on matrices."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from battopf.grid.matlab.statements import MatlabError
from battopf.grid.matlab.values import Value, array, check_size, logical, number, numeric

_BY_ELEMENT: dict[str, np.ufunc] = {
    "==": np.equal,
    "~=": np.not_equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "+": np.add,
    "-": np.subtract,
    ".*": np.multiply,
    "./": np.divide,
    ".^": np.power,
}
UNARY: dict[str, Callable[[Value], Value]] = {
    "()": lambda value: value,
    "'": lambda value: array(value).T,
    "+": numeric,
    "-": lambda value: 0 - numeric(value),
    "~": lambda value: ~logical(value),
    "!": lambda value: ~logical(value),
}
# 0:0.1:0.3 has four entries, although 0.3 / 0.1 is just under 3.
_RANGE_ROUNDING = 1e-10
_MAX_MULTIPLICATIONS = 1e9


def binary(operator: str, left_value: Value, right_value: Value) -> np.ndarray:
    if operator in ("&", "|"):
        either = np.logical_and if operator == "&" else np.logical_or
        return by_element(either, logical(left_value), logical(right_value))
    left, right = numeric(left_value), numeric(right_value)
    left_scalar, right_scalar = left.size == 1, right.size == 1
    if {"*": left_scalar or right_scalar, "/": right_scalar, "^": left_scalar and right_scalar}.get(operator):
        operator = f".{operator}"
    if operator == ".^" and by_element(np.logical_and, left < 0, right != np.round(right)).any():
        raise MatlabError("its result is a complex number")
    if operator in _BY_ELEMENT:
        return by_element(_BY_ELEMENT[operator], left, right)
    if operator != "*" or left.shape[1] != len(right) or left.size * right.shape[1] > _MAX_MULTIPLICATIONS:
        raise MatlabError(f"{operator} between matrices of sizes {left.shape} and {right.shape}")
    check_size(len(left) * right.shape[1])
    return np.asarray(left @ right)


def by_element(function: Callable[..., np.ndarray], left: np.ndarray, right: np.ndarray) -> np.ndarray:
    try:
        check_size(math.prod(np.broadcast_shapes(left.shape, right.shape)))
    except ValueError:
        raise MatlabError(f"matrices of sizes {left.shape} and {right.shape} do not match") from None
    return function(left, right)


def stepped(first: Value, *others: Value) -> np.ndarray:
    """start:stop, or start:step:stop."""
    start, stop, step = number(first), number(others[-1]), number(others[0]) if len(others) == 2 else 1.0
    count = np.maximum(0, np.floor((stop - start) / step + _RANGE_ROUNDING) + 1) if step else 0
    check_size(count)
    return start + step * np.arange(count, dtype=float)[None, :]


def joined(values: Sequence[Value], axis: int) -> Value:
    """Side by side (axis 1), or one above another."""
    if values and all(isinstance(value, str) for value in values) and (axis or len(values) == 1):
        check_size(sum(len(str(value)) for value in values))
        return "".join(map(str, values))
    if any(isinstance(value, np.ndarray) and value.dtype == object for value in values):
        values = [np.array([[value]], dtype=object) if isinstance(value, str) else value for value in values]
    parts = [array(value) for value in values]
    filled = [part for part in parts if part.size] or [part for part in parts if any(part.shape)]
    if len({part.shape[1 - axis] for part in filled}) > 1:
        raise MatlabError("the rows of a matrix differ in length")
    if len({part.dtype == object for part in filled}) > 1:
        raise MatlabError("a cell array may hold only text")
    check_size(sum(part.size for part in filled))
    return np.concatenate(filled, axis=axis, dtype=np.result_type(*parts)) if filled else np.empty((0, 0))
