"""The study's series by area, bus or generator, matched to positions in the case."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from battopf.study import by_period


def numbered_series(
    written: str | Mapping[int, tuple[float, ...]], numbers: pd.Index, periods: int
) -> Iterator[tuple[int, np.ndarray]]:
    assert not isinstance(written, str), "an explicit study has its series inline"
    for number, series in written.items():
        yield numbers.get_loc(number), np.array(by_period(series, periods))
