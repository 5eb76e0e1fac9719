"""Keys that say how to read a time-series file. Each is needed only where the file leaves doubt."""

from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, Field

from battopf.files.options import Options
from battopf.study.fields import Name, Names, Record, Time


def _known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError("Give a time zone such as UTC, Europe/Berlin or Etc/GMT-1 (one hour east)") from None
    return name


def _known_encoding(name: str) -> str:
    try:
        b"test".decode(name)
    except (LookupError, ValueError):
        raise ValueError("Give a text encoding such as utf-8, cp1250 or shift-jis") from None
    return name


class FileFormat(Record):
    encoding: Annotated[Name, AfterValidator(_known_encoding)] | None = None
    """For text that is neither UTF-8 nor marked. Default cp1252."""
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None
    missing: Names = ()
    """Further words or numbers that mark a gap."""
    date_order: Literal["day-first", "month-first", "year-first"] | None = None
    timezone: Annotated[Name, AfterValidator(_known_zone)] | None = None
    """The zone of times that state none, in the file and in the study."""
    stamps: Literal["start", "end"] | None = None
    """Which end of its interval a stamp marks. Default: the start, unless days end at 24:00."""
    step_minutes: Annotated[float, Field(ge=1 / 60, le=10_080)] | None = None
    """Default: the usual gap between stamps, or 60 without stamps."""
    first_time: Time | None = None
    """When the first row starts, in a file without dates."""
    time_column: Name | None = None
    issue_column: Name | None = None
    """The column that tells when a forecast was issued. Default: one with a name such as `Publish Time`."""
    site_column: Names | None = None
    """In a long table, the column or columns that say whose value a row holds."""

    def options(self, path: Path, section: str) -> Options:
        given = {
            name: value for name in FileFormat.model_fields if (value := getattr(self, name)) is not None
        }
        return Options(path, section, **given)


class WindFormat(FileFormat):
    column: Name | None = None
    """The column of values, where a site has several."""
    unit: (
        Literal[
            "W",
            "kW",
            "MW",
            "GW",
            "Wh",
            "kWh",
            "MWh",
            "GWh",
            "pu",
            "%",
            "m/s",
            "0.1 m/s",
            "km/h",
            "knots",
            "mph",
        ]
        | None
    ) = None
    """Default: the file's; else MW (pu if no value is above 1.05), or m/s."""
