"""What powerio makes of a file, and its elements in MATPOWER's columns."""

import io
import json
from pathlib import Path
from typing import Any

from battopf.errors import InputError, require_extra
from battopf.grid.columns import BUS_TYPES
from battopf.grid.formats.matrices import Element, Matrices

Record = dict[str, Any]

_BUS_TYPES = {"PQ": "PQ", "PV": "PV", "REF": "REF", "ISOLATED": "NONE"}


def require_powerio(path: Path) -> None:
    require_extra("grids", f"{path}: reading this format")


def read_network(text: str, format_name: str, path: Path) -> tuple[Record, list[tuple[str, str]]]:
    """The network in powerio's own schema, which alone has the names; and its findings, by code."""
    import powerio

    try:
        module = powerio.parse(io.StringIO(text), format=format_name, name=path.name)
        network = json.loads(powerio.serialize(module).text or "")["value"]["data"]
    except powerio.PowerIOError as error:
        problem = str(error).removeprefix(f"{error.code}: ")
        raise InputError(f"{path}: {problem}. Correct that, or export the grid again.") from None
    return network, [(finding.code, finding.message) for finding in module.diagnostics]


def _columns(record: Record, **keys: str) -> dict[str, float]:
    """powerio writes infinities as text."""
    return {column: float(record[key]) for column, key in keys.items()}


def bus_values(bus: Record) -> dict[str, float]:
    values = _columns(bus, BUS_AREA="area", VM="vm", BASE_KV="base_kv", VMAX="vmax", VMIN="vmin")
    return values | {"BUS_TYPE": BUS_TYPES[_BUS_TYPES[bus["kind"]]]}


def add_demand(grid: Matrices, network: Record, id_offset: int = 0) -> None:
    """Loads that vary with voltage count as they are at 1 pu."""
    for kind, keys in (("loads", {"PD": "p", "QD": "q"}), ("shunts", {"GS": "g", "BS": "b"})):
        for each in network[kind]:
            if each["in_service"]:
                grid.add_at_bus(each["bus"] + id_offset, str(grid.path), **_columns(each, **keys))
        if idle := sum(not each["in_service"] for each in network[kind]):
            grid.notes.append(f"Out of service, and left out: {idle} of {len(network[kind])} {kind}.")


def generator(unit: Record, place: str, id_offset: int = 0) -> Element:
    values = _columns(unit, PG="pg", QG="qg", QMAX="qmax", QMIN="qmin", VG="vg", PMAX="pmax", PMIN="pmin")
    values |= {"GEN_BUS": unit["bus"] + id_offset, "GEN_STATUS": unit["in_service"]}
    cost = unit.get("cost")
    row = [cost["model"], 0, 0, cost["ncost"], *map(float, cost["coeffs"])] if cost else None
    return Element(place, values, cost=row)


def branch(record: Record, place: str, id_offset: int = 0) -> Element:
    values = _columns(record, BR_R="r", BR_X="x", BR_B="b", TAP="tap", SHIFT="shift") | ratings(record)
    ends = {"F_BUS": record["from"] + id_offset, "T_BUS": record["to"] + id_offset}
    return Element(place, values | ends | {"BR_STATUS": record["in_service"]}, record.get("name") or "")


def ratings(record: Record) -> dict[str, float]:
    return _columns(record, RATE_A="rate_a", RATE_B="rate_b", RATE_C="rate_c")


def dcline(record: Record, place: str, id_offset: int = 0) -> Element:
    values = _columns(record, PMIN="pmin", PMAX="pmax", LOSS0="loss0", LOSS1="loss1")
    ends = {"F_BUS": record["from"] + id_offset, "T_BUS": record["to"] + id_offset}
    return Element(place, values | ends | {"BR_STATUS": record["in_service"]})
