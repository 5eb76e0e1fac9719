"""The study's `wind` and `uncertainty` sections."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from battopf.study.fields import MAX_MAGNITUDE, Amount, Name, Record, Series, text_or_other


class Farm(Record):
    name: Name
    bus: int
    forecast_mw: Series | None = None
    """The forecast, when it does not come from `wind.history`."""
    capacity_mw: Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)] | None = None
    site: Name | None = None
    """A column of the history."""


class History(Record):
    actual: str
    """A path, or `rts-gmlc`, which brings its own day-ahead forecast."""
    forecast: str | None = None
    quantity: Literal["power", "speed"] = "power"


class Wind(Record):
    farms: tuple[Farm, ...] = ()
    """A list, or the path of a table with these columns."""
    history: History | None = None
    start: datetime | None = None
    """When the first period starts."""


class Row(Record):
    """One row of K⁺w⁺ + K⁻w⁻ ≤ b, or one for each period."""

    excess: dict[Name, Series] = Field(default_factory=dict)
    shortfall: dict[Name, Series] = Field(default_factory=dict)
    limit: Series
    periods: Annotated[
        Annotated[Literal["each", "all"], Tag("<text>")]
        | Annotated[tuple[Annotated[int, Field(ge=1)], ...], Field(min_length=1), Tag("<other>")],
        Discriminator(text_or_other),
    ] = "each"
    """`each`: one row per period. `all`, or a list of periods: one row summed over them."""


class Uncertainty(Record):
    model: Literal["explicit", "weibull"] = "explicit"
    excess_mw: dict[Name, Series] = Field(default_factory=dict)
    """γ⁺ by farm. If left out: what the rows allow, or 0 where no row weighs it."""
    shortfall_mw: dict[Name, Series] = Field(default_factory=dict)
    """γ⁻ by farm, likewise."""
    budget: Series | None = None
    """Γ: in each period, the errors as fractions of their γ sum to at most this."""
    horizon_budget: Amount | None = None
    """The same sum over all periods."""
    rows: tuple[Row, ...] = ()
    coverage: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Under `weibull`: the chance that a whole horizon lies in the set. Default 0.9."""
    max_total_error: Annotated[float, Field(gt=0)] | None = None
    """Under `weibull`: a cap on the fleet's worst error, as a fraction of its forecast."""
