"""A grid as typed tables, and its folder on disk."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from battopf.errors import InputError
from battopf.files.store import read_json, read_table, write_json, write_table

_TABLES = ("buses", "generators", "cost_lines", "branches", "dclines", "dcline_cost_lines")

# By table: the columns that only the AC check reads, and MATPOWER's for each. They are stored unchecked.
AC_COLUMNS = {
    "buses": {"load_mvar": "QD", "shunt_mvar": "BS", "min_voltage_pu": "VMIN", "max_voltage_pu": "VMAX"},
    "generators": {"output_mvar": "QG", "min_mvar": "QMIN", "max_mvar": "QMAX", "voltage_pu": "VG"},
    "branches": {"resistance_pu": "BR_R", "charging_pu": "BR_B"},
}


@dataclass(frozen=True, eq=False)
class Case:
    """The elements in service. Generators, branches and DC lines keep their row numbers, from 1."""

    name: str
    sha256: str
    base_mva: float
    notes: tuple[str, ...]
    """What was dropped or assumed."""
    idle_generators: tuple[int, ...]
    """The rows that are out of service."""
    isolated_buses: tuple[int, ...]
    """The ids of type 4."""
    isolated_areas: tuple[int, ...]
    """The areas that have only such buses."""
    buses: pd.DataFrame
    """bus, island, is_reference (one per island), area, base_kv, load_mw, shunt_mw (demand, never scaled).

    holds_voltage: whether it is of type 2 or 3. `AC_COLUMNS` lists more, here and in the next tables.
    name: the file's, or empty. Generators and branches have one too.
    """
    generators: pd.DataFrame
    """generator, bus, min_mw, max_mw (either may be infinite), initial_mw (PG), ramp_30_mw, cost_quadratic.

    has_cost: if not, its cost stands as 0 here, and the study must give one.
    start_cost, stop_cost: STARTUP and SHUTDOWN, unchecked until a study commits its units.
    unit: as text, its id among the units of its bus.
    ramp_30_repeats: whether RAMP_30 equals RAMP_AGC or RAMP_10, a sign that it is in another unit.
    """
    cost_lines: pd.DataFrame
    """generator, slope, intercept. Hourly cost = cost_quadratic·p² + max(slope·p + intercept)."""
    branches: pd.DataFrame
    """branch, from_bus, to_bus, reactance_pu (x·tap), shift_rad, rate_mw, angle_min_rad, angle_max_rad.

    Flow = base_mva·(θ_from − θ_to − shift_rad) / reactance_pu. A missing limit is infinite.
    rate_b_mw, rate_c_mw: the emergency ratings, as the case has them. 0 is none.
    tap: 1 for a line.
    circuit: as text, its id among the branches between its buses.
    """
    dclines: pd.DataFrame
    """dcline, from_bus, to_bus, min_mw, max_mw, loss_mw, loss_fraction, cost_quadratic.

    The loss is loss_mw + loss_fraction·(the power that enters). A negative limit applies at the to end.
    """
    dcline_cost_lines: pd.DataFrame
    """dcline, slope, intercept, as for generators."""
    idle_units: tuple[tuple[int, str], ...] = ()
    """The bus and the unit id of each of `idle_generators`."""
    idle_branches: tuple[tuple[int, int, int, str], ...] = ()
    """The row, both buses and the circuit id of each branch that is out of service."""

    def ratings_mw(self, line_limits_mw: Mapping[str, float]) -> np.ndarray:
        """By branch: the normal rating, or the limit that a study states for its pair of buses."""
        start, end = self.branches["from_bus"], self.branches["to_bus"]
        rating_mw = self.branches["rate_mw"].to_numpy().copy()
        for pair, limit_mw in line_limits_mw.items():
            first, second = map(int, pair.split("-"))
            rating_mw[(start == first) & (end == second) | (start == second) & (end == first)] = limit_mw
        return np.asarray(rating_mw)


def require_ac_data(case: Case) -> None:
    if "holds_voltage" not in case.buses:
        raise InputError(f"{case.name} was stored without its AC data. Solve the study again.")
    for table, columns in AC_COLUMNS.items():
        rows = getattr(case, table)
        for column, source in columns.items():
            is_limit = column.startswith(("min_", "max_"))
            usable = rows[column].notna() if is_limit else np.isfinite(rows[column])
            for row in rows.index[~usable | ((rows[column] <= 0) & (source == "VG"))]:
                raise InputError(
                    f"{case.name}: {source} of {rows.columns[0]} {rows.iloc[row, 0]} is "
                    f"{rows[column][row]:g}, which no power flow can use. Correct it, or turn the check off."
                )


def write_case(case_dir: Path, case: Case) -> None:
    for table in _TABLES:
        write_table(case_dir / f"{table}.parquet", getattr(case, table))
    write_json(
        case_dir / "case.json", {key: value for key, value in vars(case).items() if key not in _TABLES}
    )


def read_case(case_dir: Path) -> Case:
    facts = read_json(case_dir / "case.json")
    return Case(
        name=facts["name"],
        sha256=facts["sha256"],
        base_mva=facts["base_mva"],
        notes=tuple(facts["notes"]),
        idle_generators=tuple(facts["idle_generators"]),
        idle_units=tuple(map(tuple, facts.get("idle_units", ()))),
        idle_branches=tuple(map(tuple, facts.get("idle_branches", ()))),
        isolated_buses=tuple(facts.get("isolated_buses", ())),
        isolated_areas=tuple(facts.get("isolated_areas", ())),
        **{table: read_table(case_dir / f"{table}.parquet") for table in _TABLES},
    )
