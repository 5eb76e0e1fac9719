"""Memory and time to ask a scheduler for, from what is known before the case is read."""

from dataclasses import dataclass
from math import ceil

from battopf.grid.locate import locate_case
from battopf.grid.sources import case_sources
from battopf.study import Study

_BYTES_PER_BUS = 250  # of a case file, with its share of branches and generators
_BASE_MB, _BASE_MINUTES = 800, 5
# MB per thousand buses: a fixed part, and a part for each period. Well above the measured peaks.
_MB_PER_THOUSAND_BUSES = {
    "ingest": (15, 0),
    "ptdf": (100, 0),
    "uncertainty": (0, 0),
    "solve": (100, 10),
    "validate": (100, 10),
    "report": (20, 2),
    "backtest_batch": (100, 10),
    "sizing_choose": (400, 120),
    "sizing_fleets": (100, 10),
}
# A year of history leaves about 16 days to each of 8 batches.
_SOLVES = {"solve": 1, "backtest_batch": 16, "sizing_choose": 16, "sizing_fleets": 32}
_MB_PER_FARM_PERIOD = 0.5  # windows of history, and draws


@dataclass(frozen=True)
class Size:
    thousand_buses: float = 0
    periods: int = 1
    farms: int = 0
    time_limit_minutes: float = 0

    @classmethod
    def of_case(cls, study: Study) -> "Size":
        return cls(
            sum(path.stat().st_size for path in case_sources(locate_case(study))) / _BYTES_PER_BUS / 1000
        )

    @classmethod
    def of(cls, study: Study) -> "Size":
        thousand_buses = cls.of_case(study).thousand_buses
        return cls(thousand_buses, study.horizon.periods, len(study.farms), study.solver.time_limit_s / 60)


def needs(stage: str, size: Size, attempt: int) -> tuple[int, int]:
    """(MB, minutes). Both double at each retry, since running out of either is the usual way to fail."""
    fixed, per_period = _MB_PER_THOUSAND_BUSES[stage]
    grid_mb = size.thousand_buses * (fixed + per_period * size.periods)
    megabytes = _BASE_MB + grid_mb + _MB_PER_FARM_PERIOD * size.farms * size.periods
    minutes = _BASE_MINUTES + grid_mb / 500
    minutes += size.time_limit_minutes * _SOLVES.get(stage, 0)
    growth = 2 ** (attempt - 1)
    return ceil(megabytes * growth), ceil(minutes * growth)
