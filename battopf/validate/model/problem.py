"""What a plan is judged against: an explicit study on its case, as arrays."""

from functools import cached_property

import numpy as np

from battopf.grid.case import Case
from battopf.study import Study, by_period
from battopf.validate.model.demand import bus_loads_mw, inline_series, load_sources, proportions
from battopf.validate.model.error_set import build_error_set
from battopf.validate.model.families import FAMILIES
from battopf.validate.model.network import Network, bus_positions
from battopf.validate.model.storage import Fleet
from battopf.validate.model.worst_case import Section


class Problem:
    """Elements are counted by their position in the case's tables and the study's lists; periods from 0."""

    def __init__(self, study: Study, case: Case, scale: float = 1.0) -> None:
        if not scale >= 0:
            raise ValueError(f"the set cannot be scaled by {scale}")
        self.study, self.case = study, case
        self.periods, self.hours = study.horizon.periods, study.horizon.hours
        farms = study.wind.farms
        self.island = case.buses["island"].to_numpy(int)
        self.farm_bus = bus_positions(case, [farm.bus for farm in farms])
        self.battery_bus = bus_positions(case, [battery.bus for battery in study.batteries])
        self.generator_bus = bus_positions(case, case.generators["bus"])
        self.fleet = Fleet(study.batteries)

        forecasts = [by_period(farm.forecast_mw or (0.0,), self.periods) for farm in farms]
        self.forecast_mw = np.array(forecasts, dtype=float).reshape(len(farms), self.periods).T
        self.load_mw = bus_loads_mw(study, case)
        self.demand_mw = self.load_mw + case.buses["shunt_mw"].to_numpy(float)
        self.load_sources = load_sources(study, case)
        self.sources = [farm.name for farm in farms] + [source.name for source in self.load_sources]
        self.source_island = self.island[[*self.farm_bus, *(source.buses[0] for source in self.load_sources)]]
        area_mw = [np.abs(self.load_mw[:, source.buses].sum(axis=1)) for source in self.load_sources]
        load_error_mw = study.load.error * np.reshape(area_mw, (len(area_mw), self.periods)).T
        self.errors = build_error_set(study, load_error_mw, scale)
        self._sections: dict[range, Section] = {}

    @cached_property
    def network(self) -> Network:
        return Network(self.case)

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
        return self.errors.reach[0, :, len(self.farm_bus) :].sum(axis=1)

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
        return np.minimum(least, most), most

    @cached_property
    def ramp_limits_mw(self) -> np.ndarray:
        """The greatest change from one period to the next, by generator."""
        stated, generators = self.study.grid.ramp_mw_per_hour, self.case.generators
        if stated == "case":
            per_hour = 2 * generators["ramp_30_mw"].to_numpy(float)
            return np.where(per_hour > 0, per_hour * self.hours, np.inf)
        return np.array([stated.get(number, np.inf) for number in generators["generator"]]) * self.hours

    @cached_property
    def flow_limits_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """Each branch's least and greatest flow, from its rating and from its limits on angle."""
        branches = self.case.branches
        ends = np.sort(branches[["from_bus", "to_bus"]].to_numpy(), axis=1)
        rating = branches["rate_mw"].to_numpy(float).copy()
        for pair, limit_mw in self.study.grid.line_limits_mw.items():
            rating[(ends == sorted(map(int, pair.split("-")))).all(axis=1)] = limit_mw
        reactance = branches[["reactance_pu"]].to_numpy(float)
        angles = branches[["angle_min_rad", "angle_max_rad"]].to_numpy(float)
        at_angles = np.tile([-np.inf, np.inf], (len(branches), 1))
        driven = self.case.base_mva * (angles - branches[["shift_rad"]].to_numpy(float))
        np.divide(driven, reactance, out=at_angles, where=reactance != 0)
        least, most = np.where(reactance < 0, at_angles[:, ::-1], at_angles).T
        return np.maximum(-rating, least), np.minimum(rating, most)

    def by_generator(self, series: str | dict[int, tuple[float, ...]], default: np.ndarray) -> np.ndarray:
        """A table by (period, generator) of the study's series, and of `default` where it gives none."""
        stated = inline_series(series, self.periods)
        table = np.tile(default, (self.periods, 1))
        for position, number in enumerate(self.case.generators["generator"]):
            if number in stated:
                table[:, position] = stated[number]
        return table

    def label(self, family: str, position: int) -> str:
        """An element in the user's own names and numbers."""
        case = self.case
        match FAMILIES[family].applies_to:
            case "island":
                return f"island of bus {case.buses['bus'][self.island == position].min()}"
            case "line":
                branch, start, end = case.branches[["branch", "from_bus", "to_bus"]].iloc[position]
                return f"line {start}-{end} (branch {branch})"
            case "generator":
                return f"generator {case.generators['generator'].iloc[position]}"
            case "battery":
                return f"battery {self.study.batteries[position].name}"
            case "dcline":
                return f"DC line {case.dclines['dcline'].iloc[position]}"
        return f"farm {self.sources[position]}"
