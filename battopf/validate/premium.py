"""What a plan costs above another: as planned, and as the costs fall on held-out history."""

from typing import Any, NamedTuple

Record = dict[str, Any]


def held_out_cost(plan: Record) -> float | None:
    """The mean with the responses, and so with the energy that caps spill. None without history."""
    return (plan.get("held_out") or {}).get("mean_cost")


class Premium(NamedTuple):
    """From two plans' records in validation.json."""

    own: Record
    other: Record

    @property
    def is_on_history(self) -> bool:
        return None not in (held_out_cost(self.own), held_out_cost(self.other))

    @property
    def costs(self) -> tuple[float, float]:
        """The two that count: on history wherever there is any."""
        if self.is_on_history:
            return self.own["held_out"]["mean_cost"], self.other["held_out"]["mean_cost"]
        return self.own["cost"], self.other["cost"]

    @property
    def counted(self) -> float | None:
        return _part(*self.costs)

    @property
    def planned(self) -> float | None:
        return _part(self.own["cost"], self.other["cost"])


def _part(cost: float, other: float) -> float | None:
    """Less than a cent is the solver's rounding."""
    return round(cost - other, 2) / abs(other) if round(other, 2) else None
