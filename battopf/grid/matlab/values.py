"""What a name in a case file can stand for."""

from dataclasses import dataclass

import numpy as np

from battopf.grid.matlab.statements import MatlabError

MAX_ENTRIES = 50_000_000


@dataclass(frozen=True, eq=False)
class Unknown:
    """What could not be evaluated. It refuses the case only if the grid turns out to depend on it."""

    refusal: str
    """The message for that event, with the place of the statement at fault."""
    known: np.ndarray | None = None
    """For a matrix of which only some entries are unknown: the matrix, with NaN in those."""


# An array is 2-D, and holds floats, truth values or (as a cell array) text. A dict is a struct.
# Values are never changed in place, so names may share them.
Value = np.ndarray | str | Unknown | dict[str, "Value"]
Struct = dict[str, Value]


class DependsOnUnknown(Exception):
    def __init__(self, unknown: Unknown) -> None:
        self.unknown = Unknown(unknown.refusal)


def scalar(number: float) -> np.ndarray:
    return np.array([[number]], dtype=bool if isinstance(number, bool) else float)


def array(value: Value) -> np.ndarray:
    if isinstance(value, Unknown):
        raise DependsOnUnknown(value)
    if not isinstance(value, np.ndarray):
        raise MatlabError(f"{'text' if isinstance(value, str) else 'a struct'} stands where a number should")
    return value


def numeric(value: Value) -> np.ndarray:
    if (found := array(value)).dtype == object:
        raise MatlabError("a cell array stands where a number should")
    return found.astype(float, copy=False)


def number(value: Value) -> float:
    if (found := numeric(value)).size != 1:
        raise MatlabError("a matrix stands where one number should")
    return float(found.item())


def logical(value: Value) -> np.ndarray:
    if np.isnan(found := numeric(value)).any():
        raise MatlabError("NaN is neither true nor false")
    return np.asarray(found != 0)


def is_true(value: Value) -> bool:
    found = logical(value)
    return bool(found.size and found.all())


def text(value: Value) -> str:
    if isinstance(value, Unknown):
        raise DependsOnUnknown(value)
    if not isinstance(value, str):
        raise MatlabError("something else stands where text should")
    return value


def struct(value: Value) -> Struct:
    if isinstance(value, Unknown):
        raise DependsOnUnknown(value)
    if not isinstance(value, dict):
        raise MatlabError("something else stands where a struct should")
    return value


def shape_of(value: Value) -> tuple[int, ...]:
    if isinstance(value, Unknown) and value.known is not None:
        return value.known.shape
    if isinstance(value, str):
        return (min(1, len(value)), len(value))
    return (1, 1) if isinstance(value, dict) else array(value).shape


def check_size(entries: float) -> None:
    if not entries <= MAX_ENTRIES:
        raise MatlabError(f"a matrix would have over {MAX_ENTRIES:,} entries")
