"""Units of power and speed, and heights, as tables' headers write them."""

import re

from battopf.files.cells import spaced

PER_UNIT = {"pu": 1.0, "%": 0.01}
MW_PER = {"W": 1e-6, "kW": 1e-3, "MW": 1.0, "GW": 1e3}
MWH_PER = {"Wh": 1e-6, "kWh": 1e-3, "MWh": 1.0, "GWh": 1e3}
METRES_PER_SECOND = {"m/s": 1.0, "0.1 m/s": 0.1, "km/h": 1 / 3.6, "knots": 1852 / 3600, "mph": 0.44704}
UNITS_OF = {"power": (*MW_PER, *MWH_PER, *PER_UNIT), "speed": tuple(METRES_PER_SECOND)}

_METRES_PER_SECOND = r"m/s(?:ec)?|m ?s\^?[-⁻]?[1¹]|mps|m s|ms|met(?:er|re)s?(?: per |/)sec(?:ond)?"
_SPELLINGS = {
    "0.1 m/s": rf"(?:0[.,]1|1/10) ?(?:{_METRES_PER_SECOND})|dm/s",
    "m/s": _METRES_PER_SECOND,
    "km/h": "km/hr?|kmh|kph|km h",
    "knots": "knots?|kts?|kn|sknt",
    "mph": "mph",
    **{unit: " ?".join(unit) for unit in (*MWH_PER, "kW", "MW", "GW") if unit != "Wh"},
    "Wh": "Wh",
    # A bare W is as often "west" or the start of a farm's name.
    "W": r"(?<=[(\[])W(?=[)\]])|watts?",
    "pu": r"p\.?u\.?|per[ -]unit|capacity factor",
    "%": "%|percent",
}
_PATTERNS = {
    unit: re.compile(rf"(?<![^\W\d])(?:{spelling})(?![\w/])", re.IGNORECASE)
    for unit, spelling in _SPELLINGS.items()
}
# A bare number is as often a site's, except after a component of a weather model.
_HEIGHT = re.compile(r"(?i)(?<![\d.])(\d{1,3}(?:\.\d+)?) ?m(?![\w/])|^[uv](10|100|200)\b")


def unit_in(text: str) -> str | None:
    """The unit that a header mentions. A bracketed one counts before one that may be part of a name."""
    text = spaced(text)
    for part in (*re.findall(r"[(\[][^)\]]*[)\]]", text), text):
        if unit := next((unit for unit, pattern in _PATTERNS.items() if pattern.search(part)), None):
            return unit
    return None


def is_unit(cell: str) -> bool:
    bare = cell.strip("()[] ")
    return bare == "W" or any(pattern.fullmatch(bare) for pattern in _PATTERNS.values())


def without_unit(name: str) -> str:
    """`north` from `north (MW)` or `north_mw`."""
    unit = unit_in(name)
    if not unit:
        return name
    # Words are split only where that frees the unit, so that `BlackHill (MW)` stays `BlackHill`.
    bare, count = _PATTERNS[unit].subn("", name.replace("_", " "))
    return bare if count else _PATTERNS[unit].sub("", spaced(name))


def height_in(text: str) -> float | None:
    match = _HEIGHT.search(spaced(text))
    return float(match[1] or match[2]) if match else None
