"""The functions that a case file may call. Each gives one value, or a tuple of its outputs."""

from collections.abc import Callable
from functools import partial
from inspect import signature

import numpy as np

from battopf.grid.columns import DCLINE, INDEX_FUNCTIONS
from battopf.grid.matlab.indexing import found
from battopf.grid.matlab.operators import by_element, joined
from battopf.grid.matlab.statements import MatlabError
from battopf.grid.matlab.values import (
    Struct,
    Value,
    array,
    check_size,
    logical,
    number,
    numeric,
    scalar,
    shape_of,
    struct,
    text,
)

Outputs = tuple[Value, ...]


def call(name: str, arguments: list[Value], outputs: int) -> Outputs:
    function = (_WITH_SEVERAL_OUTPUTS if outputs > 1 else FUNCTIONS).get(name)
    if function is None:
        raise MatlabError(f"battopf knows only the first output of {name}")
    try:
        signature(function).bind(*arguments)
    except TypeError:
        raise MatlabError(f"battopf does not know {name} with {len(arguments)} argument(s)") from None
    result = function(*arguments)
    return result if isinstance(result, tuple) else (result,)


def _real(function: Callable[[np.ndarray], np.ndarray], value: Value) -> np.ndarray:
    with np.errstate(all="ignore"):
        result = function(given := numeric(value))
    if (np.isnan(result) & np.isfinite(given)).any():
        raise MatlabError("its result is a complex number")
    return result


def _rounded(value: Value, decimals: Value | None = None) -> np.ndarray:
    """Halves go away from zero, where NumPy takes them to the even side."""
    factor = np.float64(10) ** (0 if decimals is None else _whole(decimals))
    fraction, whole = np.modf(numeric(value) * factor)
    return np.asarray((whole + np.trunc(2 * fraction)) / factor)


def _modulo(value: Value, divisor: Value) -> np.ndarray:
    remainder = by_element(np.mod, numeric(value), numeric(divisor))
    return np.where(numeric(divisor) == 0, numeric(value), remainder)


def _whole(value: Value) -> int:
    if not (given := number(value)).is_integer():
        raise MatlabError(f"{given:g} stands where a whole number should")
    return int(given)


def _sizes(arguments: tuple[Value, ...]) -> tuple[int, int]:
    """From (), (n), (rows, columns) or ([rows, columns])."""
    given = [max(0, _whole(scalar(size))) for value in arguments for size in numeric(value).flat[:3]] or [1]
    if len(given) > 2 or (len(arguments) > 1 and any(numeric(value).size != 1 for value in arguments)):
        raise MatlabError("a matrix has two sizes")
    check_size(max(*given, given[0] * given[-1]))
    return given[0], given[-1]


def _filled(entry: float, *sizes: Value) -> np.ndarray:
    return np.full(_sizes(sizes), entry)


def _repeated(value: Value, count: Value, *counts: Value) -> np.ndarray:
    rows, columns = _sizes((count, *counts))
    check_size(array(value).size * max(1, rows) * max(1, columns))
    return np.tile(array(value), (rows, columns))


def _axis(dimension: Value) -> int:
    if number(dimension) not in (1, 2):
        raise MatlabError("a matrix has dimensions 1 and 2")
    return _whole(dimension) - 1


def _size(value: Value, dimension: Value | None = None) -> np.ndarray:
    shape = shape_of(value)
    return np.array([shape], dtype=float) if dimension is None else scalar(shape[_axis(dimension)])


def _reduced(function: Callable[..., np.ndarray], value: Value, dimension: Value | None = None) -> np.ndarray:
    """Down the columns, unless there is just one row."""
    matrix = numeric(value)
    axis: int | None
    if dimension is None:
        axis = None if matrix.shape == (0, 0) else int(len(matrix) == 1)
    else:
        axis = None if isinstance(dimension, str) and dimension == "all" else _axis(dimension)
    return function(matrix, axis=axis, keepdims=True)


def _mean(matrix: np.ndarray, axis: int | None, keepdims: bool) -> np.ndarray:
    return np.asarray(matrix.sum(axis, keepdims=True) / np.size(matrix, axis))


def _extreme(
    pick: np.ufunc, value: Value, other: Value | None = None, dimension: Value | None = None
) -> Value:
    """max(A), max(A, B) or max(A, [], dimension). NaN is passed over."""
    if other is not None and dimension is None:
        return by_element(pick, numeric(value), numeric(other))
    if other is not None and numeric(other).size:
        raise MatlabError("with a dimension, its second argument must be []")
    best = _reduced(pick.reduce, value, dimension) if numeric(value).size else np.empty((0, 0))
    return best.astype(array(value).dtype)


def _extreme_and_place(pick: np.ufunc, value: Value) -> Outputs:
    best = numeric(_extreme(pick, value))
    return best, _reduced(np.argmax, numeric(value) == best) + 1.0 if best.size else best


def _find(value: Value, count: Value | None = None) -> np.ndarray:
    first = None if count is None else max(0, _whole(count))
    return found(numeric(value) != 0)[:first, :first]


def _texts(value: Value) -> np.ndarray:
    if isinstance(value, str):
        return np.array([[value]], dtype=object)
    if array(value).dtype != object:
        raise MatlabError("a number stands where text should")
    return array(value)


def _same_text(fold: Callable[[str], str], left: Value, right: Value) -> np.ndarray:
    one, other = (np.frompyfunc(fold, 1, 1)(_texts(value)) for value in (left, right))
    if one.shape != other.shape and 1 not in (one.size, other.size):
        raise MatlabError("its two cell arrays differ in size")
    return np.asarray(one == other, dtype=bool)


def _is_member(value: Value, among: Value) -> np.ndarray:
    if isinstance(value, str) and isinstance(among, str):
        raise MatlabError("it compares letters. Put one side between { and }")
    read = _texts if isinstance(value, str) or array(value).dtype == object else numeric
    return np.isin(read(value), read(among))


def _struct(*pairs: Value) -> Struct:
    if len(pairs) % 2 or any(isinstance(value, np.ndarray) and value.dtype == object for value in pairs):
        raise MatlabError("battopf knows struct only with pairs of a name and a plain value")
    return {text(name): value for name, value in zip(pairs[::2], pairs[1::2], strict=True)}


def _without_fields(value: Value, names: Value) -> Struct:
    return {name: kept for name, kept in struct(value).items() if name not in _texts(names).ravel().tolist()}


def _has_field(value: Value, name: Value) -> np.ndarray:
    if text(name) in struct(value):
        shape_of(struct(value)[text(name)])  # raises if it is unknown whether the field was ever assigned
    return scalar(text(name) in struct(value))


def _toggle_dcline(case: Value, switch: Value) -> Struct:
    if text(switch).lower() != "on":
        raise MatlabError("battopf always models DC lines. Set their status to 0 to leave them out")
    return struct(case)


def _numbers(columns: dict[str, int]) -> Outputs:
    return tuple(map(scalar, columns.values()))


_OF_EACH_ENTRY = {
    **{name: getattr(np, name) for name in ("abs", "ceil", "floor", "sign", "exp", "log", "log10", "sqrt")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("deg2rad", "rad2deg", "isfinite", "isinf", "isnan")},
    **{"acos": np.arccos, "asin": np.arcsin, "atan": np.arctan, "fix": np.trunc},
}
_FILLS = {
    **{"zeros": 0.0, "ones": 1.0, "true": True, "false": False, "pi": np.pi},
    **{"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan},
}
_REDUCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "sum": np.sum,
    "prod": np.prod,
    "mean": _mean,
}

FUNCTIONS: dict[str, Callable[..., Value | Outputs]] = {
    **{name: partial(_real, function) for name, function in _OF_EACH_ENTRY.items()},
    **{name: partial(_filled, entry) for name, entry in _FILLS.items()},
    **{name: partial(_reduced, function) for name, function in _REDUCTIONS.items()},
    **{name: partial(_numbers, columns) for name, columns in INDEX_FUNCTIONS.items()},
    "idx_dcline": lambda: {name: scalar(column) for name, column in DCLINE.items()},
    "toggle_dcline": _toggle_dcline,
    "eps": lambda: scalar(2.0**-52),
    "round": _rounded,
    "mod": _modulo,
    "any": lambda value, dimension=None: _reduced(np.any, logical(value), dimension),
    "all": lambda value, dimension=None: _reduced(np.all, logical(value), dimension),
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    "double": numeric,
    "logical": logical,
    "repmat": _repeated,
    "horzcat": lambda *values: joined(values, axis=1),
    "vertcat": lambda *values: joined(values, axis=0),
    "size": _size,
    "numel": lambda value: scalar(_size(value).prod()),
    "length": lambda value: scalar(max(shape_of(value)) if all(shape_of(value)) else 0),
    "isempty": lambda value: scalar(0 in shape_of(value)),
    "nnz": lambda value: scalar(int(np.count_nonzero(numeric(value)))),
    "find": _find,
    "ismember": _is_member,
    "strcmp": partial(_same_text, str),
    "strcmpi": partial(_same_text, str.lower),
    "struct": _struct,
    "isfield": _has_field,
    "rmfield": _without_fields,
}
_WITH_SEVERAL_OUTPUTS: dict[str, Callable[..., Value | Outputs]] = {
    **{name: FUNCTIONS[name] for name in INDEX_FUNCTIONS},
    "size": lambda value: tuple(map(scalar, shape_of(value))),
    "min": partial(_extreme_and_place, np.fmin),
    "max": partial(_extreme_and_place, np.fmax),
}
