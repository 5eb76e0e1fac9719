"""Value types that the study's records share."""

import re
import unicodedata
from datetime import datetime
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Field, Tag, WithJsonSchema

MAX_PERIODS = 10_000
# Far above any real power, energy or price, and far below the sizes at which solvers drop rows.
MAX_MAGNITUDE = 1e9


class Record(BaseModel):
    """Frozen, and strict about unknown keys, NaN and infinity."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _one_or_many(**bounds: float) -> WithJsonSchema:
    number = {"type": "number", **bounds}
    return WithJsonSchema({"anyOf": [number, {"type": "array", "items": number, "minItems": 1}]})


def text_or_other(value: Any) -> str:
    """Choose a union's member up front, so that a mistake gets one message and not one per member."""
    return "<text>" if isinstance(value, str) else "<other>"


def or_path(schema: dict[str, Any]) -> None:
    """Tell editors that a list may also be the path of a table, which is read in before the records are."""
    listed = {key: schema.pop(key) for key in ("type", "items")}
    schema["anyOf"] = [listed, {"type": "string"}]


def _iso_time(value: Any) -> Any:
    """Refuse bare numbers, which would be read as seconds since 1970, and allow an hour of one digit."""
    if isinstance(value, int | float) or (isinstance(value, str) and not re.match(r"\d{4}-", value)):
        raise ValueError("Give a time such as 2020-11-26 06:00")
    return (
        re.sub(r"(?<=\d)[ T]+(\d\d?):", lambda match: f" {match[1]:0>2}:", value, count=1)
        if isinstance(value, str)
        else value
    )


def _composed(name: Any) -> Any:
    """Names that look the same must be the same, whichever system typed their accents and spaces."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ") if isinstance(name, str) else name


def _each_number_once(mapping: Any) -> Any:
    """Keys are text until here, so `1` and `01` would silently become one."""
    keys = mapping if isinstance(mapping, dict) else ()
    numbers = [key for key in keys if re.fullmatch(r"\+?(?:\d+\.?\d*|\.\d+)", str(key))]
    if len(set(map(float, numbers))) < len(numbers):
        raise ValueError("One number is given twice. Keep one")
    return mapping


BY_NUMBER = BeforeValidator(_each_number_once)
Time = Annotated[datetime, BeforeValidator(_iso_time)]
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_composed)]
Number = Annotated[float, Field(ge=-MAX_MAGNITUDE, le=MAX_MAGNITUDE)]
Amount = Annotated[float, Field(ge=0, le=MAX_MAGNITUDE)]
Positive = Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)]
Fraction = Annotated[float, Field(gt=0, le=1)]

ONE_OR_MANY = BeforeValidator(_as_list)
Names = Annotated[tuple[Name, ...], ONE_OR_MANY]
Series = Annotated[tuple[Amount, ...], Field(min_length=1), ONE_OR_MANY, _one_or_many(minimum=0)]
SignedSeries = Annotated[tuple[Number, ...], Field(min_length=1), ONE_OR_MANY, _one_or_many()]
Efficiencies = Annotated[
    tuple[Fraction, ...], Field(min_length=1), ONE_OR_MANY, _one_or_many(exclusiveMinimum=0, maximum=1)
]

# Series by area, bus or generator number; or the path of a time-series file that holds them.
SeriesByNumber = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[dict[int, Series], BY_NUMBER, Tag("<other>")],
    Discriminator(text_or_other),
]
SignedSeriesByNumber = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[dict[int, SignedSeries], BY_NUMBER, Tag("<other>")],
    Discriminator(text_or_other),
]


def by_period(series: tuple[float, ...], periods: int) -> list[float]:
    """One value for each period: the last value repeats, and values past the horizon are not used."""
    return [series[min(period, len(series) - 1)] for period in range(periods)]
