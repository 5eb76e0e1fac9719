"""What a study says of one unit's starts and stops."""

from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Discriminator, Field, Tag

from battopf.study.fields import BY_NUMBER, Amount, Number, Record


def _never_falling(costs: dict[float, float]) -> dict[float, float]:
    ordered = dict(sorted(costs.items()))
    for (_, warmer), (hours, colder) in pairwise(ordered.items()):
        if colder < warmer:
            raise ValueError(f"The cost falls at {hours:g} hours off. Give costs that rise with the hours")
    return ordered


def _not_zero(hours: float) -> float:
    if not hours:
        raise ValueError("That is neither on nor off. Give the hours on, or minus the hours off")
    return hours


def _mapping_or_number(value: Any) -> str:
    return "<other>" if isinstance(value, dict) else "<text>"


_ByHoursOff = Annotated[dict[Amount, Amount], Field(min_length=1), BY_NUMBER, AfterValidator(_never_falling)]
_StartCost = Annotated[
    Annotated[Amount, Tag("<text>")] | Annotated[_ByHoursOff, Tag("<other>")],
    Discriminator(_mapping_or_number),
]


class UnitCommitment(Record):
    min_up_hours: Amount = 0.0
    """Once started, it stays on for so long, rounded up to whole periods."""
    min_down_hours: Amount = 0.0
    """Likewise, off after a stop."""
    start_mw: Amount | None = None
    """The most in its first period on. Default: the larger of its minimum and one period's ramp."""
    stop_mw: Amount | None = None
    """Likewise, in its last period before a stop."""
    must_run: bool = False
    fast: bool = False
    """A real-time step may start and stop it. It then has no minimum times and no ramps."""
    start_cost: _StartCost | None = None
    """One cost, or by the least hours off; the first also serves for less. Default: the case's STARTUP."""
    stop_cost: Amount | None = None
    """Default: the case's SHUTDOWN."""
    initial_hours: Annotated[Number, AfterValidator(_not_zero)] | None = None
    """On (+) or off (−) for so long before period 1. Default: long on, or long off if initial_mw is 0."""
