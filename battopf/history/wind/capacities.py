"""The capacity that a file states for a site."""

import re
from dataclasses import dataclass

import numpy as np

from battopf.files.time_table.columns import Column, capacities_in_title
from battopf.files.units import unit_in
from battopf.history.wind.headers import says_wind, subject
from battopf.history.wind.sources import Site
from battopf.study.wind import SOLAR

_IN_HEADER = re.compile(r"(?i)[(\[](\d{1,4}(?:\.\d\d?)?) ?([kmg]w)[)\]]")


@dataclass(frozen=True)
class Written:
    capacity: float
    unit: str | None
    is_its_own: bool = True
    """Else it stands beside several columns, and may be that of another."""


def written_capacity(site: Site) -> Written | None:
    """From a row, the header, a column or the title. One beside several sites may be their total."""
    finder, column, table = site.finder, site.column, site.finder.table
    if column.capacity:
        return Written(column.capacity, column.capacity_unit)
    if match := _IN_HEADER.search(column.name):
        return Written(float(match[1]), unit_in(match[2]), is_its_own=False)
    beside = [each for each in table.capacities if each.site == column.site]
    beside = [each for each in beside if finder.section != SOLAR or not says_wind(each)]
    in_title = capacities_in_title(table.body.title)
    if not beside and not in_title:
        return None
    is_alone = len(table.columns) == 1
    is_only_site = is_alone or len({subject(each.name) for each in (column, *finder.sites())}) == 1
    own = [each for each in beside if subject(each.name) == subject(column.name)]
    if len(beside) == 1 and (is_alone or column.site):
        return _from_column(site, beside[0], is_its_own=True)
    own = own or [each for each in beside if is_only_site and subject(each.name) <= subject(column.name)]
    if len(own) == 1:
        return _from_column(site, own[0], is_its_own=False)
    if len(in_title) == 1 and is_only_site and len({each.site for each in table.columns}) == 1:
        return Written(*in_title[0], is_its_own=is_alone)
    if in_title and len({each.position for each in table.columns}) == 1:
        table.body.doubts.append(
            f"The first capacity in its title, {in_title[0][0]:g}, is taken for every site's. If it is not, "
            f"set {finder.section}.history.capacity_mw."
        )
        return Written(*in_title[0])
    if own or in_title or any(not subject(each.name) for each in beside):
        table.body.doubts.append(
            f"It states a capacity, but not plainly that of {site.name!r}, so none is used. "
            f"Set {finder.section}.history.capacity_mw."
        )
    return None


def _from_column(site: Site, capacity: Column, is_its_own: bool) -> Written | None:
    cells = site.finder.table.cells(capacity)
    if not (known := cells[cells > 0]).size:
        return None
    if known.min() < 0.95 * known.max():
        site.finder.table.body.doubts.append(
            f"{capacity.name!r} runs from {known.min():g} to {known.max():g} for {site.name!r}. The highest "
            "is used throughout, so output and errors count for less where it was lower."
        )
    return Written(float(np.max(known)), capacity.unit, is_its_own)
