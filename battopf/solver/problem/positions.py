"""The study's numbers of areas, buses and generators, matched to positions in the case's tables."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.study import by_period


def bus_positions(case: Case, buses: "list[int] | pd.Series") -> np.ndarray:
    positions = pd.Index(case.buses["bus"]).get_indexer(buses)
    assert (positions >= 0).all(), "the study was checked against its case"
    return positions


def numbered_series(
    written: str | Mapping[int, tuple[float, ...]], numbers: pd.Index, periods: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Each element's position, and its values by period."""
    assert not isinstance(written, str), "an explicit study has its series inline"
    for number, series in written.items():
        yield numbers.get_loc(number), np.array(by_period(series, periods))
