"""pandapower's JSON. Buses are numbered by their index, as pandapower's own tables refer to them."""

import math
from pathlib import Path

from battopf.grid.case_file import CaseFile
from battopf.grid.columns import BUS_TYPES
from battopf.grid.formats import powerio_network as convert
from battopf.grid.formats.matrices import Element, Matrices, polynomial_cost
from battopf.grid.formats.pandapower_equivalents import rewrite_elements, short_circuit_percent
from battopf.grid.formats.pandapower_tables import Net, Row, read_net
from battopf.grid.formats.powerio_network import Record

_OFFSET = -1  # powerio counts buses from 1
_UNITS = ("gen", "ext_grid", "sgen")  # in powerio's order
_BY_POWERIO = ("bus", "load", "shunt", "line", "trafo", "dcline", "poly_cost", "pwl_cost", *_UNITS)
_BY_OWN_CODE = ("switch", "impedance", "trafo3w", "ward", "xward", "motor")
_NO_REAL_POWER = ("svc", "ssc", "controller", "protection")
_SWITCH_R_PER_X = 2  # pandapower's default for a switch that has an impedance


def read_pandapower(path: Path) -> CaseFile:
    convert.require_powerio(path)
    net = read_net(path)
    notes = _review(net)
    rewrite_elements(net)
    network, findings = convert.read_network(net.text(*_BY_POWERIO), "pandapower-json", path)
    grid = Matrices(path, network["base_mva"], notes)
    grid.notes += [f"{text}." for code, text in findings if not code.endswith("TABLE_UNSUPPORTED")]
    for bus, row in zip(network["buses"], net["bus"], strict=True):
        values = convert.bus_values(bus) | {"BUS_AREA": _area(row)}
        values |= {"VMIN": row.number("min_vm_pu", 0), "VMAX": row.number("max_vm_pu", 0)}
        grid.add_bus(row.index, row.place, row.name, **values)
    convert.add_demand(grid, network, _OFFSET)
    for unit, row in zip(network["generators"], [row for kind in _UNITS for row in net[kind]], strict=True):
        grid.generators.append(_generator(unit, row, grid))
    _add_branches(net, network, grid)
    for record, row in zip(network["hvdc"], net["dcline"], strict=True):
        grid.dclines.append(_dcline(record, row, grid))
    for row in net["trafo3w"]:
        what = "Modelled as three branches to a new bus, numbered after the file's own"
        grid.remark("three-winding transformer", "three-winding transformers", row.name or row.label, what)
    for row in net["xward"]:
        what = "Modelled as a load and a shunt, without the voltage source"
        grid.remark("extended ward", "extended wards", row.name or row.label, what)
    return grid.case_file()


def _review(net: Net) -> list[str]:
    """Refuse what would change the flows or the cost if it were left out. Returns notes on the rest."""
    unused = [table for table, rows in net.tables.items() if rows and table not in _BY_POWERIO + _BY_OWN_CODE]
    for table in unused:
        for row in net[table]:
            if "in_service" in row.cells and row.in_service and table not in _NO_REAL_POWER:
                fix = "List it under `batteries` in the study, and take" if table == "storage" else "Take"
                raise row.error(f"battopf does not model pandapower's {table}. {fix} it out of service.")
    for table in ("trafo", "trafo3w", "shunt", "load"):
        for row in (row for row in net[table] if row.in_service):
            _refuse_settings(row, table)
    priced = {(row.get("et"), row.get("element")): row for row in (*net["poly_cost"], *net["pwl_cost"])}
    for row in net["dcline"]:
        if row.in_service and (cost := priced.get(("dcline", row.index))):
            raise cost.error(f"the cost of {row.label} cannot be read. Remove this row to solve without it.")
    return [f"Not used: the table{'s' * (len(unused) > 1)} {', '.join(unused)}."] if unused else []


def _refuse_settings(row: Row, table: str) -> None:
    if table == "load" and row.get("controllable"):
        raise row.error("battopf does not dispatch loads. Set controllable to False, or use a negative sgen.")
    for column in ("tap_dependency_table", "tap_dependent_impedance", "step_dependency_table"):
        if row.get(column):
            raise row.error(
                f"battopf reads no characteristics. Write in its present values, and unset {column}."
            )
    if row.get("tap2_pos") not in (None, row.get("tap2_neutral")):
        raise row.error(
            "battopf reads one tap changer. Write the second into the rated voltages and the shift."
        )


def _area(bus: Row) -> float:
    zone = str(bus.get("zone", "")).removesuffix(".0")
    return int(zone) if zone.isdecimal() else 1


def _generator(unit: Record, row: Row, grid: Matrices) -> Element:
    """As in pandapower's optimal power flow, a `gen` moves unless told not to, and an `sgen` only if told."""
    made, kind = convert.generator(unit, row.place, _OFFSET), row.label.split()[0]
    made.name, made.key = row.name, row.label
    values = made.values
    is_slack = kind == "ext_grid" or row.get("slack", False)
    moves = row.get("controllable", kind == "gen")
    if is_slack or (moves and row.get("max_p_mw") is not None):
        values["PMIN"] = row.number("min_p_mw", -math.inf if is_slack else 0)
        values["PMAX"] = row.number("max_p_mw", math.inf)
    else:
        values["PMIN"] = values["PMAX"] = values["PG"]
        made.cost = made.cost or polynomial_cost()
        if row.in_service:
            what = "Held at p_mw, being not controllable or without max_p_mw"
            grid.remark("generator", "generators", row.label, what)
    if kind == "sgen":
        values["QMIN"] = values["QMAX"] = values["QG"]
    elif is_slack and grid.bus(values["GEN_BUS"], row.place)["BUS_TYPE"] == BUS_TYPES["PV"]:
        grid.bus(values["GEN_BUS"], row.place)["BUS_TYPE"] = BUS_TYPES["REF"]
    return made


def _add_branches(net: Net, network: Record, grid: Matrices) -> None:
    """Lines, transformers, the windings of three-winding ones, impedances, and switches between buses."""
    for at, (record, row) in enumerate(zip(network["branches"], [*net["line"], *net["trafo"]], strict=True)):
        made = convert.branch(record, row.place, _OFFSET)
        made.name = row.name or row.label
        if at < len(net["line"]):
            base_kv = grid.bus(made.values["F_BUS"], row.place)["BASE_KV"]
            rating_mva = math.sqrt(3) * base_kv * row.number("max_i_ka", 0)
        else:
            rating_mva = row.positive("sn_mva")
            _as_t_model(made, row)
        allowed = row.number("max_loading_percent", 100) / 100 * row.number("df", 1)
        made.values["RATE_A"] = rating_mva * allowed * row.number("parallel", 1)
        grid.branches.append(made)
    grid.branches += [_impedance(row, grid) for row in net["impedance"]]
    switches = [_switch(row, grid) for row in net["switch"] if row.get("et") == "b"]
    grid.open_spare_switches(switches)
    grid.branches += switches


def _as_t_model(branch: Element, row: Row) -> None:
    """pandapower puts the magnetising branch in the middle of the impedance. This is the equal Π."""
    values, own_pu = branch.values, short_circuit_percent(row) / 100
    iron_pu = row.number("pfe_kw", 0) / 1000 / row.number("sn_mva")
    magnetising_pu = complex(
        iron_pu, -math.sqrt(max((row.number("i0_percent", 0) / 100) ** 2 - iron_pu**2, 0))
    )
    if impedance := complex(values["BR_R"], values["BR_X"]) * (1 + own_pu * magnetising_pu / 4):
        values["BR_R"], values["BR_X"] = impedance.real, impedance.imag
        values["BR_B"] = (own_pu * magnetising_pu / impedance).imag


def _ends(row: Row, grid: Matrices, start: str, end: str) -> dict[str, float]:
    return {
        column: grid.bus(row.get(key), row.place)["BUS_I"]
        for column, key in (("F_BUS", start), ("T_BUS", end))
    }


def _impedance(row: Row, grid: Matrices) -> Element:
    if row.in_service and not math.isclose(row.number("xft_pu"), row.number("xtf_pu")):
        raise row.error(
            "its reactance differs by direction, which no DC model has. Make xtf_pu equal xft_pu."
        )
    to_base = grid.base_mva / row.positive("sn_mva")
    values = {"BR_R": row.number("rft_pu") * to_base, "BR_X": row.number("xft_pu") * to_base}
    values |= {
        "BR_B": (row.number("bf_pu", 0) + row.number("bt_pu", 0)) / to_base,
        "BR_STATUS": row.in_service,
    }
    return Element(row.place, values | _ends(row, grid, "from_bus", "to_bus"), row.name or row.label)


def _switch(row: Row, grid: Matrices) -> Element:
    values = _ends(row, grid, "bus", "element") | {"BR_STATUS": bool(row.get("closed", True))}
    base_ohm = grid.bus(values["F_BUS"], row.place)["BASE_KV"] ** 2 / grid.base_mva
    values["BR_X"] = row.number("z_ohm", 0) / base_ohm / math.hypot(1, _SWITCH_R_PER_X)
    values["BR_R"] = _SWITCH_R_PER_X * values["BR_X"]
    return Element(row.place, values, row.name or row.label)


def _dcline(record: Record, row: Row, grid: Matrices) -> Element:
    made = convert.dcline(record, row.place, _OFFSET)
    made.name = row.name or row.label
    if row.get("max_p_mw") is None:
        made.values["PMIN"] = made.values["PMAX"] = row.number("p_mw")
        grid.remark("DC line", "DC lines", made.name, "Held at p_mw, being without max_p_mw")
    return made
