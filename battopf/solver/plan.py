"""What the methods give back: plain data, which outlives the model that found it."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from battopf.lp.arrays import Basis
from battopf.solver.problem.problem import Problem
from battopf.solver.problem.scaling import Money, Mw, Unscaled

Kind = Literal[
    "balance", "line", "generator", "ramp", "spinning", "battery_power", "battery_energy", "battery_final"
]


class Limit(NamedTuple):
    """A physical limit, so that its shadow price and its shortfall can be put in a planner's words."""

    kind: Kind
    element: int
    """The position of the island, branch, generator or battery."""
    period: int | None
    side: int
    """0: from above (surplus, forward flow, maximum, ramp up, charging). 1: from below."""
    weight: float = 1.0
    """How far its row moves per unit of the limit."""
    outage: str = ""
    """For a line's limit after an outage, its name."""


@dataclass(frozen=True)
class Allowance:
    """What a branch may carry beyond its emergency rating, and the outage that loads it most."""

    period: Unscaled[int]
    branch: Unscaled[int]
    overload_mw: Mw[float]
    outage: str


@dataclass(frozen=True)
class Plan:
    """Decisions that keep every limit for every error in W. An array's first axis is the period."""

    cost: Money[float]
    on: Unscaled[np.ndarray]
    """(period, generator): the commitment."""
    output_mw: Mw[np.ndarray]
    sent_mw: Mw[np.ndarray]
    received_mw: Mw[np.ndarray]
    factors: Unscaled[np.ndarray]
    """(period, responder, source): the participation factors."""
    curtailed_mw: Mw[np.ndarray]
    caps_mw: Mw[np.ndarray]
    batteries: Unscaled[list[str]]
    """Those that its problem had. Sites that were priced out are not among them."""
    schedule_mw: Mw[np.ndarray]
    sizes: Unscaled[np.ndarray]
    """(power or energy, battery), as multiples of their shapes."""
    allowances: tuple[Allowance, ...]
    prices_per_mwh: Unscaled[np.ndarray | None]
    """(period, bus): the locational marginal prices, with any binaries fixed."""
    shadow_prices: Unscaled[list[tuple[Limit, float]]]
    """What one more MW or MWh of each limit would save."""


class MasterSize(NamedTuple):
    rows: int = 0
    variables: int = 0
    binaries: int = 0


@dataclass(frozen=True)
class Outcome:
    """The best plan for a problem, and a lower bound on all others."""

    problem: Problem
    plan: Plan | None = None
    objective: float = math.inf
    """The plan's cost, or −α in a search for the largest scale. With no plan, it is a cutoff to beat."""
    bound: float = -math.inf
    gap: float = 0.0
    """The relative gap between the two that counts as optimal."""
    stop_reason: str | None = None
    """Why they may not have met."""
    is_out_of_nodes: bool = False
    """Whether a larger budget for branching might bring them closer."""
    size: MasterSize = field(default_factory=MasterSize)
    basis: Basis | None = None
    """Of its master's first solve. A later master for a like problem may start from it."""

    @property
    def is_infeasible(self) -> bool:
        return self.plan is None and self.bound == math.inf

    @property
    def is_settled(self) -> bool:
        """Whether the plan is optimal, or it is proven that none beats the cutoff."""
        return within_gap(self.objective, self.bound, self.gap)


def least_bound(objective: float, gap: float) -> float:
    """The one that proves this objective optimal."""
    return objective - gap * max(1.0, abs(objective)) if math.isfinite(objective) else objective


def within_gap(objective: float, bound: float, gap: float) -> bool:
    return bound >= least_bound(objective, gap)
