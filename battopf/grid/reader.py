"""A case of any format, by way of MATPOWER's matrices, as the tables of its DC model."""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from battopf.errors import InputError
from battopf.grid.case import AC_COLUMNS, Case
from battopf.grid.case_file import CaseFile, Rows, read_case_file
from battopf.grid.columns import BRANCH, BUS, BUS_TYPES, COST, DCLINE, GEN
from battopf.grid.costs import read_costs
from battopf.grid.extensions import review_extensions
from battopf.grid.formats.detect import format_of
from battopf.grid.formats.pandapower import read_pandapower
from battopf.grid.formats.psse import read_psse
from battopf.grid.formats.pypsa import read_pypsa
from battopf.grid.labels import circuit_ids, names, unit_ids
from battopf.grid.topology import closes_loop, islands

_READERS = {"matpower": read_case_file, "psse": read_psse, "pandapower": read_pandapower, "pypsa": read_pypsa}
_FREE = (2, 0, 0, 0)  # a polynomial cost with no terms


def parse_case(path: Path) -> Case:
    file = _READERS[format_of(path)](path)
    _check_is_case(file)
    notes = [f"Builds on {base.name} (SHA-256 {_digest(base)})." for base in file.bases]
    notes += [*file.notes, *review_extensions(file)]
    bus_rows = _bus_rows(file)
    gen_rows, branch_rows = Rows.of(file, "gen", GEN, "PMIN"), Rows.of(file, "branch", BRANCH, "BR_STATUS")
    if file.is_version_1():
        # There, the columns after these hold a solution and not ramps or angle limits.
        gen_rows = replace(gen_rows, values=gen_rows.values[:, : GEN["PMIN"]])
        branch_rows = replace(branch_rows, values=branch_rows.values[:, : BRANCH["BR_STATUS"]])
        notes.append("Read as a version 1 case, which has no ramps and no angle limits.")
    dcline_rows = Rows.of(file, "dcline", DCLINE, "LOSS1")

    running = _in_service(gen_rows, gen_rows.numbers("GEN_STATUS") > 0, bus_rows, "GEN_BUS")
    closed = _in_service(branch_rows, branch_rows.numbers("BR_STATUS") != 0, bus_rows, "F_BUS", "T_BUS")
    linked = _in_service(dcline_rows, dcline_rows.numbers("BR_STATUS") > 0, bus_rows, "F_BUS", "T_BUS")
    connected = bus_rows.integers("BUS_TYPE") != BUS_TYPES["NONE"]
    kept = {"buses": connected, "generators": running, "branches": closed, "DC lines": linked}
    if dropped := [f"{(~used).sum()} of {len(used)} {kind}" for kind, used in kept.items() if not used.all()]:
        notes.append(f"Out of service or isolated, and left out: {', '.join(dropped)}.")

    branches = _branches(branch_rows.where(closed))
    buses = _buses(bus_rows.where(connected), branches, notes)
    generators, cost_lines = _generators(gen_rows.where(running), len(running), notes)
    dclines, dcline_cost_lines = _dclines(dcline_rows.where(linked), len(linked), notes)
    units = unit_ids(gen_rows)
    return Case(
        name=path.resolve().name if file.parts else path.stem,
        sha256=_sha256(file),
        base_mva=_base_mva(file),
        notes=tuple(notes),
        idle_generators=tuple((np.flatnonzero(~running) + 1).tolist()),
        idle_units=tuple(
            zip(gen_rows.integers("GEN_BUS")[~running].tolist(), units[~running].tolist(), strict=True)
        ),
        idle_branches=_idle_branches(branch_rows, ~closed),
        isolated_buses=tuple(bus_rows.integers("BUS_I")[~connected].tolist()),
        isolated_areas=tuple(sorted(_areas(bus_rows.where(~connected)) - set(buses.area.tolist()))),
        buses=buses.assign(name=names(bus_rows)[connected]),
        generators=generators.assign(unit=units[running], name=names(gen_rows)[running]),
        cost_lines=cost_lines,
        branches=branches.assign(circuit=circuit_ids(branch_rows)[closed], name=names(branch_rows)[closed]),
        dclines=dclines,
        dcline_cost_lines=dcline_cost_lines,
    )


def _idle_branches(rows: Rows, idle: np.ndarray) -> tuple[tuple[int, int, int, str], ...]:
    columns = rows.positions + 1, rows.integers("F_BUS"), rows.integers("T_BUS"), circuit_ids(rows)
    return tuple(zip(*(column[idle].tolist() for column in columns), strict=True))


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _sha256(file: CaseFile) -> str:
    """The file's own hash. If it builds on others, the hash of its and their hashes in a row.

    A folder's is that of the list that `sha256sum` prints for its tables.
    """
    if file.parts:
        return hashlib.sha256(
            "".join(f"{_digest(part)}  {part.name}\n" for part in file.parts).encode()
        ).hexdigest()
    digests = "".join(map(_digest, (file.path, *file.bases)))
    return hashlib.sha256(digests.encode()).hexdigest() if file.bases else digests


def _check_is_case(file: CaseFile) -> None:
    for name in ("baseMVA", "bus", "gen", "branch"):
        if name not in file.fields:
            raise InputError(f"{file.path}: defines no mpc.{name}. Give a MATPOWER case file, or add it.")


def _base_mva(file: CaseFile) -> float:
    file.require_known("baseMVA")
    base = file.matrix("baseMVA", 1)
    if base.size != 1 or not 0 < base.item() < np.inf:
        raise file.error("baseMVA", "is not one positive number. Give one, such as 100.")
    return float(base.item())


def _bus_rows(file: CaseFile) -> Rows:
    rows = Rows.of(file, "bus", BUS, "VMIN")
    ids, types = rows.integers("BUS_I"), rows.integers("BUS_TYPE")
    rows.refuse(pd.Index(ids).duplicated(), lambda row: f"bus {ids[row]} is listed twice. Renumber one.")
    rows.refuse((types < 1) | (types > 4), lambda row: f"BUS_TYPE is {types[row]}. Give 1, 2, 3 or 4.")
    if (types == BUS_TYPES["NONE"]).all():
        raise file.error("bus", "has no bus in service. Add one of type 1, 2 or 3.")
    return rows


def _in_service(rows: Rows, switched_on: np.ndarray, bus_rows: Rows, *bus_columns: str) -> np.ndarray:
    for column in bus_columns:
        types = _bus_types(rows, column, bus_rows)
        switched_on = switched_on & (types != BUS_TYPES["NONE"])
    return switched_on


def _bus_types(rows: Rows, column: str, bus_rows: Rows) -> np.ndarray:
    ids = rows.integers(column)
    found = pd.Index(bus_rows.integers("BUS_I")).get_indexer(ids)
    rows.refuse(found < 0, lambda row: f"{column} {ids[row]} is not in mpc.bus. Correct it, or add that bus.")
    return np.asarray(bus_rows.integers("BUS_TYPE")[found])


def _buses(rows: Rows, branches: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    ids = rows.integers("BUS_I")
    island = islands(ids, branches)
    marked = rows.integers("BUS_TYPE") == BUS_TYPES["REF"]
    # Each island balances, so flows do not depend on the choice: its first marked bus, or else its first.
    order = np.argsort(~marked, kind="stable")
    references = order[np.unique(island[order], return_index=True)[1]]
    if len(references) > 1:
        notes.append(f"The grid has {len(references)} islands, and each balances by itself.")
    if spare := marked.sum() - marked[references].sum():
        notes.append(f"{spare} reference bus(es) share an island with another, and count as ordinary buses.")
    return pd.DataFrame(
        {
            "bus": ids,
            "island": island,
            "is_reference": np.isin(np.arange(len(ids)), references),
            "area": rows.integers("BUS_AREA"),
            "base_kv": rows.numbers("BASE_KV"),
            "load_mw": rows.numbers("PD"),
            "shunt_mw": rows.numbers("GS"),
            "holds_voltage": rows.integers("BUS_TYPE") != BUS_TYPES["PQ"],
            **_ac_columns(rows, "buses"),
        }
    )


def _ac_columns(rows: Rows, table: str) -> dict[str, np.ndarray]:
    return {name: rows.values[:, rows.columns[column] - 1] for name, column in AC_COLUMNS[table].items()}


def _areas(rows: Rows) -> set[int]:
    """Nothing is required of an isolated bus's columns."""
    return {int(area) for area in rows.values[:, BUS["BUS_AREA"] - 1].tolist() if area.is_integer()}


def _branches(rows: Rows) -> pd.DataFrame:
    tap, rate = rows.numbers("TAP"), rows.numbers("RATE_A", infinite=True)
    rows.refuse(rate < 0, lambda row: f"RATE_A is {rate[row]:g}. Give a positive limit, or 0 for none.")
    low, high = _limits(rows, "ANGMIN", "ANGMAX")
    unlimited = (low == 0) & (high == 0)
    branches = pd.DataFrame(
        {
            "branch": rows.positions + 1,
            "from_bus": rows.integers("F_BUS"),
            "to_bus": rows.integers("T_BUS"),
            "reactance_pu": rows.numbers("BR_X") * np.where(tap == 0, 1, tap),
            "shift_rad": np.radians(rows.numbers("SHIFT")),
            "rate_mw": np.where(rate == 0, np.inf, rate),
            "rate_b_mw": rows.values[:, BRANCH["RATE_B"] - 1],
            "rate_c_mw": rows.values[:, BRANCH["RATE_C"] - 1],
            "angle_min_rad": np.where(unlimited | (low <= -360), -np.inf, np.radians(low)),
            "angle_max_rad": np.where(unlimited | (high >= 360), np.inf, np.radians(high)),
            "tap": np.where(tap == 0, 1, tap),
            **_ac_columns(rows, "branches"),
        }
    )
    _check_ties(rows, branches)
    return branches


def _check_ties(rows: Rows, branches: pd.DataFrame) -> None:
    """A branch of zero reactance fixes the angle across it, and carries whatever balances its ends."""
    is_tie = (branches.reactance_pu == 0).to_numpy()
    ties = branches[is_tie]
    rows.where(is_tie).refuse(
        closes_loop(ties),
        lambda _: (
            "closes a loop of branches with zero reactance, so the flow around it is undefined. "
            "Give one of them its reactance, or take it out of service."
        ),
    )
    rows.where(is_tie).refuse(
        ~ties.shift_rad.between(ties.angle_min_rad, ties.angle_max_rad).to_numpy(),
        lambda _: "has zero reactance, so the angle across it is SHIFT, which its limits forbid. Widen them.",
    )


def _limits(rows: Rows, lower: str, upper: str) -> tuple[np.ndarray, np.ndarray]:
    low, high = rows.numbers(lower, infinite=True), rows.numbers(upper, infinite=True)
    rows.refuse(
        (low > high) | (low == np.inf) | (high == -np.inf),
        lambda row: f"nothing lies between {lower} {low[row]:g} and {upper} {high[row]:g}. Correct one.",
    )
    return low, high


def _generators(rows: Rows, listed: int, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    costs = rows.file.matrix("gencost", COST["NCOST"])
    has_cost = ~np.isin(rows.positions, rows.file.unpriced) & bool(len(costs))
    costs = costs if len(costs) else np.tile(_FREE, (listed, 1))
    if len(costs) not in (listed, 2 * listed):  # a second half prices reactive power
        raise rows.file.error("gencost", f"has {len(costs)} rows for {listed} generators. Give one for each.")
    quadratic, lines = read_costs(rows, "gencost", costs, "generator", notes)
    low, high = _limits(rows, "PMIN", "PMAX")
    ramp = rows.numbers("RAMP_30", infinite=True)
    rows.refuse(ramp < 0, lambda row: f"RAMP_30 is {ramp[row]:g}. Give a positive limit, or 0 for none.")
    shorter_ramps = rows.values[:, GEN["RAMP_AGC"] - 1 : GEN["RAMP_10"]]
    generators = {
        "generator": rows.positions + 1,
        "bus": rows.integers("GEN_BUS"),
        "min_mw": low,
        "max_mw": high,
        "initial_mw": rows.values[:, GEN["PG"] - 1],
        "ramp_30_mw": np.where(np.isinf(ramp), 0.0, ramp),
        "ramp_30_repeats": (ramp > 0) & (shorter_ramps == ramp[:, None]).any(axis=1),
        "cost_quadratic": quadratic,
        "has_cost": has_cost,
        "start_cost": costs[rows.positions, COST["STARTUP"] - 1].astype(float),
        "stop_cost": costs[rows.positions, COST["SHUTDOWN"] - 1].astype(float),
        **_ac_columns(rows, "generators"),
    }
    return pd.DataFrame(generators), lines


def _dclines(rows: Rows, listed: int, notes: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    costs = rows.file.matrix("dclinecost", COST["NCOST"])
    if len(costs) not in (0, listed):
        raise rows.file.error(
            "dclinecost", f"has {len(costs)} rows for {listed} DC lines. Give one for each."
        )
    costs = costs if len(costs) else np.tile(_FREE, (listed, 1))
    quadratic, lines = read_costs(rows, "dclinecost", costs, "dcline", notes)
    low, high = _limits(rows, "PMIN", "PMAX")
    dclines = {
        "dcline": rows.positions + 1,
        "from_bus": rows.integers("F_BUS"),
        "to_bus": rows.integers("T_BUS"),
        "min_mw": low,
        "max_mw": high,
        "loss_mw": rows.numbers("LOSS0"),
        "loss_fraction": rows.numbers("LOSS1"),
        "cost_quadratic": quadratic,
    }
    return pd.DataFrame(dclines), lines
