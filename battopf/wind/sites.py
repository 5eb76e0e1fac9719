"""Which columns of a table are wind sites, and which site each farm reads."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import cycle

from battopf.files.cells import folded
from battopf.files.columns import Column
from battopf.files.time_table import TimeTable
from battopf.files.units import UNITS_OF, without_unit
from battopf.study import Study
from battopf.study.messages import suggestion

_WORDS = {
    "power": re.compile(r"\b(?:wind|power|output|generation|electricity|production|energy|leistung|p)\b"),
    "speed": re.compile(r"speed|geschwindigkeit|\b(?:ws|wspd|spd|wdsp|ff?|fh|v)(?:\d+m?)?\b"),
}
_FORECAST = re.compile(r"forecast|predict|prognose|\bday ahead\b|\bintraday\b|\bfcst\b")
_OTHER_VARIABLE = re.compile(
    r"direction|richtung|temperat|pressure|humidity|precipitation|density|roughness|irradian|reactive"
    r"|\b(?:w?dir|wd|temp|deg|degrees|solar|pv|biomass|fossil|nuclear|load|price|pitch|rpm|rotor|voltage|qn)\b"
)
_NOT_A_SITE = re.compile(
    r"\b(?:max|min|maximum|minimum|std|stdev|sd|gusts?|flag|quality|status|count|total|sum|theoretical|deprecated"
    r"|lat|lon|latitude|longitude|elevation|height|availability|lead)\b"
)


@dataclass(frozen=True)
class Finder:
    """Looks up sites in one file."""

    table: TimeTable
    quantity: str
    is_forecast: bool
    column: str | None
    height_m: float
    """Where a site has speeds at several heights, the nearest to this one is taken."""

    def find(self, site: str) -> Column | None:
        columns = self.table.columns
        found = (
            [column for column in columns if column.site is not None and folded(column.site) == folded(site)]
            or [column for column in columns if column.name == site]
            or [column for column in columns if column.answers_to(site)]
        )
        if not found and self.is_forecast:
            return next((column for column in columns if _bare(column.name) == _bare(site)), None)
        return self._only(found) if found else None

    def sites(self) -> list[Column]:
        """One column for each site in the file."""
        by_site: dict[str | None, list[Column]] = {}
        for column in self.table.columns:
            by_site.setdefault(column.site, []).append(column)
        if len(by_site) > 1:
            return [self._only(columns) for columns in by_site.values()]
        return self._narrowed(self.table.columns)

    def name(self, column: Column) -> str:
        siblings = [other for other in self.table.columns if other.site == column.site]
        alone = len(siblings) < len(self.table.columns) or len(siblings) == 1
        return column.site if column.site is not None and alone else column.name

    def choices(self) -> list[str]:
        return list(dict.fromkeys(map(self.name, self.table.columns)))

    def _only(self, columns: list[Column]) -> Column:
        narrowed = columns if len(columns) == 1 and not self.column else self._narrowed(columns)
        if len(narrowed) != 1:
            options, names = self.table.body.options, [column.name for column in narrowed or columns]
            fix = (
                f"Set {options.key('column')} to one."
                if len(set(names)) > 1
                else "Rename or remove all but one."
            )
            raise options.error(f"the {self.quantity} could be in any of: {', '.join(names[:12])}. {fix}")
        return narrowed[0]

    def _narrowed(self, columns: list[Column]) -> list[Column]:
        """The columns that hold this quantity in this role, as far as their headers tell."""
        if self.column:
            return self._named(columns, self.column)
        words = {column: folded(column.description) for column in columns}
        filled = [column for column in columns if self.table.body.headings[column.position].kind == "number"]
        kept = [column for column in filled if not _NOT_A_SITE.search(folded(column.name))] or filled
        kept = [
            column for column in kept if bool(_FORECAST.search(words[column])) == self.is_forecast
        ] or kept
        units = UNITS_OF[self.quantity]
        others = [
            column for column in kept if _OTHER_VARIABLE.search(words[column]) or not self.may_hold(column)
        ]
        if others:  # Then the columns are variables, not sites, and each must show what it holds.
            kept = [column for column in kept if column not in others]
            named = [column for column in kept if _WORDS[self.quantity].search(words[column])]
            kept = named or [column for column in kept if column.unit in units]
        return self._at_height(kept) if self.quantity == "speed" else kept

    def may_hold(self, column: Column) -> bool:
        if column.unit:
            return column.unit in UNITS_OF[self.quantity]
        return self.quantity == "speed" or not re.search("speed|geschwindigkeit", folded(column.name))

    def _named(self, columns: list[Column], name: str) -> list[Column]:
        if found := [column for column in columns if column.answers_to(name)]:
            return found
        options, names = self.table.body.options, [column.name for column in columns]
        raise options.error(f"has no column {name!r} ({options.key('column')}). {suggestion(name, names)}")

    def _at_height(self, columns: list[Column]) -> list[Column]:
        masts: dict[str | int, list[Column]] = {}
        for column in columns:
            mast = (
                folded(re.sub(rf"{column.height_m:g}(?:\.0+)? ?m?", "", column.name))
                if column.height_m
                else None
            )
            masts.setdefault(column.position if mast is None else mast, []).append(column)
        return [
            min(mast, key=lambda column: abs((column.height_m or 0) - self.height_m))
            for mast in masts.values()
        ]


def _bare(name: str) -> list[str]:
    """A name without its unit and role, so that `north_actual_mw` finds `north forecast (kW)`."""
    return re.sub(
        r"\b(?:actual|measured|observed|forecast|fcst|predicted|day ahead)\b", "", folded(without_unit(name))
    ).split()


def assign_sites(study: Study, finder: Finder, defaults: list[str]) -> list[Column]:
    """Each farm's site: the one it names, else the one with its name, else the least used in turn."""
    farms = study.wind.farms
    chosen = [finder.find(farm.site or farm.name) for farm in farms]
    path = finder.table.body.options.path
    for position, (farm, column) in enumerate(zip(farms, chosen, strict=True)):
        if farm.site and column is None:
            problem = f"{path} has no site {farm.site!r}. {suggestion(farm.site, finder.choices())}"
            raise study.error(("wind", "farms", position, "site"), problem)
    open_positions = [position for position, column in enumerate(chosen) if column is None]
    if not open_positions:
        return [column for column in chosen if column]
    uses = Counter(chosen)
    sites = sorted(finder.sites(), key=lambda column: uses[column])
    if not sites:
        problem = f"is missing, and no column of {path} is plainly {finder.quantity}. "
        problem += f"Check wind.history.quantity, or name one. {suggestion('', finder.choices())}"
        raise study.error(("wind", "farms", open_positions[0], "site"), problem)
    for position, site in zip(open_positions, cycle(sites)):
        chosen[position] = site
    dealt = [
        f"{farms[position].name} reads {finder.name(site)}"
        for position, site in zip(open_positions[:4], cycle(sites))
    ]
    more = ", …" if len(open_positions) > len(dealt) else ""
    defaults.append(f"Farms without a `site` are dealt the file's sites in turn: {', '.join(dealt)}{more}.")
    return [column for column in chosen if column]


def forecast_column(study: Study, position: int, site: str, actual: Finder, forecast: Finder) -> Column:
    """The forecast for the site of the farm at `position`."""
    stated = study.wind.farms[position].forecast_site
    column = forecast.find(stated or site)
    same_file = forecast.table.body.options.path == actual.table.body.options.path
    if not stated and (column is None or (same_file and column == actual.find(site))):
        named = [each for each in forecast.sites() if _bare(each.name) == _bare(site) and each.site is None]
        only = forecast.sites() if len(actual.sites()) == len(forecast.sites()) == 1 else []
        column = next(iter(named or only), column)
    if column is None:
        problem = f"{forecast.table.body.options.path} has no site {stated or site!r}. "
        problem += f"Name its column here. {suggestion(stated or site, forecast.choices())}"
        raise study.error(("wind", "farms", position, "forecast_site"), problem)
    return column
