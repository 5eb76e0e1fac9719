"""One site's column of one file, in MW, per unit or m/s, with what cannot be true taken out."""

from dataclasses import dataclass, replace

import numpy as np

from battopf.files.time_table.series import Series
from battopf.files.units import METRES_PER_SECOND, MW_PER, MWH_PER, PER_UNIT
from battopf.history.wind.sources import Site

MAX_SPEED_MS = 75.0
# Idle turbines draw a little power, and running ones overshoot a little. Beyond that, a value is a fault.
PLAUSIBLE_FRACTIONS = (-0.1, 1.25)
_HIGHEST_PER_UNIT = 1.05
_MAX_CODES = 3
_NINES = (99, 99.9, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 9999.99, 99999, 999999)


@dataclass
class Reading:
    site: Site
    series: Series
    usable: np.ndarray
    """The entries outside the held-out weeks: all that any default or check may look at."""

    def __post_init__(self) -> None:
        self.table, self.column, self.values = self.site.finder.table, self.site.column, self.series.values

    @property
    def seen(self) -> np.ndarray:
        seen: np.ndarray = self.values[self.usable]
        return seen

    def error(self, problem: str, flagged: np.ndarray | None = None) -> Exception:
        """At the line of the first flagged entry, if there are any."""
        site = f" of {self.column.site!r}" if self.column.site else ""
        line = None if flagged is None else self.table.body.lines[self.series.rows[flagged]].min()
        return self.table.body.options.error(f"column {self.column.name!r}{site}: {problem}", line)

    def by_step(self, unit: str) -> "Reading":
        """With the energy of a longer row shared among its steps."""
        if unit not in MWH_PER:
            return self
        return replace(self, series=replace(self.series, values=self.values / self.series.spans))

    def before(self, time_s: float) -> "Reading":
        ends_s = self.table.first_s + self.table.step_s * (self.series.steps + 1)
        return replace(self, usable=self.usable & (ends_s <= time_s))

    def highest(self) -> float:
        """The highest output, leaving out spikes and codes such as 9999 that stand far above the rest."""
        seen = self.seen
        plain = seen[~np.isin(np.abs(seen), _NINES) & (seen > 0)]
        if not plain.size:
            return 0.0
        ceiling = plain[plain <= 2 * np.quantile(plain, 0.995)].max()
        return float(seen[seen <= ceiling * _HIGHEST_PER_UNIT].max())

    def looks_per_unit(self) -> bool:
        return self.highest() <= _HIGHEST_PER_UNIT

    def power_factor(self, unit: str) -> float:
        """What turns the file's numbers into MW, or into per unit. Energy is that of one step."""
        if unit in MWH_PER:
            if len(np.unique(self.seen)) > 100 and np.mean(np.diff(self.seen) < 0) < 0.01:
                raise self.error("it only rises, as a meter's readings do. Give the energy of each step.")
            return MWH_PER[unit] * 3600 / self.table.step_s
        return (MW_PER | PER_UNIT)[unit]

    def speeds_ms(self, unit: str, is_stated: bool) -> np.ndarray:
        speeds = self.values * METRES_PER_SECOND[unit]
        coded = np.isin(self.values, _NINES) & (speeds > 45)
        too_fast = (speeds > MAX_SPEED_MS) & ~coded
        cleaned = np.where(coded | too_fast | (speeds < 0), np.nan, speeds)
        seen = cleaned[self.usable]
        if self._share(speeds < 0) > 0.01 and len(np.unique(self.seen[self.seen < 0])) > _MAX_CODES:
            raise self.error(
                "it has many negative values, so it holds no speeds. Read another column.", speeds < 0
            )
        if self._share(too_fast) > 0.01 or np.nansum(seen) > 20 * np.isfinite(seen).sum():
            options = self.table.body.options
            fix = f"{'Correct' if is_stated else 'Set'} {options.key('unit')}, "
            fix += f"or list codes for gaps in {options.key('missing')}."
            raise self.error(f"these speeds are too high for {unit}. {fix}", speeds >= min(speeds.max(), 45))
        return cleaned

    def fractions(self, capacity: float, fix: str) -> np.ndarray:
        """Values over `capacity`, which is in the file's own unit. They are not yet clipped to 0 and 1."""
        fractions = self.values / capacity
        coded = np.isin(np.abs(self.values), _NINES) & ((fractions < 0) | (fractions > 1))
        implausible = (fractions < PLAUSIBLE_FRACTIONS[0]) | (fractions > PLAUSIBLE_FRACTIONS[1])
        if (share := self._share(implausible & ~coded)) > 0.01:
            missing = self.table.body.options.key("missing")
            raise self.error(
                f"{share:.0%} of its values lie outside 0 to {capacity:g}, its capacity. "
                f"{fix}, or {missing}.",
                implausible & ~coded,
            )
        return np.where(implausible | coded, np.nan, fractions)

    def _share(self, flagged: np.ndarray) -> float:
        return float(flagged[self.usable].sum() / max(len(self.seen), 1))
