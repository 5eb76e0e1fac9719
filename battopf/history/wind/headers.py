"""What the words in a column's header say that it holds."""

import re

from battopf.files.cells import folded, words
from battopf.files.time_table.columns import Column
from battopf.files.units import UNITS_OF, without_unit

_SPEED = "speed|geschwindigkeit|snelheid|hastighe|vitesse|velocidad"
_PLAINLY = {
    "power": re.compile(r"\bwind\b"),
    "speed": re.compile(rf"{_SPEED}|component|(?:\b(?:ws|wspd|spd|wdsp|sknt|ff?|fh)|^[uv])(?:\d+m?)?\b"),
}
_POWER = re.compile(
    r"\b(?:power|output|generation|electricity|production|energy|leistung|measured|actual|p)\b"
)
_FORECAST = re.compile(r"forecast|predict|prognose|\bday ahead\b|\bintraday\b|\bfcst\b")
_OTHER_VARIABLE = re.compile(
    r"direction|richtung|richting|riktning|temperat|pressure|humidity|precipitation|density|roughness"
    r"|irradian|reactive|photovolta"
    r"|\b(?:w?dir|wd|temp|deg|degrees|solar|pv|biomass|fossil|nuclear|load|price|pitch|rpm|rotor|voltage|qn)\b"
)
_STATISTIC = re.compile(
    r"\b(?:max|min|maximum|minimum|std|stdev|sd|deviation|gusts?|flag|quality|status|count|total|sum"
    r"|uncert\w*|theoretical|deprecated|lat(?:itude)?|lon(?:gitude)?|elevation|height|availability|lead)\b"
)
_ROLE = re.compile(r"\b(?:actual|measured|observed|forecast|fcst|predicted|day ahead)\b")
_COMPONENT = re.compile(r"\b[uv](?=\d|\b)")


def candidates(columns: list[Column], quantity: str, is_forecast: bool) -> list[Column]:
    """The columns that hold this quantity in this role, as far as their headers tell."""
    text = {column: words(column.description) for column in columns}
    kept = [column for column in columns if not _STATISTIC.search(words(column.name))] or columns
    kept = [column for column in kept if bool(_FORECAST.search(text[column])) == is_forecast] or kept
    fitting = [each for each in kept if may_hold(each, quantity) and not _OTHER_VARIABLE.search(text[each])]
    plain = [column for column in fitting if _PLAINLY[quantity].search(text[column])]
    if plain or len(fitting) == len(kept):
        return plain or fitting
    # Some columns are other variables, so the rest are no sites either, and each must show what it holds.
    named = [column for column in fitting if quantity == "power" and _POWER.search(text[column])]
    return named or [column for column in fitting if column.unit]


def among_labels(columns: list[Column], quantity: str) -> list[Column]:
    """A long table may label its rows by variable and not by site. Then only the wind's rows count."""
    fitting = [column for column in columns if not _OTHER_VARIABLE.search(words(column.site or ""))]
    plain = [column for column in fitting if _PLAINLY[quantity].search(words(column.site or ""))]
    return columns if len(fitting) == len(columns) else plain or fitting


def may_hold(column: Column, quantity: str) -> bool:
    if column.unit:
        return column.unit in UNITS_OF[quantity]
    return quantity == "speed" or not re.search(rf"{_SPEED}|\b(?:wspd|wdsp)\b", words(column.name))


def without_role(name: str) -> list[str]:
    """A name without its unit and role, so that `north_actual_mw` finds `north forecast (kW)`."""
    return _ROLE.sub("", folded(without_unit(name))).split()


def without_quantity(name: str) -> list[str]:
    """The site in `north_power` or `wind speed north`."""
    return _POWER.sub("", re.sub(r"\b(?:wind|speed|ws)\b", "", " ".join(without_role(name)))).split()


def are_times_of_day(columns: list[Column]) -> bool:
    """`H1` to `H24` and the like."""
    numbers = [
        re.fullmatch(r"(?:h|he|hr|hour|stunde)? ?(\d+)(?: \d\d)*", folded(each.name)) for each in columns
    ]
    return sum(bool(number and int(number[1]) <= 96) for number in numbers) in (24, 25, 48, 50, 96)


def other_component(column: Column, columns: list[Column]) -> Column | None:
    """`v100` for `u100`, and the reverse: weather models give the wind as two components."""
    name = folded(column.name)
    swapped = _COMPONENT.sub(lambda match: "u" if match[0] == "v" else "v", name)
    if swapped == name:
        return None
    return next((each for each in columns if each.site == column.site and folded(each.name) == swapped), None)
