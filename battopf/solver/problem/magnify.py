"""A small study in larger numbers, so that tolerances in MW mean to it what they mean to any other.

Every power and energy is multiplied by a power of two, which rounds nothing. Prices stay, so costs grow too.
"""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from battopf.grid.case import Case
from battopf.grid.ptdf import ShiftFactors
from battopf.solver.problem.loads import load_mw
from battopf.study import Study

_LEAST_SIZE_MW = 64
# Names carry their units. The exceptions are a row's `limit` and a cost line's `intercept`.
_GROWS = re.compile(r".*(?<!_per)_mw(?:h|_per_hour)?|limit|intercept")


def magnification(study: Study, case: Case) -> float:
    ranges_mw = case.generators[["min_mw", "max_mw"]].abs().to_numpy()
    size_mw = max(
        np.abs(load_mw(study, case)).sum(axis=1).max(),
        sum(max(farm.forecast_mw or (0.0,)) for farm in study.farms),
        -case.generators["min_mw"].clip(upper=0).sum(),
    ) or ranges_mw[np.isfinite(ranges_mw)].max(initial=0)
    return (
        2.0 ** min(math.ceil(math.log2(_LEAST_SIZE_MW / size_mw)), 40)
        if 0 < size_mw < _LEAST_SIZE_MW
        else 1.0
    )


def magnified(
    study: Study, case: Case, factors: ShiftFactors, times: float
) -> tuple[Study, Case, ShiftFactors]:
    if times == 1:
        return study, case, factors
    tables = {
        name: magnified_table(table, times)
        for name, table in vars(case).items()
        if isinstance(table, pd.DataFrame)
    }
    larger = replace(case, base_mva=times * case.base_mva, **tables)
    return (
        _magnified_value(study, times, grows=False),
        larger,
        _Factors(factors, times * factors.shift_flow_mw),
    )


def magnified_table(table: pd.DataFrame, times: float) -> pd.DataFrame:
    changed = {name: times * table[name] for name in table if _GROWS.fullmatch(name)}
    if "cost_quadratic" in table:
        changed["cost_quadratic"] = table["cost_quadratic"] / times
    return table.assign(**changed)


def _magnified_value(value: Any, times: float, grows: bool) -> Any:
    if isinstance(value, BaseModel):
        fields = {name: _magnified_value(each, times, bool(_GROWS.fullmatch(name))) for name, each in value}
        return value.model_copy(update=fields)
    if isinstance(value, dict):
        return {key: _magnified_value(each, times, grows) for key, each in value.items()}
    if isinstance(value, tuple):
        return tuple(_magnified_value(each, times, grows) for each in value)
    return times * value if grows and isinstance(value, float) else value


@dataclass(frozen=True, eq=False)
class _Factors:
    """Shift factors have no unit, but the flows that phase shifters drive do."""

    plain: ShiftFactors
    shift_flow_mw: np.ndarray

    def rows(self, branches: np.ndarray) -> np.ndarray:
        return self.plain.rows(branches)

    def columns(self, buses: np.ndarray) -> np.ndarray:
        return self.plain.columns(buses)

    def flows(self, injections_mw: np.ndarray) -> np.ndarray:
        return self.plain.flows(injections_mw)
