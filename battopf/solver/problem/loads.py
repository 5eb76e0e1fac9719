"""Load by period and bus, and its errors by area."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.solver.problem.positions import numbered_series
from battopf.study import Study, by_period
from battopf.study.checks import LOAD_PREFIX
from battopf.study.records import LoadRange

_NO_LOAD_MW = 1e-9


class LoadSource(NamedTuple):
    """One area's error, or the part of it in one island. Like wind's, it is positive for a surplus."""

    name: str
    area: int
    buses: np.ndarray


def load_mw(study: Study, case: Case) -> np.ndarray:
    """(period, bus), without shunts."""
    periods, buses = study.horizon.periods, case.buses
    load = np.tile(buses["load_mw"].to_numpy(), (periods, 1))
    areas = pd.Index(buses["area"].unique())
    for area, total_mw in numbered_series(study.load.by_area_mw, areas, periods):
        inside = (buses["area"] == areas[area]).to_numpy()
        load[:, inside] *= (total_mw / load[0, inside].sum())[:, None]
    for bus, bus_mw in numbered_series(study.load.by_bus_mw, pd.Index(buses["bus"]), periods):
        load[:, bus] = bus_mw
    return load * np.array(by_period(study.load.scale, periods))[:, None]


def load_sources(study: Study, case: Case, load: np.ndarray) -> list[LoadSource]:
    if not study.load.error:
        return []
    buses, sources = case.buses, []
    lowest_bus = buses.groupby("island")["bus"].min()
    islands_spanned = buses.groupby("area")["island"].nunique()
    for (area, island), members in buses.groupby(["area", "island"]).indices.items():
        cancels = np.abs(load[:, members].sum(axis=1)) < _NO_LOAD_MW
        if (cancels & (np.abs(load[:, members]).max(axis=1) > _NO_LOAD_MW)).any():
            problem = f"the loads of area {area} sum to zero, so its error has no size. Remove this key."
            raise study.error(("load", "error"), problem)
        if not cancels.all():
            part = f"@{lowest_bus[island]}" if islands_spanned[area] > 1 else ""
            sources.append(LoadSource(f"{LOAD_PREFIX}{area}{part}", area, members))
    return sources


def load_box_mw(study: Study, sources: list[LoadSource], load: np.ndarray) -> np.ndarray:
    """(side, period, source). Load below the study's is an excess."""
    error, box_mw = study.load.error, np.zeros((2, len(load), len(sources)))
    for position, source in enumerate(sources):
        fractions: object = error
        if isinstance(error, LoadRange):
            fractions = [
                by_period(side.get(source.area, (0.0,)), len(load)) for side in (error.below, error.above)
            ]
        box_mw[..., position] = np.asarray(fractions, float) * np.abs(load[:, source.buses].sum(axis=1))
    return box_mw


def spread(source: LoadSource, load: np.ndarray) -> np.ndarray:
    """(bus, period): the part of its error that falls on each bus."""
    own, parts = load[:, source.buses].T, np.zeros(load.T.shape)
    total = own.sum(axis=0)
    parts[source.buses] = np.divide(own, total, out=np.zeros(own.shape), where=np.abs(total) >= _NO_LOAD_MW)
    return parts
