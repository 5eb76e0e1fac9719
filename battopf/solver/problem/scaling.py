"""A small study in larger numbers, so that tolerances in MW mean to it what they mean to any other.

Every power and energy is multiplied by a power of two, which rounds nothing. Prices stay, so costs grow too.
Each field of a record states its unit by its type, and a number that states none is refused.
"""

from dataclasses import is_dataclass, replace
from functools import cache
from typing import Annotated, Any, TypeVar, get_origin, get_type_hints

import numpy as np

from battopf.battery import Curves
from battopf.uncertainty import ErrorSet

T = TypeVar("T")

# The annotation is the power of the magnification that multiplies the field.
Mw = Annotated[T, 1]
"""Power, energy, or power per hour."""
Money = Annotated[T, 1]
PerMw = Annotated[T, -1]
"""The quadratic term of a cost."""
Unscaled = Annotated[T, 0]
"""Prices, hours, ratios, positions and names."""


def magnified(record: T, times: float) -> T:
    """A copy of a dataclass in which each field is scaled as its unit requires."""
    untyped: Any = record
    units = _field_types(untyped.__class__).items()
    return replace(untyped, **{key: _scaled(key, getattr(record, key), unit, times) for key, unit in units})


@cache
def _field_types(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


def _scaled(name: str, value: Any, unit: Any, times: float) -> Any:
    if value is None or isinstance(value, str | bool):
        return value
    if get_origin(unit) is Annotated:
        return value * times ** unit.__metadata__[0] if unit.__metadata__[0] else value
    if isinstance(value, tuple):
        return tuple(_scaled(name, each, None, times) for each in value)
    if isinstance(value, ErrorSet):
        return value.scaled(times)
    if isinstance(value, Curves):
        return value.scaled(times, times)
    if is_dataclass(value):
        return magnified(value, times)
    raise TypeError(f"the field {name} states no unit: give it one of Mw, Money, PerMw and Unscaled")


def magnification(size_mw: float) -> float:
    """The power of two that brings a study of this size to at least 64 MW."""
    return float(2 ** min(np.ceil(np.log2(64 / size_mw)), 40)) if 0 < size_mw < 64 else 1.0
