"""Which columns of one file are wind or solar sites."""

import re
from dataclasses import dataclass, field

import numpy as np

from battopf.files.cells import folded
from battopf.files.options import Options
from battopf.files.time_table.clock import Clock
from battopf.files.time_table.columns import Column
from battopf.files.time_table.reader import TimeTable, read_time_table
from battopf.files.time_table.series import Series
from battopf.history.wind.headers import (
    SOLAR_POWER,
    among_labels,
    candidates,
    may_be_a_site,
    other_component,
    says_forecast,
    suspicion,
    without_quantity,
    without_role,
)
from battopf.study.messages import suggestion
from battopf.study.wind import SOLAR, WIND


@dataclass(eq=False)
class Finder:
    """Looks up sites in one file, which it reads when first asked."""

    options: Options
    quantity: str
    is_forecast: bool
    column: str | None
    height_m: float
    """Where a site has speeds at several heights, the nearest to this one is taken."""
    label: str | None = None
    """The site's name, if this is one site's own file."""
    asked_for: frozenset[str] = frozenset()
    """The farms' sites, folded. A column with such a name is no time of day."""
    _table: TimeTable | None = field(default=None, init=False)

    @property
    def section(self) -> str:
        return SOLAR if self.quantity == SOLAR_POWER else WIND

    @property
    def table(self) -> TimeTable:
        self._table = self._table or read_time_table(self.options, None, self.asked_for.__contains__)
        return self._table

    def assume(self, clock: Clock) -> None:
        """Put a file that states no zone on this clock."""
        if clock.is_utc:  # Its instants stay as they are, so it need not be read again.
            return
        doubts = self.table.body.doubts
        self._table = read_time_table(self.options, clock, self.asked_for.__contains__)
        self._table.body.doubts += doubts

    def find(self, site: str) -> Column | None:
        columns = self._named() if self.column else self.table.columns
        labelled = [column for column in columns if column.site and folded(column.site) == folded(site)] or [
            column for column in columns if folded(site) in map(folded, column.labels)
        ]
        if labelled:
            return self._only_series(site, labelled)
        found = (
            [column for column in columns if column.name == site]
            or [column for column in columns if column.answers_to(site)]
            or [column for column in columns if without_quantity(column.name) == folded(site).split()]
        )
        if not found and self.is_forecast:
            found = [column for column in columns if without_role(column.name) == without_role(site)]
            found = [column for column in found if says_forecast(column)][:1] or found[:1]
        return self._only_series(site, found) if found else None

    def sites(self) -> list[Column]:
        """One column for each site in the file."""
        columns = self._named() if self.column else self.table.columns
        return self._one_of_each(columns) if self.table.label_names else self._narrowed(columns)

    def only_site(self) -> Column:
        """In one site's own file."""
        columns = self.sites()
        if len(columns) > 1 and (own := self.find(self.label or "")):
            return own
        if len({column.site for column in columns}) > 1:
            names = ", ".join(str(column.site) for column in columns[:12])
            raise self.options.error(f"is the file of one site, but holds several: {names}. Keep one.")
        if not columns:
            raise self._which(self.table.columns)
        self.doubt(column := self._only(columns))
        return column

    def passed_over(self) -> list[str]:
        """Columns that may be sites as well, but do not say `wind` or `solar` as the others do."""
        if self.column or self.quantity == "speed":
            return []
        taken = {self.name(column) for column in self.sites()}
        names = (self.name(column) for column in self.table.columns if may_be_a_site(column, self.quantity))
        return [name for name in dict.fromkeys(names) if name not in taken]

    def doubt(self, column: Column) -> None:
        """Say so if a column that the study did not name may be the wrong one."""
        if self.column:
            return
        siblings = [each for each in self.table.columns if each.site == column.site]
        as_likely = {column, *self._narrowed(siblings)}
        others = [each for each in siblings if each not in as_likely]
        if reason := suspicion(column, others, self.quantity, self.is_forecast):
            named = column.name if len(siblings) > 1 else self.name(column)
            keys = self.options.key("column")
            if column.site and len(siblings) == 1:
                keys = f"the farm's `{'forecast_site' if self.is_forecast else 'site'}`"
            self.table.body.doubts.append(f"{named!r} {reason}. Name the right one in {keys}.")

    def series(self, column: Column) -> Series:
        other = other_component(column, self.table.columns) if self.quantity == "speed" else None
        if other is None:
            return self.table.series(column)
        self.table.body.notes.append(f"Speeds come from the components {column.name} and {other.name}.")
        return self.table.series(column, np.hypot(self.table.cells(column), self.table.cells(other)))

    def name(self, column: Column) -> str:
        siblings = [other for other in self.table.columns if other.site == column.site]
        alone = len(siblings) < len(self.table.columns) or len(siblings) == 1
        return column.site if column.site is not None and alone else column.name

    def choices(self) -> list[str]:
        return list(dict.fromkeys(map(self.name, self._named() if self.column else self.table.columns)))

    def _one_of_each(self, columns: list[Column]) -> list[Column]:
        by_labels: dict[tuple[str, ...], list[Column]] = {}
        for column in columns:
            by_labels.setdefault(column.labels, []).append(column)
        found = list(map(self._only, by_labels.values()))
        return among_labels(found, self.quantity, self.is_forecast)

    def _only_series(self, site: str, columns: list[Column]) -> Column:
        if len({column.labels for column in columns}) == 1:
            found = [self._only(columns)]
        elif len(found := self._one_of_each(columns)) != 1:
            by = " and ".join(map(repr, self.table.label_names))
            names = ", ".join(dict.fromkeys(repr(column.site) for column in (found or columns)[:12]))
            count = len({column.labels for column in self.table.columns})
            raise self.options.error(
                f"holds {count} series, named by {by}, and {site!r} fits several: {names}. Write one in full."
            )
        if len(columns) > 1:
            self.doubt(found[0])
        return found[0]

    def _only(self, columns: list[Column]) -> Column:
        narrowed = columns if len(columns) == 1 else self._narrowed(columns)
        if len(narrowed) > 1 and len(with_unit := [column for column in narrowed if column.unit]) == 1:
            return with_unit[0]
        if len(narrowed) != 1:
            raise self._which(narrowed or columns)
        return narrowed[0]

    def _which(self, columns: list[Column]) -> Exception:
        names = [column.name for column in columns]
        fix = "Rename or remove all but one."
        if len(set(names)) == len(names):
            fix = "Write one in full." if self.column else f"Set {self.options.key('column')} to one."
        return self.options.error(f"the {self.quantity} could be in any of: {', '.join(names[:12])}. {fix}")

    def _narrowed(self, columns: list[Column]) -> list[Column]:
        """The columns that hold this quantity in this role, as far as their headers tell."""
        if self.column:
            return columns
        filled = [column for column in columns if self.table.body.headings[column.position].kind == "number"]
        kept = candidates(filled, self.quantity, self.is_forecast)
        return self._at_height(kept) if self.quantity == "speed" else kept

    def _named(self) -> list[Column]:
        """The columns that the study's `column` names."""
        name, columns = self.column or "", self.table.columns
        exact = [column for column in columns if column.name == name]
        if found := exact or [column for column in columns if column.answers_to(name)]:
            return found
        for at, heading in enumerate(self.table.body.headings):
            if heading.kind == "text" and folded(heading.name) == folded(name):
                self.table.body.numbers(at)  # Raises at the cell that is not a number.
        names = dict.fromkeys(column.name for column in columns)
        problem = f"has no column of values {name!r} ({self.options.key('column')})."
        raise self.options.error(f"{problem} {suggestion(name, names)}")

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
