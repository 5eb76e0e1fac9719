"""A plan's tables as arrays, refusing any that do not say exactly one thing."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from battopf.files.store import read_table
from battopf.study import Study
from battopf.study.plan_tables import PLAN_COLUMNS
from battopf.study.records import HOURS_PER_YEAR, Build
from battopf.validate.model.commitment import Commitment
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.problem import Problem

# Beyond this, sums of a plan's numbers lose more than the tolerance to rounding, and a breach could hide.
_LARGEST_VALUE = 1e10


class UnreadablePlanError(Exception):
    """The tables do not define a plan for this study."""


@dataclass(frozen=True)
class Plan:
    """Each array is by period, then element; shares then by source."""

    commitment: Commitment
    output_mw: np.ndarray
    battery_shares: np.ndarray
    generator_shares: np.ndarray
    schedule_mw: np.ndarray
    curtailed_mw: np.ndarray
    sent_mw: np.ndarray
    received_mw: np.ndarray
    caps_mw: np.ndarray
    """Infinite where there is none."""
    allowances_mw: np.ndarray
    """What each branch may carry beyond its emergency rating."""


def read_fleet(folder: Path, problem: Problem) -> Problem:
    """The problem with its candidates at the sizes as written. Those that play no part are left out."""
    if not problem.study.has_candidates:
        return problem
    names = pd.Index([battery.name for battery in problem.study.batteries if battery.build])
    table = _read(folder, "sizes", may_lack=False)
    sizes = (
        _as_array("sizes.parquet", table, {"battery": names}, key, np.nan)
        for key in ("power_mw", "energy_mwh")
    )
    size_of = dict(zip(names, zip(*(size.tolist() for size in sizes), strict=True), strict=True))
    used = {
        name for table in ("policy", "schedule") for name in _read(folder, table, may_lack=False)["battery"]
    }
    fleet, per_year, faults = [], 0.0, []
    for battery in problem.study.batteries:
        if not (build := battery.build):
            fleet.append(battery)
            continue
        power_mw, energy_mwh = size_of[battery.name]
        per_year += build.cost_per_mw_year * power_mw + build.cost_per_mwh_year * energy_mwh
        if not _is_allowed(build, power_mw, energy_mwh):
            size = f"{power_mw:.6g} MW and {energy_mwh:.6g} MWh"
            faults.append(f"Battery {battery.name} has {size}, which its `build` does not allow.")
        if power_mw or energy_mwh or battery.name in used:
            fleet.append(battery.built(power_mw, energy_mwh))
    return problem.with_fleet(fleet, per_year * problem.periods * problem.hours / HOURS_PER_YEAR, faults)


def _is_allowed(build: Build, power_mw: float, energy_mwh: float) -> bool:
    limits = [(power_mw, build.max_mw), (energy_mwh, build.max_mwh)]
    within = all(size >= 0 and (most is None or size <= most + TOLERANCE) for size, most in limits)
    return within and (not build.hours or abs(energy_mwh - build.hours * power_mw) <= TOLERANCE)


def read_plan(folder: Path, problem: Problem) -> Plan:
    case, study = problem.case, problem.study
    tables = {name: _read(folder, name, _may_lack(study, name)) for name in PLAN_COLUMNS if name != "sizes"}
    known = {
        "period": pd.Index(range(1, problem.periods + 1)),
        "generator": pd.Index(case.generators["generator"]),
        "branch": pd.Index(case.branches["branch"]),
        "dcline": pd.Index(case.dclines["dcline"]),
        "battery": pd.Index([battery.name for battery in study.batteries]),
        "farm": pd.Index(problem.sources),
    }

    def array(
        name: str, value: str, complete: bool = False, absent: float = 0.0, **narrowed: pd.Index
    ) -> np.ndarray:
        axes = {key: narrowed.get(key, known[key]) for key in PLAN_COLUMNS[name] if key in known}
        return _as_array(f"{name}.parquet", tables[name], axes, value, np.nan if complete else absent)

    for name, elements, columns in [
        ("dispatch", case.generators, ["bus"]),
        ("dclines", case.dclines, ["from_bus", "to_bus"]),
    ]:
        for column in columns:
            if (array(name, column, complete=True) != elements[column].to_numpy()).any():
                raise UnreadablePlanError(f"{name}.parquet: column {column} differs from the case")
    on = array("commitment", "on", complete=study.control.commitment, absent=1.0)
    if not np.isin(on, (0, 1)).all():
        raise UnreadablePlanError("commitment.parquet: column on holds other values than true and false")
    return Plan(
        commitment=Commitment(problem, on > 0),
        output_mw=array("dispatch", "p_mw"),
        battery_shares=array("policy", "share"),
        generator_shares=array("generator_policy", "share"),
        schedule_mw=array("schedule", "charge_mw"),
        curtailed_mw=array("curtailment", "curtailed_mw", farm=known["farm"][: len(study.farms)]),
        sent_mw=array("dclines", "sent_mw"),
        received_mw=array("dclines", "received_mw"),
        caps_mw=array("caps", "cap_mw", absent=np.inf, farm=known["farm"][: len(study.farms)]),
        allowances_mw=array("overloads", "overload_mw"),
    )


def _may_lack(study: Study, name: str) -> bool:
    """Results that were stored before a table existed have none, and no use for it."""
    needed = {
        "caps": study.control.output_caps,
        "overloads": study.security,
        "commitment": study.control.commitment,
    }
    return not needed.get(name, True)


def _read(folder: Path, name: str, may_lack: bool) -> pd.DataFrame:
    if may_lack and not (folder / f"{name}.parquet").exists():
        return pd.DataFrame(columns=list(PLAN_COLUMNS[name]))
    try:
        table = read_table(folder / f"{name}.parquet")
    except (OSError, ValueError) as error:
        raise UnreadablePlanError(f"{name}.parquet cannot be read ({type(error).__name__})") from error
    if missing := [column for column in PLAN_COLUMNS[name] if column not in table]:
        raise UnreadablePlanError(f"{name}.parquet has no column {missing[0]}")
    return table


def _as_array(
    file: str, table: pd.DataFrame, axes: dict[str, pd.Index], value: str, absent: float
) -> np.ndarray:
    shape = tuple(len(labels) for labels in axes.values())
    if not len(table) and not (np.isnan(absent) and all(shape)):  # It says nothing, and need say nothing.
        return np.full(shape, absent)

    def refuse(rows: np.ndarray, problem: str) -> None:
        if rows.any():
            place = ", ".join(f"{key} {table[key].iloc[rows.argmax()]}" for key in axes)
            raise UnreadablePlanError(f"{file}: the row for {place} {problem}")

    positions = tuple(labels.get_indexer(table[key]) for key, labels in axes.items())
    for key, position in zip(axes, positions, strict=True):
        refuse(position < 0, f"names a {key} that the study does not have")
    values = pd.to_numeric(table[value], errors="coerce").to_numpy(float, na_value=np.nan)
    refuse(~np.isfinite(values), f"has no finite {value}")
    if not value.endswith("bus"):
        refuse(np.abs(values) > _LARGEST_VALUE, f"has a {value} beyond ±{_LARGEST_VALUE:g}")
    refuse(pd.Index(np.ravel_multi_index(positions, shape)).duplicated(), "is there twice")
    result = np.full(shape, absent)
    result[positions] = values
    if len(gaps := np.argwhere(np.isnan(result))):
        place = ", ".join(f"{key} {axes[key][at]}" for key, at in zip(axes, gaps[0], strict=True))
        raise UnreadablePlanError(f"{file} has no row for {place}")
    return result
