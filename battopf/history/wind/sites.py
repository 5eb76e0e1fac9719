"""Which columns of a table are wind sites, and which site each farm reads."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from battopf.files.cells import folded
from battopf.files.time_table.columns import Column
from battopf.files.time_table.dates import DAY_S
from battopf.files.time_table.reader import TimeTable
from battopf.history.wind.headers import (
    among_labels,
    are_times_of_day,
    candidates,
    other_component,
    without_quantity,
    without_role,
)
from battopf.study import Study
from battopf.study.messages import suggestion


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
            or [column for column in columns if without_quantity(column.name) == folded(site).split()]
        )
        if not found and self.is_forecast:
            return next(
                (column for column in columns if without_role(column.name) == without_role(site)), None
            )
        return self._only(found) if found else None

    def sites(self) -> list[Column]:
        """One column for each site in the file."""
        if self.table.step_s == DAY_S and are_times_of_day(self.table.columns):
            problem = "has a row for each day and a column for each time of day. Give one row for each time."
            raise self.table.body.options.error(problem)
        by_site: dict[str | None, list[Column]] = {}
        for column in self.table.columns:
            by_site.setdefault(column.site, []).append(column)
        if None in by_site:
            return self._narrowed(self.table.columns)
        return among_labels([self._only(columns) for columns in by_site.values()], self.quantity)

    def values(self, column: Column) -> np.ndarray:
        other = other_component(column, self.table.columns) if self.quantity == "speed" else None
        if other is None:
            return self.table.values(column)
        self.table.body.notes.append(f"Speeds come from the components {column.name} and {other.name}.")
        speeds: np.ndarray = np.hypot(self.table.values(column), self.table.values(other))
        return speeds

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
        filled = [column for column in columns if self.table.body.headings[column.position].kind == "number"]
        kept = candidates(filled, self.quantity, self.is_forecast)
        return self._at_height(kept) if self.quantity == "speed" else kept

    def _named(self, columns: list[Column], name: str) -> list[Column]:
        if found := [column for column in columns if column.answers_to(name)]:
            return found
        options, names = self.table.body.options, [column.name for column in columns]
        raise options.error(f"has no column {name!r} ({options.key('column')}). {suggestion(name, names)}")

    def _at_height(self, columns: list[Column]) -> list[Column]:
        """One column for each mast: its name is what is left without the height, channel or component."""
        masts: dict[str | int, list[Column]] = {}
        for column in columns:
            varying = rf"{column.height_m or 0:g}(?:\.0+)? ?m?|\bch\d+|\b[uv](?=\d|\b)"
            mast = folded(re.sub(varying, "", column.name.replace("_", " ").lower()))
            is_part = column.height_m or other_component(column, columns)
            masts.setdefault(mast if is_part else column.position, []).append(column)
        return [
            min(mast, key=lambda column: abs((column.height_m or 0) - self.height_m))
            for mast in masts.values()
        ]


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
    by_name = any(column and not farm.site for farm, column in zip(farms, chosen, strict=True))
    if by_name and (unused := [finder.name(site) for site in sites if not uses[site]]):
        name = farms[open_positions[0]].name
        problem = f"is missing. Other farms have their site's name, but {path} has no site {name!r}."
        raise study.error(
            ("wind", "farms", open_positions[0], "site"), f"{problem} {suggestion(name, unused)}"
        )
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
        named = [
            each
            for each in forecast.sites()
            if without_role(each.name) == without_role(site) and each.site is None
        ]
        only = forecast.sites() if len(actual.sites()) == len(forecast.sites()) == 1 else []
        column = next(iter(named or only), column)
    if column is None:
        problem = f"{forecast.table.body.options.path} has no site {stated or site!r}. "
        problem += f"Name its column here. {suggestion(stated or site, forecast.choices())}"
        raise study.error(("wind", "farms", position, "forecast_site"), problem)
    return column
