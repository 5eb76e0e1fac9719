"""The study's `security` section: which outages a plan must survive, and within what ratings."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from battopf.study.fields import ONE_OR_MANY, Name, Positive, Record

ALL = "all"


def _as_outage(value: Any) -> Any:
    return value if isinstance(value, dict | Outage) else {"branches": value}


def _outages_kind(value: Any) -> str:
    """A number arrives as text, and is a branch rather than a path."""
    return "<text>" if isinstance(value, str) and not value.isdecimal() else "<other>"


def _rating_kind(value: Any) -> str:
    return "<text>" if isinstance(value, str) and value[:1].isalpha() else "<other>"


def _or_branches(schema: dict[str, Any]) -> None:
    """Tell editors that an outage may also be written as its branches alone."""
    record, row = dict(schema), {"type": "integer", "minimum": 1}
    schema.clear()
    schema["anyOf"] = [record, row, {"type": "array", "items": row}]


_Rows = Annotated[tuple[Annotated[int, Field(ge=1)], ...], ONE_OR_MANY]


class Outage(Record):
    """What goes out together. Only an outage of branches alone is covered."""

    model_config = Record.model_config | {"json_schema_extra": _or_branches}

    name: Name | None = None
    branches: _Rows = ()
    """Rows of the case's branch table."""
    generators: _Rows = ()
    """Rows of its gen table."""
    other: str | None = None
    """Any further change, in words."""

    @property
    def title(self) -> str:
        """`branch 5`, or `branches 7, 9`, where it has no name."""
        rows = [("branch", "branches", self.branches), ("generator", "generators", self.generators)]
        parts = [f"{one if len(of) == 1 else many} {', '.join(map(str, of))}" for one, many, of in rows if of]
        return self.name or " and ".join(parts) or self.other or ""


class Security(Record):
    outages: Annotated[
        Annotated[str, Tag("<text>")]
        | Annotated[
            tuple[Annotated[Outage, BeforeValidator(_as_outage)], ...],
            ONE_OR_MANY,
            Tag("<other>"),
        ],
        Discriminator(_outages_kind),
    ]
    """`all`, the path of a file, or a list of branches and of lists of them."""
    rating: Annotated[
        Annotated[Literal["rate_b", "rate_c"], Tag("<text>")]
        | Annotated[float, Field(ge=1, le=1000), Tag("<other>")],
        Discriminator(_rating_kind),
    ] = "rate_c"
    """The limit after an outage: a factor on the normal one, or a column of the case, if that is higher."""
    overload_cost_per_mwh: Positive | None = None
    """The price of passing that limit. Without it, overloads are forbidden."""
    watch: Annotated[_Rows, Field(min_length=1)] | None = None
    """The branches whose flows are checked after an outage. Default: all that have a rating."""
    watch_min_kv: Positive | None = None
    """Only branches with both ends at or above this voltage are checked after an outage."""
