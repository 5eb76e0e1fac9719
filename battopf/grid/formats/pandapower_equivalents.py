"""The elements that powerio does not read, rewritten as those it does, by pandapower's own definitions."""

import cmath
import math

from battopf.grid.formats.pandapower_tables import Net, Row

_SIDES = ("hv", "mv", "lv")
_TAP_COLUMNS = ("tap_pos", "tap_neutral", "tap_step_percent", "tap_step_degree")
_TAP_KINDS = ("tap_changer_type", "tap_phase_shifter")


def rewrite_elements(net: Net) -> None:
    windings = {row.index: _add_star(net, row) for row in net["trafo3w"]}
    for row in net["trafo"]:
        if "tap_changer_type" in row.cells and not row.get("tap_changer_type"):  # it then has no tap changer
            row.cells["tap_pos"] = row.get("tap_neutral")
    _open_ends(net, windings)
    for row in (*net["ward"], *net["xward"]):
        shared = {"bus": row.get("bus"), "in_service": row.in_service}
        net.append("load", row, p_mw=row.number("ps_mw"), q_mvar=row.number("qs_mvar"), **shared)
        net.append("shunt", row, p_mw=row.number("pz_mw"), q_mvar=row.number("qz_mvar"), step=1, **shared)
    for row in net["motor"]:
        load = row.number("loading_percent", 100) / row.positive("efficiency_percent", 100)
        p_mw = row.number("pn_mech_mw") * load * row.number("scaling", 1)
        q_mvar = p_mw * math.tan(math.acos(min(row.positive("cos_phi"), 1)))
        net.append("load", row, bus=row.get("bus"), in_service=row.in_service, p_mw=p_mw, q_mvar=q_mvar)


def _open_ends(net: Net, windings: dict[int, dict[int, Row]]) -> None:
    """A branch with an open switch at either end carries nothing."""
    by_kind = {
        kind: {row.index: row for row in net[table]} for kind, table in (("l", "line"), ("t", "trafo"))
    }
    for switch in net["switch"]:
        kind, element = switch.get("et"), switch.get("element")
        if kind != "b" and not switch.get("closed", True):
            at_bus = windings.get(element, {}).get(switch.get("bus"))
            if (branch := at_bus if kind == "t3" else by_kind.get(kind, {}).get(element)) is None:
                raise switch.error(
                    f"there is no element {element} of the kind {kind!r}. Correct et or element."
                )
            branch.cells["in_service"] = False


def _add_star(net: Net, row: Row) -> dict[int, Row]:
    """Three two-winding transformers that meet at a new bus. Returns them by their outer buses."""
    name = row.name or row.label
    outer = next((bus for bus in net["bus"] if bus.index == row.get("hv_bus")), None)
    if outer is None:
        raise row.error(f"there is no bus {row.get('hv_bus')}. Correct hv_bus.")
    copied = {column: outer.get(column) for column in ("vn_kv", "zone")}
    star = net.append("bus", row, name=f"{name} star point", in_service=row.in_service, **copied).index
    windings = {}
    for side, impedance in zip(_SIDES, _star_impedances(row), strict=True):
        bus, is_high = row.get(f"{side}_bus"), side == "hv"
        cells = {
            "name": f"{name} {side} winding",
            "hv_bus": bus if is_high else star,
            "lv_bus": star if is_high else bus,
            "sn_mva": row.number(f"sn_{side}_mva"),
            "vn_hv_kv": row.number("vn_hv_kv"),
            "vn_lv_kv": row.number(f"vn_{side}_kv"),
            "vk_percent": math.copysign(abs(impedance), impedance.imag),
            "vkr_percent": impedance.real,
            "shift_degree": row.number(f"shift_{side}_degree", 0),
            "in_service": row.in_service,
            "max_loading_percent": row.get("max_loading_percent"),
            **{column: row.number(column, 0) * is_high for column in ("pfe_kw", "i0_percent")},
            **{column: row.cells[column] for column in _TAP_KINDS if column in row.cells},
        }
        windings[bus] = net.append(
            "trafo", row, **cells, **(_tap(row) if row.get("tap_side") == side else {})
        )
    return windings


def _star_impedances(row: Row) -> list[complex]:
    """In per cent of each winding's own rating. The file gives hv-mv, mv-lv and lv-hv, on the smaller one."""
    ratings = [row.positive(f"sn_{side}_mva") for side in _SIDES]
    between = [
        short_circuit_percent(row, f"_{side}") / min(ratings[at], ratings[at - 2])
        for at, side in enumerate(_SIDES)
    ]
    return [ratings[at] * (between[at] + between[at - 1] - between[at - 2]) / 2 for at in range(3)]


def short_circuit_percent(row: Row, side: str = "") -> complex:
    whole, real = row.number(f"vk{side}_percent"), row.number(f"vkr{side}_percent", 0)
    if abs(real) > abs(whole):
        raise row.error(f"vkr{side}_percent exceeds vk{side}_percent, of which it is a part. Correct one.")
    return complex(real, math.copysign(math.sqrt(whole**2 - real**2), whole))


def _tap(row: Row) -> dict[str, object]:
    tap = {column: row.get(column) for column in _TAP_COLUMNS}
    on_high_side = row.get("tap_side") == "hv"
    if row.get("tap_at_star_point"):  # the same change of ratio, seen from the winding's other end
        step = cmath.rect(row.number("tap_step_percent", 0), math.radians(row.number("tap_step_degree", 0)))
        steps = row.number("tap_pos", 0) - row.number("tap_neutral", 0)
        size, angle = cmath.polar(100 * step / (100 + step * steps))
        tap |= {"tap_step_percent": size, "tap_step_degree": math.degrees(angle) - 180}
        on_high_side = not on_high_side
    return tap | {"tap_side": "hv" if on_high_side else "lv"}
