"""Load by period and bus, and the parts of it that deviate together."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from battopf.grid.case import Case
from battopf.study import Study, by_period
from battopf.study.checks import LOAD_PREFIX
from battopf.study.records import LoadHistory, LoadRange
from battopf.validate.model.network import bus_positions


class LoadSource(NamedTuple):
    name: str
    area: int
    buses: np.ndarray


def inline_series(series: str | Mapping[int, tuple[float, ...]], periods: int) -> dict[int, np.ndarray]:
    if isinstance(series, str):
        raise ValueError(f"an explicit study must hold its series inline, not in {series}")
    return {number: np.array(by_period(values, periods)) for number, values in series.items()}


def bus_loads_mw(study: Study, case: Case) -> np.ndarray:
    """By (period, bus), without the shunts: the case's loads, then by area, then by bus, then scaled."""
    periods = study.horizon.periods
    case_mw = case.buses["load_mw"].to_numpy(float)
    loads = np.tile(case_mw, (periods, 1))
    for area, total_mw in inline_series(study.load.by_area_mw, periods).items():
        members = case.buses["area"].to_numpy() == area
        loads[:, members] = np.outer(total_mw, proportions(case_mw[members]))
    by_bus = inline_series(study.load.by_bus_mw, periods)
    for position, load_mw in zip(bus_positions(case, list(by_bus)), by_bus.values(), strict=True):
        loads[:, position] = load_mw
    return loads * np.array(by_period(study.load.scale, periods))[:, None]


def load_sources(study: Study, case: Case) -> list[LoadSource]:
    """One source of error for each area, or for each of its parts where it spans islands."""
    if not study.load.error:
        return []
    buses = case.buses
    lowest_bus = buses.groupby("island")["bus"].min()
    islands_spanned = buses.groupby("area")["island"].nunique()
    sources = []
    for (area, island), members in sorted(buses.groupby(["area", "island"]).indices.items()):
        part = f"@{lowest_bus[island]}" if islands_spanned[area] > 1 else ""
        sources.append(LoadSource(f"{LOAD_PREFIX}{area}{part}", area, members))
    return sources


def load_fractions(study: Study, sources: list[LoadSource]) -> np.ndarray:
    """How far each source's load may fall and rise, as fractions of it, by (side, period, source)."""
    stated, periods = study.load.error, study.horizon.periods
    if isinstance(stated, LoadHistory):
        raise ValueError(f"an explicit study must hold its load errors inline, not in {stated.actual}")
    if not isinstance(stated, LoadRange):
        return np.full((2, periods, len(sources)), stated)
    fractions, areas = np.zeros((2, periods, len(sources))), np.array([source.area for source in sources])
    for side, by_area in enumerate([stated.below, stated.above]):
        for area, series in inline_series(by_area, periods).items():
            fractions[side][:, areas == area] = series[:, None]
    return fractions


def proportions(loads_mw: np.ndarray) -> np.ndarray:
    total = loads_mw.sum()
    return loads_mw / total if total else np.zeros_like(loads_mw)
