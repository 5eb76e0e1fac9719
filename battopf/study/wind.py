"""The study's `wind`, `solar` and `uncertainty` sections."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from battopf.study.fields import Amount, Name, Positive, Record, Series, Time, or_path, text_or_other
from battopf.study.formats import WindFormat

RTS_GMLC = "rts-gmlc"
WIND, SOLAR = "wind", "solar"
Height = Annotated[float, Field(gt=0, le=1000)]


def _form_of_files(value: object) -> str:
    return "<text>" if isinstance(value, str) else "<list>" if isinstance(value, list | tuple) else "<other>"


Files = Annotated[
    Annotated[str, Tag("<text>")]
    | Annotated[tuple[str, ...], Field(min_length=1), Tag("<list>")]
    | Annotated[dict[Name, str], Field(min_length=1), Tag("<other>")],
    Discriminator(_form_of_files),
]


class Farm(Record):
    name: Name
    bus: int
    forecast_mw: Series | None = None
    """The forecast, when it does not come from a history."""
    capacity_mw: Positive | None = None
    """Default under a history: that of its site."""
    site: Name | None = None
    """A column of the history. Default: the one with the farm's name, else the sites are dealt in turn."""
    forecast_site: Name | None = None
    """The site's column in the forecast file, if it has another name there."""
    export_limit_mw: Series | None = None
    """A cap on its output, whatever the wind."""
    controllable: bool | None = None
    """`false`: the plan may neither cap nor curtail it. Default true, but not for `rts-gmlc`'s rooftops."""


class PowerCurve(Record):
    """Output rises with the cube of the speed from cut-in to rated, and stops above cut-out."""

    cut_in_ms: Amount = 3.0
    rated_ms: Positive = 12.0
    cut_out_ms: Positive = 25.0


class History(WindFormat):
    actual: Files
    """A path, or `rts-gmlc`, which brings its own forecast. One file for each site: a pattern such as
    `sites/*.csv`, a list of paths, or a path by site."""
    forecast: Files | None = None
    """The same forms. Without it, each forecast is made from the data before its start."""
    forecast_format: WindFormat | None = None
    """How to read the forecast file, where that differs."""
    update: bool = False
    """Correct the forecast by its last error before the start, fading with lead time."""
    quantity: Literal["power", "speed"] = "power"
    capacity_mw: Annotated[
        Annotated[Positive, Tag("<text>")] | Annotated[dict[Name, Positive], Tag("<other>")],
        Discriminator(lambda value: "<other>" if isinstance(value, dict) else "<text>"),
    ] = Field(default_factory=dict)
    """Power: the capacity of every site, or by site. Default: the file's, else the site's highest value."""
    height_m: Height | None = None
    """Speed: where it was measured. Default: the file's, else 10."""
    hub_height_m: Height | None = None
    """Speed: default 100."""
    shear: Annotated[float, Field(ge=0, le=1)] | None = None
    """Speed: the exponent of the power law from one height to the other. Default 1/7."""
    power_curve: (
        Annotated[
            Annotated[str, Tag("<text>")] | Annotated[PowerCurve, Tag("<other>")],
            Discriminator(text_or_other),
        ]
        | None
    ) = None
    """Speed: the path of a table of speed and power, or the three speeds of a cubic curve."""


class Wind(Record):
    """Farms of one kind: the section `wind`, or `solar`."""

    farms: tuple[Farm, ...] = Field(default=(), json_schema_extra=or_path)
    """A list, or the path of a table with these columns."""
    history: History | None = None
    start: Time | None = None
    """When the first period starts. Default: `horizon.start`, else the latest time with a forecast."""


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


class SideFit(Record):
    """An error of this sign is larger than x with the probability chance · exp(−(x / scale_mw)^shape)."""

    chance: Series
    shape: Series
    scale_mw: Series


class ErrorFit(Record):
    excess: SideFit
    shortfall: SideFit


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
    fits: dict[Name, ErrorFit] = Field(default_factory=dict)
    """By farm: its errors' distribution, by which chosen caps are valued. It is for `explicit.yaml`."""
    coverage: Annotated[float, Field(gt=0, lt=1)] | None = None
    """Under `weibull`: the chance that a whole horizon lies in the set. Default 0.9."""
    max_total_error: Annotated[float, Field(gt=0)] | None = None
    """Under `weibull`: a cap on the fleet's worst error, as a fraction of its forecast."""
