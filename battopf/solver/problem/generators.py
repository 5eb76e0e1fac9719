"""The generators in service, with the study's limits, costs and ramps in place of the case's."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.solver.problem.commitment import Commitment, always_on, build_commitment
from battopf.solver.problem.positions import bus_positions, numbered_series
from battopf.solver.problem.scaling import Mw, Unscaled
from battopf.solver.problem.units import Units, case_units
from battopf.study import Study, by_period
from battopf.study.records import MUST_TAKE


@dataclass(frozen=True)
class Generators:
    bus: Unscaled[np.ndarray]
    units: Units
    ramp_mw_per_hour: Mw[np.ndarray]
    """(up or down, generator): infinite where there is no limit."""
    initial_mw: Mw[np.ndarray]
    """The output before the first period. NaN where it is not known, or the generator was off."""
    reserve_per_mwh: Unscaled[np.ndarray]
    commitment: Commitment
    spinning_mw: Mw[np.ndarray]
    """By period."""


def build_generators(study: Study, case: Case) -> Generators:
    table, written = case.generators, study.generators

    def by_generator(value: object, of_case: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
        """From one number for all, the word `case`, or a mapping that may leave some out."""
        if not isinstance(value, dict):
            return of_case if value == "case" else np.full(len(table), value)
        given = np.array([value.get(number, np.nan) for number in table["generator"]], dtype=float)
        return np.where(np.isnan(given), otherwise, given)

    case_ramps = np.where(table["ramp_30_mw"] > 0, 2 * table["ramp_30_mw"], np.inf)
    up = by_generator(study.grid.ramp_mw_per_hour, case_ramps, np.inf)
    ramps = np.array([up, by_generator(study.grid.ramp_down_mw_per_hour, case_ramps, up)])
    initial_mw = by_generator(written.initial_mw, table["initial_mw"].to_numpy(float), np.nan)
    units = _units(study, case)
    commitment = (
        build_commitment(study, table, units, study.horizon.hours * ramps, initial_mw)
        if study.control.commitment
        else always_on(units)
    )
    return Generators(
        bus=bus_positions(case, table["bus"]),
        units=units,
        ramp_mw_per_hour=ramps,
        initial_mw=np.where(commitment.was_on, initial_mw, np.nan),
        reserve_per_mwh=by_generator(written.reserve_cost_per_mwh, np.zeros(len(table)), 0.0),
        commitment=commitment,
        spinning_mw=np.array(by_period(written.spinning_mw, study.horizon.periods)),
    )


def _units(study: Study, case: Case) -> Units:
    periods = study.horizon.periods
    numbers = pd.Index(case.generators["generator"])
    written = study.generators
    units = case_units(case.generators, case.cost_lines, "generator", periods)
    owner = np.repeat(np.arange(len(numbers)), np.diff(units.first_segment))
    low_mw = np.minimum(units.min_mw, 0) if study.grid.min_output == "zero" else units.min_mw
    minimum_mw = written.available_mw if written.minimum_mw == MUST_TAKE else written.minimum_mw
    scale = np.ones(low_mw.shape)
    for array, series in (
        (units.max_mw, written.available_mw),
        (low_mw, minimum_mw),
        (scale, written.cost_scale),
    ):
        for unit, values in numbered_series(series, numbers, periods):
            array[:, unit] = values
    for unit, price in numbered_series(written.cost_per_mwh, numbers, periods):
        units.quadratic[:, unit] = units.intercepts[:, owner == unit] = 0
        units.slopes[:, owner == unit] = price[:, None]
    return replace(
        units,
        min_mw=np.minimum(low_mw, units.max_mw),
        quadratic=units.quadratic * scale,
        slopes=units.slopes * scale[:, owner],
        intercepts=units.intercepts * scale[:, owner],
    )
