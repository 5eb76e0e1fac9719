"""PSS/E RAW, revisions 32 to 35."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from battopf.errors import InputError
from battopf.grid.case_file import CaseFile
from battopf.grid.columns import BUS_TYPES
from battopf.grid.formats import powerio_network as convert
from battopf.grid.formats.matrices import Element, Matrices
from battopf.grid.formats.powerio_network import Record
from battopf.grid.formats.psse_sections import Line, Sections, read_sections

_READ = (
    *("BUS", "LOAD", "FIXED SHUNT", "GENERATOR", "BRANCH", "SYSTEM SWITCHING DEVICE", "TRANSFORMER"),
    *("TWO-TERMINAL DC", "IMPEDANCE CORRECTION", "SWITCHED SHUNT"),
)
_NO_LIMIT = 9999.0  # what PSS/E takes for a generator's limit that the record leaves out


def read_psse(path: Path) -> CaseFile:
    convert.require_powerio(path)
    raw = read_sections(path)
    network, findings = convert.read_network(raw.text(*_READ), "psse", path)
    grid = Matrices(path, network["base_mva"])
    _review_unread(raw, grid)
    grid.notes += [f"{text}." for code, text in findings if not code.endswith("RETAINED_SOURCE_ONLY")]
    for bus, line in _paired(network["buses"], raw.lines["BUS"], path):
        grid.add_bus(bus["id"], line.place, (bus.get("name") or "").strip(), **convert.bus_values(bus))
    convert.add_demand(grid, network)
    for unit, line in _paired(network["generators"], raw.lines["GENERATOR"], path):
        grid.generators.append(_generator(unit, line, raw.revision, grid))
    _add_branches(raw, network, grid)
    for record, line in _paired(network["hvdc"], raw.lines["TWO-TERMINAL DC"][::3], path):
        grid.dclines.append(_scheduled(record, line, grid))
    return grid.case_file()


def _paired(records: list[Record], lines: list[Line], path: Path) -> Iterator[tuple[Record, Line]]:
    if len(records) != len(lines):
        raise InputError(
            f"{lines[0].place if lines else path}: {len(records)} of the {len(lines)} records from here on "
            "can be read. Check that each is whole, or export the grid again."
        )
    return zip(records, lines, strict=True)


def _generator(unit: Record, line: Line, revision: int, grid: Matrices) -> Element:
    made = convert.generator(unit, line.place)
    made.key = line.field(1, "1")
    most = 17 if revision >= 35 else 16  # NREG comes in before it
    for column, position, sign in (
        ("QMAX", 4, 1),
        ("QMIN", 5, -1),
        ("PMAX", most, 1),
        ("PMIN", most + 1, -1),
    ):
        if not line.field(position):
            made.values[column] = sign * _NO_LIMIT
    if made.values["PMAX"] == _NO_LIMIT or made.values["PMIN"] == -_NO_LIMIT:
        what = f"PT or PB is PSS/E's default of ±{_NO_LIMIT:g} MW, which is used as a limit"
        grid.remark("generator", "generators", len(grid.generators) + 1, what)
    if unit.get("regulated_bus") not in (None, unit["bus"]):  # VS is then another bus's voltage
        made.values["VG"] = grid.bus(unit["bus"], line.place)["VM"]
    return made


def _add_branches(raw: Sections, network: Record, grid: Matrices) -> None:
    """Lines and two-winding transformers, then the windings of three-winding ones, then switches."""
    transformers = list(_transformer_records(raw.lines["TRANSFORMER"]))
    two, three = ([lines for lines in transformers if len(lines) == count] for count in (4, 5))
    firsts = [*raw.lines["BRANCH"], *(lines[0] for lines in two)]
    records = [None] * len(raw.lines["BRANCH"]) + two
    for (record, line), lines in zip(_paired(network["branches"], firsts, grid.path), records, strict=True):
        made = convert.branch(record, line.place)
        made.key, made.name = line.field(3 if lines else 2, "1"), made.name.strip()
        _move_end_shunts(made, record.get("charging") or {}, grid)
        if lines:
            _correct_impedance(made, record["extras"].get("impedance_correction"), _ratio(lines, grid))
        grid.branches.append(made)
    for record, line in _paired(network["transformers_3w"], [lines[0] for lines in three], grid.path):
        _add_star(record.get("value", record), line, grid)
    lines = raw.lines.get("SYSTEM SWITCHING DEVICE", [])
    switches = [_switch(record, line) for record, line in _paired(network["switches"], lines, grid.path)]
    grid.open_spare_switches(switches)
    grid.branches += switches


def _transformer_records(lines: list[Line]) -> Iterator[list[Line]]:
    at = 0
    while at < len(lines):
        count = 5 if lines[at].number(2) else 4
        yield lines[at : at + count]
        at += count


def _move_end_shunts(branch: Element, charging: Record, grid: Matrices) -> None:
    """MATPOWER's branch has equal halves. Conductances are losses, which the DC model leaves out."""
    values, at_from, at_to = branch.values, charging.get("b_fr", 0), charging.get("b_to", 0)
    if at_from != at_to and values["BR_STATUS"]:
        values["BR_B"] = 2 * at_to
        extra_mvar = grid.base_mva * (at_from - at_to) / (values["TAP"] or 1) ** 2
        grid.add_at_bus(int(values["F_BUS"]), branch.place, BS=extra_mvar)


def _ratio(lines: list[Line], grid: Matrices) -> float:
    """WINDV1 per unit of its bus's voltage, by which an impedance correction is looked up."""
    first, winding = lines[0], lines[2]
    base_kv = grid.bus(int(first.number(0)), first.place)["BASE_KV"] or 1
    by_code = {2: winding.number(0, base_kv), 3: winding.number(0, 1) * (winding.number(1) or base_kv)}
    return by_code.get(int(first.number(4, 1)), winding.number(0, 1) * base_kv) / base_kv


def _correct_impedance(branch: Element, table: Record | None, ratio: float) -> None:
    if table:
        values, points = branch.values, table["points"]
        factor = np.interp(
            values["SHIFT"] if table["variable"] == "angle" else ratio,
            [point["value"] for point in points],
            [complex(point["factor_re"], point["factor_im"]) for point in points],
        )
        impedance = complex(values["BR_R"], values["BR_X"]) * complex(factor)
        values["BR_R"], values["BR_X"] = impedance.real, impedance.imag


def _add_star(record: Record, line: Line, grid: Matrices) -> None:
    """A three-winding transformer, as a branch from each of its buses to a new one."""
    windings, extras = record["windings"], record["extras"]
    name = (record.get("name") or "").strip() or "-".join(str(winding["bus"]) for winding in windings)
    closed = [record["in_service"] and on for on in extras.get("winding_in_service", [True] * 3)]
    star = grid.add_inner_bus(line.place, f"{name} star point", windings[0]["bus"])
    grid.buses[star].values["VM"] = record["star_vm"]
    if any(closed):
        grid.add_at_bus(star, line.place, BS=grid.base_mva * record["mag_b"])
    else:
        grid.buses[star].values["BUS_TYPE"] = BUS_TYPES["NONE"]
    between = [complex(pair["r"], pair["x"]) for pair in record["z"]]  # 1-2, 2-3 and 3-1
    for at, winding in enumerate(windings):
        own = (between[at] + between[at - 1] - between[at - 2]) / 2
        values = {"F_BUS": winding["bus"], "T_BUS": star, "BR_R": own.real, "BR_X": own.imag}
        values |= {"TAP": winding["tap"], "SHIFT": winding["shift"], "BR_STATUS": closed[at]}
        made = Element(line.place, values | convert.ratings(winding), f"{name} winding {at + 1}")
        made.key = line.field(3, "1")
        _correct_impedance(made, extras.get("impedance_correction", [None] * 3)[at], winding["tap"])
        grid.branches.append(made)
    what = "Modelled as three branches to a new bus, numbered after the file's own"
    grid.remark("three-winding transformer", "three-winding transformers", name, what)


def _switch(record: Record, line: Line) -> Element:
    values = {"F_BUS": record["from"], "T_BUS": record["to"], "BR_STATUS": record["closed"]}
    values |= {"BR_X": line.number(3), "RATE_A": record.get("thermal_rating") or 0}
    values |= {
        "RATE_B": record["extras"].get("psse_rate2", 0),
        "RATE_C": record["extras"].get("psse_rate3", 0),
    }
    name = record["extras"].get("psse_name") or f"{record['from']}-{record['to']}"
    return Element(line.place, values, name.strip(), line.field(2, "1"))


def _scheduled(record: Record, line: Line, grid: Matrices) -> Element:
    made = convert.dcline(record, line.place)
    made.name = line.field(0)
    made.values |= {"PMIN": record["pf"], "PMAX": record["pf"], "LOSS0": record["pf"] - record["pt"]}
    if record["in_service"]:
        grid.remark("DC line", "DC lines", made.name, "Held at the scheduled power, since RAW gives no range")
    return made


def _review_unread(raw: Sections, grid: Matrices) -> None:
    """What carries real power is refused while it is in service. The rest is noted."""
    for kind, line, in_service in _unmodelled(raw):
        name = line.field(0)
        if in_service:
            raise InputError(
                f"{line.place}: battopf does not model the {kind} {name!r}. "
                "Take it out of service, and put its power in as loads or generators."
            )
        grid.remark(
            kind, re.sub("line|device|machine", r"\g<0>s", kind), name, "Left out, and carrying no real power"
        )
    if raw.lines["SUBSTATION"]:
        grid.notes.append("Substations' nodes and breakers are not used: the bus and branch records decide.")


def _unmodelled(raw: Sections) -> Iterator[tuple[str, Line, bool]]:
    for line in raw.lines["VSC DC LINE"][::3]:
        yield "VSC DC line", line, line.number(1, 1) != 0
    lines, at = raw.lines["MULTI-TERMINAL DC"], 0
    while at < len(lines):
        yield "multi-terminal DC line", lines[at], lines[at].number(4) != 0
        at += 1 + sum(max(0, int(lines[at].number(count))) for count in (1, 2, 3))
    for line in raw.lines["FACTS DEVICE"]:
        is_series = line.number(2) != 0
        yield f"{'series' if is_series else 'shunt'} FACTS device", line, is_series and line.number(3, 1) != 0
    for line in raw.lines["INDUCTION MACHINE"]:
        yield "induction machine at bus", line, line.number(2, 1) != 0
    for line in raw.lines["GNE DEVICE"][:1]:
        yield "GNE device", line, True
