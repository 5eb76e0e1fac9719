"""Batteries that exist, and sites at which one may be built."""

from dataclasses import dataclass

import numpy as np

from battopf.battery import Curves
from battopf.grid.case import Case
from battopf.solver.problem.positions import bus_positions
from battopf.solver.problem.scaling import Money, Unscaled
from battopf.study import Battery, Study

POWER, ENERGY = 0, 1


@dataclass(frozen=True)
class Site:
    """A size is (power, energy), as multiples of the battery's curves. Every limit is linear in the two."""

    price: Money[np.ndarray]
    """The horizon's part of the investment, per unit of size."""
    least: Unscaled[np.ndarray]
    most: Unscaled[np.ndarray]
    """NaN where the study states none."""
    energy_per_power: Unscaled[float | None]
    """The ratio of the two, where `build.hours` ties them."""


@dataclass(frozen=True)
class Store:
    """One battery. At a site, its curves give the shape of what would be built."""

    name: str
    bus: Unscaled[int]
    curves: Curves
    reserve_per_mwh: Unscaled[float]
    cycle_per_mwh: Unscaled[float]
    site: Site | None
    kind: str
    """The same for batteries that differ only in name and bus."""

    @property
    def shape(self) -> np.ndarray:
        """MW and MWh at the size 1."""
        return np.array([self.curves.limits_mw.max(), self.curves.levels_mwh[-1]])


def build_batteries(study: Study, case: Case) -> tuple[Store, ...]:
    buses = bus_positions(case, [battery.at for battery in study.batteries]).tolist()
    return tuple(
        Store(
            name=battery.name,
            bus=bus,
            curves=Curves(battery),
            reserve_per_mwh=battery.reserve_cost_per_mwh,
            cycle_per_mwh=battery.cycle_cost_per_mwh,
            site=build_site(battery, study.horizon.times_a_year),
            kind=battery.model_dump_json(exclude={"name", "bus"}),
        )
        for battery, bus in zip(study.batteries, buses, strict=True)
    )


def build_site(battery: Battery, horizons_a_year: float) -> Site | None:
    if not (build := battery.build):
        return None
    shape = np.array([battery.power_mw, battery.levels_mwh[-1]])
    return Site(
        price=shape * [build.cost_per_mw_year, build.cost_per_mwh_year] / horizons_a_year,
        least=np.zeros(2),
        most=np.array([build.max_mw, build.max_mwh], dtype=float) / shape,
        energy_per_power=build.hours and build.hours * shape[POWER] / shape[ENERGY],
    )
