"""The problem that the methods solve, and the variants of it that they need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from battopf.solver.problem.batteries import Site, Store
from battopf.solver.problem.contingencies import Contingencies
from battopf.solver.problem.dclines import DcLines
from battopf.solver.problem.generators import Generators
from battopf.solver.problem.network import Network
from battopf.solver.problem.policy import Policy
from battopf.solver.problem.scaling import Mw, Unscaled
from battopf.solver.problem.spill import Spill
from battopf.solver.problem.units import UNLIMITED_MW
from battopf.study.records import RealTime
from battopf.uncertainty import EXCESS, SHORTFALL, ErrorSet, WorstCases

# A cap may leave a shortfall that is only rounding. A smaller weight on it than the true one is safe.
_MOST_WEIGHT = 1e6


@dataclass(frozen=True)
class Problem:
    """Buses, branches and generators go by their positions in the case's tables."""

    hours: Unscaled[np.ndarray]
    """By period."""
    demand_mw: Mw[np.ndarray]
    """(period, bus), shunts included."""
    network: Network
    contingencies: Contingencies | None
    generators: Generators
    dclines: DcLines
    batteries: tuple[Store, ...]
    farm_bus: Unscaled[np.ndarray]
    forecast_mw: Mw[np.ndarray]
    """(period, farm)"""
    caps_mw: Mw[np.ndarray]
    """(period, farm): do-not-exceed limits, infinite for none. Only `capped` applies them."""
    controllable: Unscaled[np.ndarray]
    """By farm: whether the plan may cap or curtail it."""
    source_names: Unscaled[list[str]]
    """The farms, then the areas whose load has errors."""
    errors: ErrorSet
    """The uncertainty set W."""
    policy: Policy
    is_scheduled: bool
    """Whether batteries follow a planned schedule as well as the errors."""
    may_curtail: bool
    chooses_caps: bool
    spill: Spill
    real_time: Unscaled[RealTime | None] = None
    may_spill: bool = False
    """Whether the master may hold a farm's planned output down, as a cap below its forecast does."""
    lines_see_errors: bool = True
    """False for the reserve-only plan, which checks its lines at the forecast alone."""
    magnification: Mw[float] = 1.0
    """What one MW of the study is here."""

    def capped(self, caps_mw: np.ndarray) -> "Problem":
        """With the forecast and the errors of what the farms deliver under these caps.

        A cap below the forecast hides the first part of a shortfall, so a delivered shortfall d takes a real
        one of at least d·γ⁻/γ⁻'. The rows of W weigh it by that much more.
        """
        errors = self.errors
        if np.isfinite(caps_mw).any():
            box_mw = self.delivered_box_mw(caps_mw)
            factors = np.ones(box_mw.shape)
            np.divide(
                errors.box_mw[SHORTFALL],
                box_mw[SHORTFALL],
                out=factors[SHORTFALL],
                where=box_mw[SHORTFALL] > 0,
            )
            errors = errors.reweighted(np.minimum(factors, _MOST_WEIGHT), box_mw)
        forecast_mw = np.minimum(self.forecast_mw, caps_mw)
        return replace(self, forecast_mw=forecast_mw, caps_mw=caps_mw, errors=errors, chooses_caps=False)

    def delivered_box_mw(self, caps_mw: np.ndarray) -> np.ndarray:
        """(side, period, source): γ⁺' and γ⁻', the box of the errors in min(forecast + w, cap)."""
        farms, box_mw, headroom_mw = len(self.farm_bus), self.errors.box_mw.copy(), caps_mw - self.forecast_mw
        box_mw[EXCESS, :, :farms] = np.clip(headroom_mw, 0, self.excess_mw)
        box_mw[SHORTFALL, :, :farms] = np.maximum(0, self.shortfall_mw + np.minimum(headroom_mw, 0))
        return box_mw

    def at_scale(self, scale: float) -> "Problem":
        """For the set scale·W. At 0 it is the forecast alone."""
        errors = self.errors
        return replace(self, errors=errors.scaled(scale) if scale else errors.within(0 * errors.box_mw))

    def with_batteries(self, kept: np.ndarray) -> "Problem":
        """Only those that this mask keeps. The sources keep their groups."""
        responders = np.append(kept, np.ones(len(self.policy.generators), bool))
        policy = replace(
            self.policy, bus=self.policy.bus[responders], answers=self.policy.answers[responders]
        )
        batteries = tuple(self.batteries[at] for at in np.flatnonzero(kept))
        return replace(self, batteries=batteries, policy=policy, is_scheduled=self.is_scheduled and any(kept))

    def with_sites(self, sites: dict[int, Site]) -> "Problem":
        batteries = tuple(replace(each, site=sites.get(at)) for at, each in enumerate(self.batteries))
        return replace(self, batteries=batteries)

    def committed(self, on: np.ndarray) -> "Problem":
        """With these generators on, by (period, generator), and the others off."""
        commitment = self.generators.commitment.fixed(on)
        return replace(self, generators=replace(self.generators, commitment=commitment))

    def starting_from(self, output_mw: np.ndarray, charge_mwh: np.ndarray) -> "Problem":
        """With another state before the first period: each generator's output and each battery's charge."""
        batteries = zip(self.batteries, charge_mwh.tolist(), strict=True)
        return replace(
            self,
            generators=replace(self.generators, initial_mw=output_mw),
            batteries=tuple(replace(each, curves=each.curves.starting_at(own)) for each, own in batteries),
        )

    def with_more_spinning(self, added_mw: np.ndarray) -> "Problem":
        spinning_mw = self.generators.spinning_mw + added_mw
        return replace(self, generators=replace(self.generators, spinning_mw=spinning_mw))

    def for_operation(self) -> "Problem":
        """As an operator sees it who re-dispatches: no errors and no rule, and farms free to give less.

        Its batteries are left out, for `LinearStorage` to take.
        """
        calm = self.at_scale(0.0).with_batteries(np.zeros(len(self.batteries), bool))
        return replace(
            calm.capped(self.caps_mw),
            policy=calm.policy.without_generators(),
            may_curtail=False,
            may_spill=True,
        )

    @property
    def periods(self) -> int:
        return len(self.hours)

    @property
    def excess_mw(self) -> np.ndarray:
        """(period, farm): the largest excess in W."""
        return self.errors.box_mw[EXCESS, :, : len(self.farm_bus)]

    @property
    def shortfall_mw(self) -> np.ndarray:
        """(period, farm): the largest shortfall in W."""
        return self.errors.box_mw[SHORTFALL, :, : len(self.farm_bus)]

    @property
    def highest_mw(self) -> np.ndarray:
        """(period, farm): the most that it gives in W."""
        return self.forecast_mw + self.excess_mw

    @property
    def no_surplus_mw(self) -> np.ndarray:
        """(period, farm): caps at the forecast, for the farms that can pass it and can be capped."""
        can_be_held = self.controllable & (self.excess_mw > 0)
        return np.minimum(self.caps_mw, np.where(can_be_held, self.forecast_mw, np.inf))

    @property
    def no_error_mw(self) -> np.ndarray:
        """(period, farm): caps at the lowest output in W, under which a farm delivers a certain amount."""
        lowest_mw, can_fall = np.maximum(self.forecast_mw - self.shortfall_mw, 0), self.shortfall_mw > 0
        return np.minimum(self.no_surplus_mw, np.where(self.controllable & can_fall, lowest_mw, np.inf))

    @property
    def has_errors(self) -> bool:
        return bool(self.errors.deviates.any())

    @property
    def is_time_coupled(self) -> bool:
        """Whether W keeps the periods from all meeting their worst cases together."""
        return not self.worst.separable(np.arange(self.periods))

    @property
    def allows_zero_schedule(self) -> bool:
        """Whether a schedule of zero meets every battery's final charge."""
        return all(each.curves.final_mwh <= each.curves.initial_mwh for each in self.batteries)

    @property
    def sites(self) -> dict[int, Site]:
        """By battery."""
        return {at: each.site for at, each in enumerate(self.batteries) if each.site}

    @cached_property
    def is_site(self) -> np.ndarray:
        """By battery: whether its size is to be chosen."""
        return np.array([bool(each.site) for each in self.batteries], dtype=bool)

    @cached_property
    def worst(self) -> WorstCases:
        return WorstCases(self.errors)

    @property
    def dearest_per_mwh(self) -> float:
        """The size of this study's prices: the steepest slope of any cost, and at least 1."""
        return max(1.0, self.generators.units.steepest_per_mwh, self.dclines.units.steepest_per_mwh)

    @property
    def stored_energy_per_mwh(self) -> float:
        """As stated; or else where the generators' merit order meets the mean load, with no wind or sun.

        It depends on no plan and no weather, so that nobody gains by emptying a battery on a windy day.
        """
        if self.real_time and self.real_time.stored_energy_per_mwh is not None:
            return self.real_time.stored_energy_per_mwh
        full_mw, load_mw = self.full_output_mw, self.demand_mw.sum(axis=1).mean()
        prices = np.sum(self.generators.units.hourly_cost(full_mw), axis=0) / full_mw.sum(axis=0)
        order = np.argsort(prices, kind="stable")
        order = order[self.generators.units.max_mw.max(axis=0)[order] > 0]
        needed = order[: 1 + np.searchsorted(np.cumsum(full_mw.mean(axis=0)[order]), load_mw)]
        return float(prices[needed].max(initial=0.0))

    @property
    def full_output_mw(self) -> np.ndarray:
        """(period, generator): the maximum, but above zero and no more than the whole load."""
        return np.clip(self.generators.units.max_mw, 1e-6, 1 + np.abs(self.demand_mw).sum(axis=1).max())

    @cached_property
    def unlimited_mw(self) -> float:
        """Stands in for an infinite limit, so that the master is bounded before it knows any line."""
        return max(UNLIMITED_MW, 10 * self._finite_power_mw)

    @property
    def _finite_power_mw(self) -> float:
        """The turnover of all that has a limit, batteries included."""
        batteries_mw = sum(each.curves.limits_mw.max() for each in self.batteries)
        return float(self.turnover_mw(unlimited_mw=0.0) + batteries_mw)

    @cached_property
    def useful_maxima_mw(self) -> np.ndarray:
        """(period, generator): the maxima, but for a unit that switches no more than the grid could take.

        A binary multiplies that figure, and a solver's tolerance on the binary would let a huge one leak.
        """
        generators, units = self.generators, self.generators.units
        takers = replace(units, min_mw=np.minimum(units.min_mw, 0), max_mw=np.zeros(units.max_mw.shape))
        taken_mw = replace(self, generators=replace(generators, units=takers))._finite_power_mw
        most_mw = 2 * taken_mw + generators.spinning_mw.max()
        if self.sites or np.isinf(units.min_mw).any() or np.isinf(self.dclines.units.min_mw).any():
            most_mw = max(UNLIMITED_MW, 10 * most_mw)
        return np.where(generators.commitment.switches, np.minimum(units.max_mw, most_mw), units.max_mw)

    def turnover_mw(self, unlimited_mw: float) -> float:
        """The most that loads, farms and units can together give or take in a period."""
        fleets = (self.generators.units, self.dclines.units)
        limits_mw = np.abs(
            [np.hstack([each.min_mw for each in fleets]), np.hstack([each.max_mw for each in fleets])]
        )
        units_mw = np.where(limits_mw < np.inf, limits_mw, unlimited_mw).max(axis=0)
        parts = [np.abs(self.demand_mw), self.forecast_mw, *self.errors.box_mw, units_mw]
        return float(np.hstack(parts).sum(axis=1).max())

    def proportional_factors(self, power_sizes: np.ndarray | float = 1.0) -> np.ndarray:
        """(period, responder, group): participation in proportion to power limits, as if W were not known."""
        units, may_be_on = self.generators.units, self.generators.commitment.may_be_on
        is_on = may_be_on[:, self.policy.generators]
        is_there = np.pad(is_on, [(0, 0), (len(self.batteries), 0)], constant_values=True)
        answers = is_there[:, :, None] & self.policy.answers
        batteries_mw = [sum(map(each.curves.initial_limit_mw, (0, 1))) / 2 for each in self.batteries]
        ranges_mw = np.minimum(units.max_mw - units.min_mw, UNLIMITED_MW)[:, self.policy.generators]
        limits_mw = np.hstack([np.tile(np.multiply(batteries_mw, power_sizes), (self.periods, 1)), ranges_mw])
        weights = limits_mw[:, :, None] * answers
        weights = np.where(weights.any(axis=1, keepdims=True), weights, answers)
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-12)
