"""The study and its sections, apart from wind."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, PrivateAttr, Tag

from battopf.errors import InputError
from battopf.study.commitment import UnitCommitment
from battopf.study.fields import (
    BY_NUMBER,
    MAX_MAGNITUDE,
    MAX_PERIODS,
    Amount,
    Efficiencies,
    Name,
    Number,
    Positive,
    Record,
    Series,
    SeriesByNumber,
    SignedSeriesByNumber,
    Time,
    or_path,
    text_or_other,
)
from battopf.study.formats import FileFormat
from battopf.study.origin import Key, Origin
from battopf.study.security import Security
from battopf.study.wind import SOLAR, WIND, Farm, Uncertainty, Wind

MAX_SAMPLES = 10_000_000
HOURS_PER_YEAR = 8760
MUST_TAKE = "available"

_CASE = Annotated[Literal["case"], Tag("<text>")]
AmountsOrCase = Annotated[
    _CASE | Annotated[dict[int, Amount], BY_NUMBER, Tag("<other>")], Discriminator(text_or_other)
]


class Grid(Record):
    case: str
    """A MATPOWER, PSS/E RAW or pandapower file, a PyPSA folder, `matpower:NAME` or `pglib:NAME`."""
    min_output: Literal["case", "zero"] = "case"
    """`zero` lowers each positive minimum to 0."""
    line_limits_mw: dict[str, Annotated[float, Field(gt=0, le=MAX_MAGNITUDE)]] = Field(default_factory=dict)
    """By `FROM-TO`: the rating of each branch between those buses, either way round."""
    ramp_mw_per_hour: AmountsOrCase = Field(default_factory=dict)
    """By generator; or `case`: twice RAMP_30, where 0 means no limit."""
    ramp_down_mw_per_hour: AmountsOrCase = Field(default_factory=dict)
    """Likewise. Default: as `ramp_mw_per_hour`."""


class Horizon(Record):
    periods: Annotated[int, Field(ge=1, le=MAX_PERIODS)] = 1
    hours: Annotated[float, Field(ge=1e-4, le=168)] = 1.0
    """The length of one period."""
    start: Time | None = None
    """When the first period starts in time-series files. Default: `wind.start`."""

    @property
    def total_hours(self) -> float:
        return self.periods * self.hours

    @property
    def times_a_year(self) -> float:
        return HOURS_PER_YEAR / self.total_hours


class LoadHistory(Record):
    actual: str
    """The path of a time-series file, with a column for each area."""
    forecast: str
    """Likewise."""


_Fractions = Annotated[dict[int, Series], BY_NUMBER]


class LoadRange(Record):
    above: _Fractions = Field(default_factory=dict)
    """By area: how far its load may lie above the study's, as a fraction of it."""
    below: _Fractions = Field(default_factory=dict)
    """Likewise."""


def _form_of_load_error(value: Any) -> str:
    if isinstance(value, dict):
        return "<range>" if value.keys() & LoadRange.model_fields else "<other>"
    if isinstance(value, LoadRange):
        return "<range>"
    return "<other>" if isinstance(value, LoadHistory) else "<text>"


class Load(Record):
    scale: Series = (1.0,)
    """Multiplies every bus's load, after `by_area_mw` and `by_bus_mw`."""
    error: Annotated[
        Annotated[float, Field(ge=0, le=1), Tag("<text>")]
        | Annotated[LoadHistory, Tag("<other>")]
        | Annotated[LoadRange, Tag("<range>")],
        Discriminator(_form_of_load_error),
    ] = 0.0
    """Each area's load deviates by up to this fraction, either way; or by its history, or by side."""
    by_area_mw: SeriesByNumber = Field(default_factory=dict)
    """An area's total, spread over its buses in proportion to the case's loads."""
    by_bus_mw: SignedSeriesByNumber = Field(default_factory=dict)
    """A bus's load. It replaces what the case or `by_area_mw` gave that bus."""
    format: FileFormat | None = None
    """How to read this section's files, where they leave doubt."""


class Generators(Record):
    available_mw: SeriesByNumber = Field(default_factory=dict)
    """Replaces a generator's maximum. A minimum above it is lowered to it."""
    cost_per_mwh: SignedSeriesByNumber = Field(default_factory=dict)
    """Replaces a generator's whole cost curve by this price times its output.

    The path may also be that of a table with the columns bus, unit and cost_per_mwh.
    """
    cost_scale: SeriesByNumber = Field(default_factory=dict)
    """Multiplies a generator's whole cost curve, after `cost_per_mwh`."""
    minimum_mw: SignedSeriesByNumber = Field(default_factory=dict)
    """Replaces a generator's minimum; or `available`: the units in `available_mw` must give all of it."""
    initial_mw: Annotated[
        _CASE | Annotated[dict[int, Number], BY_NUMBER, Tag("<other>")], Discriminator(text_or_other)
    ] = Field(default_factory=dict)
    """The output before the first period, from which ramps then bind; or `case`: PG."""
    reserve_cost_per_mwh: Annotated[
        Annotated[Amount, Tag("<text>")] | Annotated[dict[int, Amount], BY_NUMBER, Tag("<other>")],
        Discriminator(lambda value: "<other>" if isinstance(value, dict) else "<text>"),
    ] = 0.0
    """Paid for each MW held for an hour, up and down alike. One number, or by generator."""
    commitment: Annotated[
        Annotated[str, Tag("<text>")] | Annotated[dict[int, UnitCommitment], BY_NUMBER, Tag("<other>")],
        Discriminator(text_or_other),
    ] = Field(default_factory=dict)
    """By generator; or the path of a table with these columns and `generator`; or `rts-gmlc`."""
    spinning_mw: Series = (0.0,)
    """Further reserve, beyond the response to errors, that the generators which are on hold together."""
    format: FileFormat | None = None
    """How to read this section's files, where they leave doubt."""


class Build(Record):
    """A candidate's prices and limits, at each of its buses."""

    cost_per_mw_year: Amount
    cost_per_mwh_year: Amount
    max_mw: Amount | None = None
    max_mwh: Amount | None = None
    hours: Positive | None = None
    """Ties the energy to this many hours of the power."""


def _kind_of_bus(value: Any) -> str:
    return "<text>" if value == "all" else "<list>" if isinstance(value, list | tuple) else "<other>"


class Battery(Record):
    """Each of the four curve keys takes one number, or a list with one per segment."""

    name: Name
    bus: Annotated[
        Annotated[int, Tag("<other>")]
        | Annotated[tuple[int, ...], Field(min_length=1), Tag("<list>")]
        | Annotated[Literal["all"], Tag("<text>")],
        Discriminator(_kind_of_bus),
    ]
    """A candidate may name several, or `all`."""
    initial_mwh: Amount
    levels_mwh: Annotated[tuple[Amount, ...], Field(min_length=2, max_length=101)]
    """Emin, the breakpoints, Emax."""
    charge_efficiency: Efficiencies
    discharge_efficiency: Efficiencies
    charge_mw: Series
    discharge_mw: Series
    responds_to: tuple[Name, ...] | None = None
    """The farms it answers. Default: every source of error in its island."""
    reserve_cost_per_mwh: Amount = 0.0
    """Paid for each MW held for an hour, up and down alike."""
    cycle_cost_per_mwh: Amount = 0.0
    """Paid for each MWh that its schedule delivers."""
    final_mwh: Amount | None = None
    """The least charge at the end of a schedule, if the forecast comes true. Default: `initial_mwh`."""
    build: Build | None = None
    """Makes it a candidate, whose size is chosen. The other keys then give its shape."""

    @property
    def at(self) -> int:
        """Its bus, once each of a candidate's sites has become a battery of its own."""
        assert isinstance(self.bus, int)
        return self.bus

    @property
    def power_mw(self) -> float:
        return max(*self.charge_mw, *self.discharge_mw)

    def built(self, power_mw: float, energy_mwh: float) -> "Battery":
        """An ordinary battery of this shape and that size."""
        power, energy = power_mw / self.power_mw, energy_mwh / self.levels_mwh[-1]
        scaled = {
            "levels_mwh": tuple(energy * level for level in self.levels_mwh),
            "initial_mwh": energy * self.initial_mwh,
            "final_mwh": self.final_mwh and energy * self.final_mwh,
            "charge_mw": tuple(power * limit for limit in self.charge_mw),
            "discharge_mw": tuple(power * limit for limit in self.discharge_mw),
        }
        return self.model_copy(update=scaled | {"build": None})


class Control(Record):
    generators: bool = False
    """Generators take shares of the errors too."""
    battery_schedule: bool = False
    """Batteries follow a planned schedule as well as their shares."""
    curtailment: bool = False
    """The plan may withhold wind."""
    output_caps: bool = False
    """The plan may cap each farm's output."""
    cap_price_per_mwh: Amount | None = None
    """What a MW of headroom is worth for an hour. By default, a fitted set values caps by their expected
    spill instead, and a stated one takes a tenth of the nominal mean cost per MWh."""
    commitment: bool = False
    """The plan also decides which generators are on in each period."""


class RealTime(Record):
    look_ahead_hours: Positive = 4.0
    """How far a step looks, its own period included. Rounded up to whole periods."""
    lost_load_cost_per_mwh: Positive = 5000.0
    fast_units: bool = True
    """`false` takes every unit for slow, to show what the fast ones are worth."""
    stored_energy_per_mwh: Amount | None = None
    """The price of the energy that a battery lacks. Default: the generators' merit order at the mean load."""


class Solver(Record):
    name: Name = "highs"
    """`highs`, or the name of another solver that Pyomo can run."""
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    """The relative gap that counts as optimal. Default 1e-6, or 1e-4 once binaries are in."""
    time_limit_s: Annotated[float, Field(gt=0)] = 600.0
    branching: bool = True
    """`false` runs the paper's method alone: disjunctive cuts, and no binaries for them."""


class Validation(Record):
    samples: Annotated[int, Field(ge=1, le=MAX_SAMPLES)] = 10_000
    """Draws in each Monte-Carlo replay."""
    seed: Annotated[int, Field(ge=0)] = 0
    ac: bool = False
    """Also run an AC power flow on the plan. It informs, and never decides whether the plan is certified."""


class Study(Record):
    """A study file, checked. Paths stay as written: `resolve` anchors them at the file."""

    grid: Grid
    horizon: Horizon = Field(default_factory=Horizon)
    load: Load = Field(default_factory=Load)
    generators: Generators = Field(default_factory=Generators)
    wind: Wind = Field(default_factory=Wind)
    solar: Wind = Field(default_factory=Wind)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    batteries: tuple[Battery, ...] = Field(default=(), json_schema_extra=or_path)
    """A list, or the path of a table with these columns."""
    policy: Literal["aggregate", "general", "local"] = "aggregate"
    control: Control = Field(default_factory=Control)
    security: Security | None = None
    real_time: RealTime | None = None
    """The plan will be re-dispatched. Units are committed for that, and a backtest re-dispatches too."""
    solver: Solver = Field(default_factory=Solver)
    validation: Validation = Field(default_factory=Validation)
    sweep: dict[str, Annotated[tuple[Any, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """Values to try, by dotted key."""

    _origin: Origin = PrivateAttr(default_factory=lambda: Origin(Path("study.yaml")))

    @property
    def has_candidates(self) -> bool:
        return any(battery.build for battery in self.batteries)

    @property
    def path(self) -> Path:
        return self._origin.path

    @property
    def fleets(self) -> dict[str, Wind]:
        return {WIND: self.wind, SOLAR: self.solar}

    @property
    def farms(self) -> tuple[Farm, ...]:
        """The wind farms, then the solar farms. Every array by farm has this order."""
        return self.wind.farms + self.solar.farms

    def farm_key(self, position: int) -> Key:
        winds = len(self.wind.farms)
        return (WIND, "farms", position) if position < winds else (SOLAR, "farms", position - winds)

    @property
    def history_start(self) -> datetime | None:
        return self.wind.start or self.solar.start or self.horizon.start

    @property
    def load_history(self) -> LoadHistory | None:
        return self.load.error if isinstance(self.load.error, LoadHistory) else None

    @property
    def has_history(self) -> bool:
        return bool(self.wind.history or self.solar.history or self.load_history)

    def resolve(self, written: str) -> Path:
        return self._origin.resolve(written)

    def error(self, key: Key, problem: str) -> InputError:
        """An error that names this study's file, line and key. `problem` should end with the fix."""
        return self._origin.error(key, problem)
