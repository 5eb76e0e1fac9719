"""What a plan is judged against: an explicit study on its case, as arrays."""

from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from battopf.grid.case import Case
from battopf.study import Battery, Study, by_period
from battopf.study.records import MUST_TAKE
from battopf.validate.model.demand import (
    bus_loads_mw,
    inline_series,
    load_fractions,
    load_sources,
    proportions,
)
from battopf.validate.model.error_set import ErrorSet, build_error_set
from battopf.validate.model.families import FAMILIES
from battopf.validate.model.network import Network, bus_positions
from battopf.validate.model.outages import Outages
from battopf.validate.model.storage import Fleet
from battopf.validate.model.worst_case import Section

# Counting a fall fewer times is safe, and keeps one that is only rounding from spoiling the LPs.
_MOST_TIMES = 1e6


class Problem:
    """Elements are counted by their position in the case's tables and the study's lists; periods from 0."""

    def __init__(self, study: Study, case: Case, scale: float = 1.0, reweights: bool = True) -> None:
        """Unless it `reweights`, caps leave the rows of W as they are: a larger set, which is as safe."""
        if not scale >= 0:
            raise ValueError(f"the set cannot be scaled by {scale}")
        self.study, self.case, self._reweights = study, case, reweights
        self.periods, self.hours = study.horizon.periods, study.horizon.hours
        farms = study.farms
        self.island = case.buses["island"].to_numpy(int)
        self.farm_bus = bus_positions(case, [farm.bus for farm in farms])
        self.battery_bus = bus_positions(case, [battery.at for battery in study.batteries])
        self.generator_bus = bus_positions(case, case.generators["bus"])
        self.fleet = Fleet(study.batteries)
        self.investment, self.size_faults = 0.0, list[str]()

        forecasts = [by_period(farm.forecast_mw or (0.0,), self.periods) for farm in farms]
        self.forecast_mw = np.array(forecasts, dtype=float).reshape(len(farms), self.periods).T
        """What is planned for. `under` holds it to the caps."""
        self.wind_mw = self.forecast_mw
        limits = [by_period(farm.export_limit_mw or (np.inf,), self.periods) for farm in farms]
        self.export_limits_mw = np.array(limits, dtype=float).reshape(len(farms), self.periods).T
        self.controllable = np.array([farm.controllable in (None, True) for farm in farms], dtype=bool)
        self.caps_mw = np.full(self.wind_mw.shape, np.inf)
        self.load_mw = bus_loads_mw(study, case)
        self.demand_mw = self.load_mw + case.buses["shunt_mw"].to_numpy(float)
        self.load_sources = load_sources(study, case)
        self.sources = [farm.name for farm in farms] + [source.name for source in self.load_sources]
        self.source_island = self.island[[*self.farm_bus, *(source.buses[0] for source in self.load_sources)]]
        area_mw = [np.abs(self.load_mw[:, source.buses].sum(axis=1)) for source in self.load_sources]
        self.area_mw = np.reshape(area_mw, (len(area_mw), self.periods)).T
        """The size of each load source, by (period, load source)."""
        self._load_error_mw = load_fractions(study, self.load_sources) * self.area_mw
        self.errors = build_error_set(study, self._load_error_mw, scale)
        self._sections: dict[range, Section] = {}

    def under(self, caps_mw: np.ndarray) -> "Problem":
        """With the set of errors in what the farms deliver under these caps and their export limits.

        That error has the sign of the wind's and is no larger, so it meets every row of W. Below a cap
        that is under the forecast, the wind must fall further than the delivery does, at least in the ratio
        of their greatest falls, so the rows count such a fall that many times.
        """
        caps_mw, farms = np.minimum(caps_mw, self.export_limits_mw), np.s_[: len(self.farm_bus)]
        if np.isinf(caps_mw).all():
            return self
        reach = self.errors.reach.copy()
        highest_mw, lowest_mw = self.wind_mw + reach[0, :, farms], self.wind_mw - reach[1, :, farms]
        planned_mw = np.minimum(self.wind_mw, caps_mw)
        reach[0, :, farms] = np.minimum(highest_mw, caps_mw) - planned_mw
        reach[1, :, farms] = planned_mw - np.minimum(lowest_mw, caps_mw)
        times = np.ones(reach.shape)
        if self._reweights:
            times[1] = np.clip(self.errors.reach[1] / np.maximum(reach[1], 1e-30), 1, _MOST_TIMES)
        rows = sparse.csc_array(self.errors.rows @ sparse.diags_array(np.where(reach > 0, times, 1).ravel()))
        return self._with(forecast_mw=planned_mw, caps_mw=caps_mw, errors=ErrorSet(reach, rows))

    def delivered(self, errors: np.ndarray) -> np.ndarray:
        """From errors of the wind, by (trajectory, period, source), those of min(wind, cap)."""
        if np.isinf(self.caps_mw).all():
            return errors
        farms = len(self.farm_bus)
        of_farms = np.minimum(self.wind_mw + errors[:, :, :farms], self.caps_mw) - self.forecast_mw
        return np.concatenate([of_farms, errors[:, :, farms:]], axis=2)

    @cached_property
    def network(self) -> Network:
        return Network(self.case)

    @cached_property
    def outages(self) -> Outages | None:
        security = self.study.security
        return Outages(self.case, self.network, security, self.ratings_mw) if security else None

    def whole(self) -> "Problem":
        """With the set as the study states it, whatever this one's scale."""
        return self._with(errors=build_error_set(self.study, self._load_error_mw, 1.0))

    def calm(self, with_outages: bool) -> "Problem":
        """With no errors."""
        calm = self._with(errors=replace(self.errors, reach=0 * self.errors.reach))
        if not with_outages:
            calm.study, calm.outages = self.study.model_copy(update={"security": None}), None
        return calm

    def after(self, seen_mw: np.ndarray) -> "Problem":
        """With what W still allows after these errors of the first periods."""
        return self._with(errors=self.errors.after(seen_mw))

    def as_served(self, farms_mw: np.ndarray, demand_mw: np.ndarray) -> "Problem":
        """With no errors, these outputs of the farms, and this demand."""
        return self.calm(with_outages=True)._with(forecast_mw=farms_mw, demand_mw=demand_mw)

    def with_fleet(self, batteries: list[Battery], investment: float, size_faults: list[str]) -> "Problem":
        """With the candidates as a plan builds them."""
        return self._with(
            study=self.study.model_copy(update={"batteries": tuple(batteries)}),
            battery_bus=bus_positions(self.case, [battery.at for battery in batteries]),
            fleet=Fleet(batteries),
            investment=investment,
            size_faults=size_faults,
        )

    def _with(self, **changes: object) -> "Problem":
        """A copy that shares the grid's factors."""
        changed = copy(self)
        vars(changed).update(changes, network=self.network, outages=self.outages)
        if "errors" in changes:
            vars(changed).pop("fleet_error_mw", None)
            changed._sections = {}
        return changed

    def section(self, periods: range) -> Section:
        if periods not in self._sections:
            self._sections[periods] = Section(self.errors, periods)
        return self._sections[periods]

    def worst_swings_mw(self, gains: np.ndarray) -> np.ndarray:
        """How far gain·w can rise and fall within a period, by (direction, period), for (period, source)."""
        both_ways = np.stack([gains, -gains], axis=1)
        return np.array([self.section(range(t, t + 1)).maximise(g).bound for t, g in enumerate(both_ways)]).T

    @cached_property
    def fleet_error_mw(self) -> np.ndarray:
        """The farms' greatest total excess and shortfall, by (side, period)."""
        farms = np.ones_like(self.forecast_mw)
        return self.worst_swings_mw(np.pad(farms, [(0, 0), (0, len(self.load_sources))]))

    @property
    def load_error_mw(self) -> np.ndarray:
        """The loads' greatest total error either way, by period."""
        return self.errors.reach[:, :, len(self.farm_bus) :].sum(axis=2).max(axis=0)

    def source_injections(self, period: int) -> np.ndarray:
        """Where one MW of each source's surplus enters the grid, by (bus, source)."""
        injections = np.zeros((len(self.island), len(self.sources)))
        injections[self.farm_bus, np.arange(len(self.farm_bus))] = 1
        for column, source in enumerate(self.load_sources, start=len(self.farm_bus)):
            injections[source.buses, column] = proportions(self.load_mw[period, source.buses])
        return injections

    @cached_property
    def output_limits_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """Each generator's least and greatest output, by (period, generator)."""
        generators = self.case.generators
        most = self.by_generator(self.study.generators.available_mw, generators["max_mw"].to_numpy(float))
        least = generators["min_mw"].to_numpy(float)
        if self.study.grid.min_output == "zero":
            least = np.minimum(least, 0)
        stated = self.study.generators
        least = self.by_generator(
            stated.available_mw if stated.minimum_mw == MUST_TAKE else stated.minimum_mw, least
        )
        return np.minimum(least, most), most

    @cached_property
    def ramp_limits_mw(self) -> np.ndarray:
        """The greatest change from one period to the next, by (up or down, generator)."""
        limits: list[np.ndarray] = [np.full(len(self.generator_bus), np.inf)]
        for stated in (self.study.grid.ramp_mw_per_hour, self.study.grid.ramp_down_mw_per_hour):
            per_hour = 2 * self.case.generators["ramp_30_mw"].to_numpy(float)
            limits.append(
                np.where(per_hour > 0, per_hour, np.inf)
                if stated == "case"
                else self.for_each_generator(stated, limits[-1])
            )
        return self.hours * np.array(limits[1:])

    @cached_property
    def initial_mw(self) -> np.ndarray:
        """By generator; NaN where the study gives none."""
        stated = self.study.generators.initial_mw
        if stated == "case":
            return self.case.generators["initial_mw"].to_numpy(float)
        return self.for_each_generator(stated, np.full(len(self.generator_bus), np.nan))

    @property
    def spinning_mw(self) -> np.ndarray:
        """By period."""
        return np.array(by_period(self.study.generators.spinning_mw, self.periods))

    def for_each_generator(self, stated: dict[int, float], default: np.ndarray) -> np.ndarray:
        return np.array(list(map(stated.get, self.case.generators["generator"], default)), dtype=float)

    @cached_property
    def ratings_mw(self) -> np.ndarray:
        branches = self.case.branches
        ends = np.sort(branches[["from_bus", "to_bus"]].to_numpy(), axis=1)
        rating = branches["rate_mw"].to_numpy(float).copy()
        for pair, limit_mw in self.study.grid.line_limits_mw.items():
            rating[(ends == sorted(map(int, pair.split("-")))).all(axis=1)] = limit_mw
        return np.asarray(rating)

    @cached_property
    def flow_limits_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """Each branch's least and greatest flow, from its rating and from its limits on angle."""
        branches, rating = self.case.branches, self.ratings_mw
        reactance = branches[["reactance_pu"]].to_numpy(float)
        angles = branches[["angle_min_rad", "angle_max_rad"]].to_numpy(float)
        at_angles = np.tile([-np.inf, np.inf], (len(branches), 1))
        driven = self.case.base_mva * (angles - branches[["shift_rad"]].to_numpy(float))
        np.divide(driven, reactance, out=at_angles, where=reactance != 0)
        least, most = np.where(reactance < 0, at_angles[:, ::-1], at_angles).T
        return np.maximum(-rating, least), np.minimum(rating, most)

    @cached_property
    def stated_costs(self) -> tuple[np.ndarray, np.ndarray]:
        """By (period, generator): the price that replaces its curve, or NaN, and the factor on its cost."""
        stated, ones = self.study.generators, np.ones(len(self.generator_bus))
        return self.by_generator(stated.cost_per_mwh, np.nan * ones), self.by_generator(
            stated.cost_scale, ones
        )

    def by_generator(self, series: str | dict[int, tuple[float, ...]], default: np.ndarray) -> np.ndarray:
        """A table by (period, generator) of the study's series, and of `default` where it gives none."""
        stated = inline_series(series, self.periods)
        table = np.tile(default, (self.periods, 1))
        for position, number in enumerate(self.case.generators["generator"]):
            if number in stated:
                table[:, position] = stated[number]
        return table

    def label(self, family: str, position: int) -> str:
        """An element in the user's own terms. Past the last branch, lines count on through the outages."""
        case = self.case
        match FAMILIES[family].applies_to:
            case "island":
                return f"island of bus {case.buses['bus'][self.island == position].min()}"
            case "line":
                outage, position = divmod(position, len(case.branches))
                branch, start, end = case.branches[["branch", "from_bus", "to_bus"]].iloc[position]
                without = (
                    f" without {self.outages.listed[outage - 1].title}" if outage and self.outages else ""
                )
                return f"line {start}-{end} (branch {branch}){without}"
            case "generator":
                return f"generator {case.generators['generator'].iloc[position]}"
            case "fleet":
                return "the generators' total"
            case "battery":
                return f"battery {self.study.batteries[position].name}"
            case "dcline":
                return f"DC line {case.dclines['dcline'].iloc[position]}"
        return f"farm {self.sources[position]}"
