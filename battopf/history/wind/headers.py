"""What the words in a column's header say that it holds."""

import re

from battopf.files.cells import folded, words
from battopf.files.time_table.columns import Column
from battopf.files.time_table.layout import CAPACITY_NAME
from battopf.files.units import UNITS_OF, without_unit

_SPEED = "speed|geschwindigkeit|snelheid|hastighe|vitesse|velocidad"
SOLAR_POWER = "solar power"
_WIND = r"\b(?:[wv]ind(?:power|kraft|energie)|wind|[eé][oó]li(?:en(?:ne)?|c[ao]))\b"
_PLAINLY = {
    "power": re.compile(_WIND),
    SOLAR_POWER: re.compile(r"\b(?:sol(?:ar\w*|aire|kraft)|(?:rt)?pv|(?:ph|f)otovolta\w*|zon)\b"),
    "speed": re.compile(rf"{_SPEED}|component|(?:\b(?:ws|wspd|spd|wdsp|sknt|ff?|fh)|^[uv])(?:\d+m?)?\b"),
}
_POWER = re.compile(
    r"\b(?:power|output|generation|electricity|production|energy|leistung|measured|actual|p)\b"
)
_FORECAST = re.compile(r"forecast|predict|prognose|\bday ahead\b|\bintraday\b|\bfcst\b")
_NO_OUTPUT = (
    r"direction|richtung|richting|riktning|temperat|pressure|humidity|precipitation|density|roughness"
    r"|irradian|reactive"
    r"|\b(?:w?dir|wd|temp|deg|degrees|biomass|fossil|nuclear|load|price|pitch|rpm|rotor|voltage|qn)\b"
)
_SUNLIGHT = r"irradia|radiation|strahlung|insolation|\b(?:ghi|dni|dhi|poa|gti|k?wh? ?m(?:2|²| 2))\b"
# By the quantity that is looked for.
_OTHER_VARIABLE = {
    **dict.fromkeys(("power", "speed"), re.compile(rf"{_NO_OUTPUT}|photovolta|\b(?:solar|pv)\b")),
    SOLAR_POWER: re.compile(rf"{_NO_OUTPUT}|{_WIND}|{_SUNLIGHT}|zenith|azimuth|albedo|cloud|\bclear ?sky"),
}
_STATISTIC = re.compile(
    r"\b(?:max|min|maximum|minimum|std|stdev|sd|deviation|gusts?|flag|quality|status|count"
    r"|uncert\w*|theoretical|deprecated|lat(?:itude)?|lon(?:gitude)?|elevation|height|availability|lead)\b"
)
_TOTAL = re.compile(r"\b(?:total|sum)\b")
# A farm may have one of these in its name, so they only make a column less likely.
_OTHER_FLOW = re.compile(
    r"\b(?:(?:ex|im)ports?|interchange|exchange|interconnect\w*|flows?|demand|consumption|losses|frequency"
    r"|hydro|gas|coal|lignite|oil|thermal|geothermal|waste|storage|battery|pumped|co2|emissions?|balance|other)\b"
)
_DERIVED = re.compile(
    r"\b(?:profile|share|penetration|factor|curtail\w*|constrain\w*|potential|available|error|difference"
    r"|confidence|lower|upper|(?:p|q|poe) ?(?:0?5|10|25|75|90|95))\b"
)
_ACTUAL = re.compile(r"\b(?:actuals?|measured|observed|metered|reali[sz]ed|outturn)\b")
_ROLE = re.compile(r"\b(?:actual|measured|observed|forecast|fcst|predicted|day ahead)\b")
_NOT_WHOSE = re.compile(
    rf"{_POWER.pattern}|{_ACTUAL.pattern}|{CAPACITY_NAME.pattern}|\w*(?:{_FORECAST.pattern})\w*"
    r"|\b(?:(?:week|hour|\d+ ?h) ahead|most recent|latest|monitored|upscaled|aggregated|total|value|active"
    r"|profile|wind|speed|ws)\b"
)
_COMPONENT = re.compile(r"\b[uv](?=\d|\b)")


def candidates(columns: list[Column], quantity: str, is_forecast: bool) -> list[Column]:
    """The columns that hold this quantity in this role, as far as their headers tell."""
    text = {column: words(column.description) for column in columns}
    kept = [column for column in columns if not _STATISTIC.search(words(column.name))] or columns
    totals = [column for column in kept if _TOTAL.search(words(column.name))]
    parts = [column for column in kept if column not in totals]
    found = _best(parts, text, quantity, is_forecast)
    # A total is no site beside its own parts, but it is the wind beside a system's load and flows.
    wind = _best(
        [column for column in totals if _PLAINLY[quantity].search(text[column])], text, quantity, is_forecast
    )
    in_role = [column for column in found if says_forecast(column) == is_forecast]
    if wind and not any(_PLAINLY[quantity].search(text[column]) for column in in_role):
        of_a_system = any(
            _OTHER_VARIABLE[quantity].search(text[each]) and each.unit == wind[0].unit for each in kept
        )
        of_a_system |= any(not _PLAINLY[quantity].search(text[column]) for column in totals)
        if of_a_system or all(_OTHER_FLOW.search(text[column]) for column in in_role):
            return wind
    return found if parts else _best(totals, text, quantity, is_forecast)


def _best(columns: list[Column], text: dict[Column, str], quantity: str, is_forecast: bool) -> list[Column]:
    kept = [column for column in columns if says_forecast(column) == is_forecast] or columns
    fitting = [
        each for each in kept if may_hold(each, quantity) and not _OTHER_VARIABLE[quantity].search(text[each])
    ]
    plain = [column for column in fitting if _PLAINLY[quantity].search(text[column])]
    # In a turbine's log, a bare `Wind` beside `Power` is the speed.
    if quantity == "power" and {"wind", "power"} <= {
        text[each] if not each.unit else _bare(each) for each in fitting
    }:
        plain = [column for column in plain if text[column] != "wind"] or [
            each for each in fitting if _bare(each) == "power"
        ]
    found = plain or fitting
    if not plain and len(fitting) < len(kept):
        # Some columns are other variables, so the rest are no sites either, and each must show what it holds.
        named = [column for column in fitting if quantity != "speed" and _POWER.search(text[column])]
        found = named or [column for column in fitting if column.unit]
    return _underived(found, text)


def _bare(column: Column) -> str:
    return words(without_unit(column.name))


def _underived(columns: list[Column], text: dict[Column, str]) -> list[Column]:
    """Without shares, bounds and the like, unless a site has nothing else."""
    derived = {column for column in columns if _DERIVED.search(text[column])}
    direct = [subject(text[column]) for column in columns if column not in derived]
    owners = {column: subject(_DERIVED.sub("", text[column])) for column in derived}
    return [
        column
        for column in columns
        if column not in derived or not any(each <= owners[column] or not owners[column] for each in direct)
    ]


def among_labels(columns: list[Column], quantity: str, is_forecast: bool) -> list[Column]:
    """A long table may label its rows by variable or role too. Then only the wind's rows count."""
    text = {column: words(column.site or "") for column in columns}
    kept = [column for column in columns if bool(_FORECAST.search(text[column])) == is_forecast] or columns
    fitting = [
        column
        for column in kept
        if not _OTHER_VARIABLE[quantity].search(text[column]) and not CAPACITY_NAME.search(text[column])
    ]
    if quantity != "speed":
        fitting = [column for column in fitting if not re.search(_SPEED, text[column])] or fitting
    plain = [column for column in fitting if _PLAINLY[quantity].search(text[column])]
    are_variables = len(fitting) < len(kept) or sum(bool(_OTHER_FLOW.search(text[each])) for each in kept) > 1
    are_variables |= any(_OTHER_FLOW.fullmatch(text[column]) for column in kept) and bool(plain)
    found = _underived(plain or fitting if are_variables else kept, text)
    return [column for column in found if not _TOTAL.fullmatch(text[column])] or found


def says_wind(column: Column) -> bool:
    return bool(_PLAINLY["power"].search(words(column.description)))


def says_forecast(column: Column) -> bool:
    return bool(_FORECAST.search(words(f"{column.description} {column.site or ''}")))


def suspicion(column: Column, others: list[Column], quantity: str, is_forecast: bool) -> str | None:
    """Why a column that the study did not name may be the wrong one. `others` stand beside it."""
    text = words(f"{column.description} {column.site or ''}")
    is_plain = _PLAINLY[quantity].search(text)
    if not is_forecast and says_forecast(column) and not _ACTUAL.search(text):
        return "is read as the actual values, though it is named like a forecast"
    if is_forecast and _ACTUAL.search(text) and not says_forecast(column):
        return "is read as the forecast, though it is named like actual values"
    if _DERIVED.search(text.replace("profile", "").replace("capacity factor", "")) or (
        not is_plain
        and (_OTHER_FLOW.search(text) or _OTHER_VARIABLE[quantity].search(words(column.site or "")))
    ):
        return f"is read as {_sought(quantity)}, though it is named like something else"
    rivals = [
        other
        for other in others
        if may_hold(other, quantity)
        and says_forecast(other) == says_forecast(column)
        and (not _STATISTIC.search(words(other.name)) or _PLAINLY[quantity].search(words(other.name)))
    ]
    # A unit of speed says as much as the word, where megawatts may be anything's.
    if quantity == "speed" and column.unit:
        return None
    if _POWER.search(text):
        rivals = [other for other in rivals if other.unit == column.unit]
    if rivals and not is_plain:
        return f"is read only because {rivals[0].name!r} seems less likely to be {_sought(quantity)}"
    return None


def _sought(quantity: str) -> str:
    return quantity if quantity == SOLAR_POWER else f"the wind's {quantity}"


def may_be_a_site(column: Column, quantity: str) -> bool:
    """Whether nothing in its header says that it is something else."""
    text = words(f"{column.description} {column.site or ''}")
    others = (_OTHER_VARIABLE[quantity], _OTHER_FLOW, _STATISTIC, _TOTAL, _DERIVED, _FORECAST)
    return may_hold(column, quantity) and not any(pattern.search(text) for pattern in others)


def subject(name: str) -> frozenset[str]:
    """Whose a column is: `de` and `offshore` for `DE_wind_offshore_capacity`, and nobody's for `Measured`."""
    return frozenset(_NOT_WHOSE.sub("", words(without_unit(name))).split())


def may_hold(column: Column, quantity: str) -> bool:
    if quantity == SOLAR_POWER:
        return not re.search(_SUNLIGHT, words(column.description)) and may_hold(column, "power")
    if column.unit:
        return column.unit in UNITS_OF[quantity]
    return quantity == "speed" or not re.search(rf"{_SPEED}|\b(?:wspd|wdsp)\b", words(column.name))


def without_role(name: str) -> list[str]:
    """A name without its unit and role, so that `north_actual_mw` finds `north forecast (kW)`."""
    return _ROLE.sub("", folded(without_unit(name))).split()


def without_quantity(name: str) -> list[str]:
    """The site in `north_power` or `wind speed north`."""
    return _POWER.sub("", re.sub(r"\b(?:wind|solar|pv|speed|ws)\b", "", " ".join(without_role(name)))).split()


def other_component(column: Column, columns: list[Column]) -> Column | None:
    """`v100` for `u100`, and the reverse: weather models give the wind as two components."""
    name = folded(column.name)
    swapped = _COMPONENT.sub(lambda match: "u" if match[0] == "v" else "v", name)
    if swapped == name:
        return None
    return next((each for each in columns if each.site == column.site and folded(each.name) == swapped), None)
