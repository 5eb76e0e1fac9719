"""PyPSA's CSV folders.

These are plain tables, read as all others are. powerio is not used: it gives a line of a standard type
zero reactance, and passes over `s_max_pu`, both without a word.
"""

import math
from pathlib import Path

from battopf.errors import InputError
from battopf.files.named_rows import NamedRow
from battopf.grid.case_file import CaseFile
from battopf.grid.columns import BUS_TYPES
from battopf.grid.formats.detect import folder_tables
from battopf.grid.formats.matrices import Element, Matrices, polynomial_cost
from battopf.grid.formats.pypsa_tables import Folder
from battopf.study.bus_names import bus_numbers

_BASE_MVA = 100.0
_BATTERY = "List it under `batteries` in the study, and remove it here."
_REFUSED = {
    "storage_units": ("storage unit", _BATTERY),
    "stores": ("store", _BATTERY),
    "processes": ("process", "Remove it to solve without."),
    "global_constraints": ("global constraint", "Remove it to solve without."),
    "investment_periods": ("investment period", "Export the network of one period."),
}
_CONTROLS = {"pv": BUS_TYPES["PV"], "slack": BUS_TYPES["REF"]}
_LEFT_OUT = {
    "committable": "is not read, nor are its times and start costs, which go under generators.commitment",
    **dict.fromkeys(("ramp_limit_up", "ramp_limit_down", "stand_by_cost"), "is not modelled"),
}


def read_pypsa(path: Path) -> CaseFile:
    if not (path / "buses.csv").is_file():
        raise InputError(
            f"{path}: has no buses.csv. Give a case file, or a folder from export_to_csv_folder."
        )
    folder = Folder(path)
    for table, (kind, fix) in _REFUSED.items():
        for row in filter(_is_active, folder.rows(table)):
            raise row.error(f"battopf does not model PyPSA's {kind} {row.text('name')!r}. {fix}")
    grid = _Grid(folder)
    if folder.varying:
        grid.notes.append(
            f"Only the first snapshot is used of {', '.join(folder.varying)}. "
            "Give values by period under `load` and `generators` in the study."
        )
    if unread := list(folder.unread()):
        grid.notes.append(f"Not used: {', '.join(unread)}.")
    return grid.case_file(tuple(folder_tables(path)))


def _is_active(row: NamedRow) -> bool:
    return row.flag("active", True)


class _Grid(Matrices):
    def __init__(self, folder: Folder) -> None:
        super().__init__(folder.path, _BASE_MVA)
        self._bus_rows = {row.text("name"): row for row in folder.rows("buses")}
        self._numbers = bus_numbers(list(self._bus_rows))
        self._add_buses()
        self._add_demand(folder.rows("loads"), folder.rows("shunt_impedances"))
        units = folder.rows("generators")
        # PyPSA writes no column that holds only defaults, so a grid without prices has neither.
        is_priced = any(key.startswith("marginal_cost") for row in units for key in row.cells)
        self.generators = [self._generator(row, is_priced) for row in units]
        for table, build in (("line", self._line), ("transformer", self._transformer)):
            types = {row.text("name"): row for row in folder.rows(f"{table}_types")}
            self.branches += [build(row, self._type(row, types)) for row in folder.rows(f"{table}s")]
        self.dclines = [self._link(row) for row in folder.rows("links")]

    def _add_buses(self) -> None:
        for name, row in self._bus_rows.items():
            number, area = self._numbers[name], row.text("area").removesuffix(".0")
            values = {"BASE_KV": row.positive("v_nom", 1), "VM": row.number("v_mag_pu_set", 1)}
            values |= {"VMIN": row.number("v_mag_pu_min", 0), "VMAX": row.number("v_mag_pu_max", 0)}
            values["BUS_AREA"] = int(area) if area.isdecimal() else 1
            self.add_bus(number, row.place, "" if name == str(number) else name, **values)
        if named := [bus for bus in self.buses.values() if bus.name]:
            self.notes.append(
                f"Buses named by text are numbered in their order, from {named[0].values['BUS_I']} "
                f"({named[0].name!r}). A study may give the name or the number."
            )

    def _bus_of(self, row: NamedRow, column: str = "bus") -> int:
        if (name := row.text(column)) not in self._numbers:
            raise row.error(f"{column} {name!r} is not in buses.csv. Correct it, or add that bus.")
        return self._numbers[name]

    def _add_demand(self, loads: list[NamedRow], shunts: list[NamedRow]) -> None:
        for row in filter(_is_active, loads):
            taken = -row.number("sign", -1)
            amounts = {"PD": taken * row.number("p_set", 0), "QD": taken * row.number("q_set", 0)}
            self.add_at_bus(self._bus_of(row), row.place, **amounts)
        for row in filter(_is_active, shunts):
            square_kv = self.bus(self._bus_of(row), row.place)["BASE_KV"] ** 2
            amounts = {"GS": square_kv * row.number("g", 0), "BS": square_kv * row.number("b", 0)}
            self.add_at_bus(self._bus_of(row), row.place, **amounts)
        for kind, rows in (("load", loads), ("shunt", shunts)):
            for row in (row for row in rows if not _is_active(row)):
                self.remark(kind, f"{kind}s", row.text("name"), "Not active, and left out")

    def _capacity(self, row: NamedRow, column: str) -> float:
        if _is_active(row) and row.flag(f"{column}_extendable", False):
            raise row.error(
                f"{row.text('name')!r} is extendable, and battopf plans no expansion. "
                f"Set {column}_extendable to False, or call optimize.fix_optimal_capacities."
            )
        return row.number(column, 0)

    def _dispatch(self, row: NamedRow, kind: str) -> Element:
        """What generators and links share: a range, and a price."""
        name, capacity_mw = row.text("name"), self._capacity(row, "p_nom")
        least, most = row.number("p_min_pu", 0), row.number("p_max_pu", 1)
        values = {"PMIN": least and least * capacity_mw, "PMAX": most and most * capacity_mw}
        for column, why in _LEFT_OUT.items() if _is_active(row) else ():
            if row.text(column).lower() not in ("", "false", "0", "0.0"):
                self.remark(kind, f"{kind}s", name, f"{column} {why}")
        if _is_active(row) and row.number("p_set", 0):
            self.remark(kind, f"{kind}s", name, "Dispatched within its range, and not held at p_set")
        cost = polynomial_cost(row.number("marginal_cost_quadratic", 0), row.number("marginal_cost", 0), 0)
        return Element(row.place, values, name, name, cost)

    def _generator(self, row: NamedRow, is_priced: bool) -> Element:
        for column, default in (("sign", 1), ("e_sum_min", -math.inf), ("e_sum_max", math.inf)):
            if _is_active(row) and row.number(column, default) != default:
                raise row.error(f"battopf does not model a generator's {column}. Leave it at {default:g}.")
        made, number = self._dispatch(row, "generator"), self._bus_of(row)
        bus, q_mvar = self.bus(number, row.place), row.number("q_set", 0)
        made.values |= {"GEN_BUS": number, "GEN_STATUS": _is_active(row), "PG": row.number("p_set", 0)}
        made.values |= {"QG": q_mvar, "VG": bus["VM"]}
        if kind := _CONTROLS.get(row.text("control").lower()):
            bus["BUS_TYPE"] = max(kind, bus.get("BUS_TYPE", kind))
            made.values |= {"QMIN": row.number("q_min", -math.inf), "QMAX": row.number("q_max", math.inf)}
        else:
            made.values |= {"QMIN": q_mvar, "QMAX": q_mvar}
        made.cost = made.cost if is_priced else None
        return made

    def _link(self, row: NamedRow) -> Element:
        made, efficiency = self._dispatch(row, "link"), row.number("efficiency", 1)
        if _is_active(row) and (row.text("bus2") or row.number("delay", 0) or not 0 < efficiency <= 1):
            raise row.error(
                f"the link {made.name!r} is no DC line: those join two buses at once, with an efficiency up "
                "to 1. Remove it to solve without."
            )
        if made.values["PMIN"] < 0 and efficiency < 1:
            self.remark("link", "links", made.name, "Loses power both ways, where PyPSA gains it in reverse")
        made.values |= {"F_BUS": self._bus_of(row, "bus0"), "T_BUS": self._bus_of(row, "bus1")}
        made.values |= {"BR_STATUS": _is_active(row), "LOSS1": 1 - efficiency}
        return made

    def _type(self, row: NamedRow, types: dict[str, NamedRow]) -> NamedRow | None:
        name = row.text("type")
        if name and name not in types:
            if not row.number("x", 0):
                raise row.error(
                    f"the folder does not define the type {name!r}. "
                    "Export again, with export_to_csv_folder(..., export_standard_types=True)."
                )
            what = "Used with the r, x and b that stand beside a type that the folder does not define"
            self.remark("branch", "branches", row.text("name"), what)
        return types.get(name)

    def _branch(self, row: NamedRow, rating_mva: float, **values: float) -> Element:
        name, ends = row.text("name"), (self._bus_of(row, "bus0"), self._bus_of(row, "bus1"))
        if _is_active(row) and (carrier := self._bus_rows[row.text("bus0")].text("carrier")) == "DC":
            raise row.error(
                f"{name!r} is part of a meshed {carrier} grid, which battopf does not model. Use links."
            )
        limit_mw, angle = rating_mva * row.number("s_max_pu", 1), min(row.number("v_ang_max", 360), 360)
        if not limit_mw and _is_active(row):
            what = (
                "Taken to have no limit, since s_nom or s_max_pu is 0. To take one out, set active to False"
            )
            self.remark("branch", "branches", name, what)
        values |= {"F_BUS": ends[0], "T_BUS": ends[1], "RATE_A": limit_mw, "BR_STATUS": _is_active(row)}
        values |= {"RATE_B": row.number("rateb", 0), "RATE_C": row.number("ratec", 0)}
        return Element(row.place, values | {"ANGMIN": -angle, "ANGMAX": angle}, name)

    def _line(self, row: NamedRow, kind: NamedRow | None) -> Element:
        r_ohm, x_ohm, b_siemens = (row.number(column, 0) for column in "rxb")
        if kind:
            length_km, count = row.number("length", 0), row.positive("num_parallel", 1)
            r_ohm, x_ohm = (kind.number(f"{part}_per_length", 0) * length_km / count for part in "rx")
            farads = 1e-9 * kind.number("c_per_length", 0) * length_km * count
            b_siemens = 2 * math.pi * kind.number("f_nom", 50) * farads
        base_ohm = self.bus(self._bus_of(row, "bus0"), row.place)["BASE_KV"] ** 2 / _BASE_MVA
        values = {"BR_R": r_ohm / base_ohm, "BR_X": x_ohm / base_ohm, "BR_B": b_siemens * base_ohm}
        return self._branch(row, self._capacity(row, "s_nom"), **values)

    def _transformer(self, row: NamedRow, kind: NamedRow | None) -> Element:
        if row.number("phase_shift_min", 0) < row.number("phase_shift_max", 0):
            self.remark(
                "transformer", "transformers", row.text("name"), "Held at phase_shift, and not optimised"
            )
        self._capacity(row, "s_nom")
        source, tap = kind or row, row.positive("tap_ratio", 1)
        r_pu, x_pu, b_pu = (row.number(column, 0) for column in "rxb")
        if kind:
            count, real, iron = row.positive("num_parallel", 1), kind.number("vscr", 0), kind.number("pfe", 0)
            r_pu, x_pu = real / 100 / count, _other_leg(kind.number("vsc"), real) / 100 / count
            b_pu = -count * _other_leg(kind.number("i0", 0) / 100, iron / 1000 / kind.positive("s_nom"))
            steps = row.number("tap_position", 0) - kind.number("tap_neutral", 0)
            tap = 1 + steps * kind.number("tap_step", 0) / 100
        rating_mva = source.positive("s_nom")
        to_base = _BASE_MVA / rating_mva
        if source.number("tap_side", 0):  # MATPOWER's tap is at the first bus
            to_base, tap = to_base * tap**2, 1 / tap
        values = {"BR_R": r_pu * to_base, "BR_X": x_pu * to_base, "BR_B": b_pu / to_base}
        return self._branch(row, rating_mva, TAP=tap, SHIFT=source.number("phase_shift", 0), **values)


def _other_leg(hypotenuse: float, leg: float) -> float:
    return math.sqrt(max(hypotenuse**2 - leg**2, 0))
