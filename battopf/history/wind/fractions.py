"""A site's readings as fractions of its capacity: units, capacities and the defaults for both."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from battopf.files.units import METRES_PER_SECOND, MW_PER, PER_UNIT
from battopf.history.input_files import rts_gmlc_folder
from battopf.history.wind.capacities import written_capacity
from battopf.history.wind.power_curve import DEFAULT_HEIGHT_M, make_turbine
from battopf.history.wind.readings import PLAUSIBLE_FRACTIONS, Reading
from battopf.history.wind.sources import Site, Source
from battopf.study import Study
from battopf.study.messages import suggestion
from battopf.study.wind import RTS_GMLC, SOLAR

CURVE = "wind.history.power_curve"
_OTHER_SPEED_UNIT = re.compile(r"(?i)/ ?[sh]\b|bft|beaufort|\bfps\b")
# A forecast whose mean is this many times off is in another unit.
_MAX_MEAN_RATIO = {"power": 3.0, "speed": 1.75}
# Even a whole country's wind reaches this share of its capacity within a few weeks.
_LEAST_PEAK = 0.2


@dataclass(frozen=True)
class Converted:
    fractions: list[np.ndarray]
    """The actual values, then the forecast if there is one."""
    capacity_mw: float | None = None
    speeds_ms: np.ndarray | None = None


class Converter:
    """Converts one site at a time, and adds each default that it takes to `defaults`."""

    def __init__(self, study: Study, curve_path: Path | None, source: Source, defaults: list[str]) -> None:
        self._settings, self._defaults = source.settings, defaults
        self._keys = f"{source.section}.history"
        self._capacities_mw = _stated_capacities(study, source)
        forecast_format = self._settings.forecast_format
        self._stated_units = self._settings.unit, forecast_format.unit if forecast_format else None
        is_speed = self._settings.quantity == "speed"
        self._turbine = make_turbine(self._settings, curve_path, defaults) if is_speed else None
        self.hashes = {CURVE: self._turbine.sha256} if self._turbine and self._turbine.sha256 else {}

    def convert(self, site: str, readings: list[Reading], known_until_s: float) -> Converted:
        """No actual value from `known_until_s` on sets a default capacity."""
        units = self._units(readings)
        if self._turbine is None:
            readings = list(map(Reading.by_step, readings, units))
            return self._from_power(site, readings, units, known_until_s)
        speeds = list(map(Reading.speeds_ms, readings, units, map(bool, self._stated_units)))
        heights_m = [self._height_m(readings[0])]
        heights_m += [reading.column.height_m or heights_m[0] for reading in readings[1:]]
        self._check_means(
            readings,
            [each / height**self._turbine.shear for each, height in zip(speeds, heights_m, strict=True)],
        )
        return Converted(list(map(self._turbine.output, speeds, heights_m)), speeds_ms=speeds[0])

    def _units(self, readings: list[Reading]) -> list[str]:
        """The study's or the file's; a forecast that has neither takes the unit of the actual values."""
        units: list[str] = []
        for reading, stated in zip(readings, self._stated_units, strict=False):
            written, key = reading.column.unit, reading.table.body.options.key("unit")
            if stated and written and stated != written:
                self._defaults.append(
                    f"{key} says {stated}, which overrides the {written} of the file's header."
                )
            units.append(stated or written or (units[0] if units else self._default_unit(readings)))
        return units

    def _default_unit(self, readings: list[Reading]) -> str:
        if self._settings.actual == RTS_GMLC:
            return "MW"
        actual = readings[0]
        if self._turbine and _OTHER_SPEED_UNIT.search(actual.column.name):
            raise actual.error(f"its unit is none of {', '.join(METRES_PER_SECOND)}. Convert it to one.")
        unit = "m/s" if self._turbine else "pu" if actual.looks_per_unit() else "MW"
        unit = readings[-1].column.unit or unit
        name = actual.table.body.options.path.name
        self._defaults.append(f"{name}: values without a unit are taken as {unit} ({self._keys}.unit).")
        return unit

    def _height_m(self, reading: Reading) -> float:
        stated, written = self._settings.height_m, reading.column.height_m
        if stated and written and stated != written:
            self._defaults.append(
                f"wind.history.height_m says {stated:g} m, which overrides the {written:g} m of the header."
            )
        if height_m := stated or written:
            return height_m
        self._defaults.append(f"Speeds were measured at {DEFAULT_HEIGHT_M:g} m (wind.history.height_m).")
        return DEFAULT_HEIGHT_M

    def _from_power(
        self, site: str, readings: list[Reading], units: list[str], known_until_s: float
    ) -> Converted:
        factors = [reading.power_factor(unit) for reading, unit in zip(readings, units, strict=True)]
        in_mw = [
            (reading, factor)
            for reading, factor, unit in zip(readings, factors, units, strict=True)
            if unit not in PER_UNIT
        ]
        stated = self._settings.capacity_mw
        capacity_mw = self._capacities_mw.get(readings[0].site) if isinstance(stated, dict) else stated
        capacity_mw = capacity_mw or self._written_capacity_mw(readings, units, factors)
        if capacity_mw is None and in_mw:
            capacity_mw = in_mw[0][0].highest() * in_mw[0][1]
            if capacity_mw == 0:
                raise in_mw[0][0].error(
                    f"{site!r} never produces. Choose another site, or set {self._keys}.capacity_mw."
                )
            if len(in_mw) > 1:
                self._check_means(
                    readings,
                    [reading.values.clip(0, reading.highest()) * factor for reading, factor in in_mw],
                )
                known_mw = in_mw[0][0].before(known_until_s).highest() * in_mw[0][1]
                capacity_mw = max(known_mw, in_mw[1][0].highest() * in_mw[1][1]) or capacity_mw
            self._defaults.append(
                "A site's capacity is its highest value outside the held-out weeks "
                f"({self._keys}.capacity_mw)."
            )
        fractions = []
        for reading, factor, unit in zip(readings, factors, units, strict=True):
            full = 1.0 if unit in PER_UNIT else capacity_mw or 1.0
            fix = f"Check {reading.table.body.options.key('unit')}, {self._keys}.capacity_mw"
            if 0 < reading.highest() * factor < full / 50:
                raise reading.error(f"its values never reach 2% of its capacity, read as {unit}. {fix}.")
            fractions.append(reading.fractions(full / factor, fix))
        self._check_means(readings, fractions)
        return Converted(fractions, capacity_mw)

    def _written_capacity_mw(
        self, readings: list[Reading], units: list[str], factors: list[float]
    ) -> float | None:
        """A capacity that a file gives, in its own unit or else in that of the values."""
        for reading, unit in zip(readings, units, strict=True):
            written, body = written_capacity(reading.site), reading.table.body
            if not written or not (factor := MW_PER.get(written.unit or unit.removesuffix("h"))):
                continue
            capacity_mw = written.capacity * factor
            peaks = (
                each.highest() * to_mw / capacity_mw
                for each, each_unit, to_mw in zip(readings, units, factors, strict=True)
                if each_unit not in PER_UNIT
            )
            is_sure = written.is_its_own and reading is readings[0]
            if is_sure or all(_LEAST_PEAK <= peak <= PLAUSIBLE_FRACTIONS[1] for peak in peaks):
                body.notes.append(
                    f"A site's capacity is the one that the file states ({self._keys}.capacity_mw)."
                )
                return capacity_mw
            body.doubts.append(
                f"Its capacity of {capacity_mw:g} MW does not fit the values of {reading.site.name!r}, so it "
                f"is not used. Set {self._keys}.capacity_mw."
            )
        return None

    def _check_means(self, readings: list[Reading], series: list[np.ndarray]) -> None:
        seen = [
            values[reading.usable & ~np.isnan(values)]
            for reading, values in zip(readings, series, strict=True)
        ]
        means = [values.mean() if values.size else 0 for values in seen]
        if max(means) > _MAX_MEAN_RATIO[self._settings.quantity] * min(means) > 0:
            keys = " and ".join(reading.table.body.options.key("unit") for reading in readings)
            raise readings[1].error(
                f"its mean is {means[1] / means[0]:.3g} times that of the actual values. Check {keys}."
            )


def _stated_capacities(study: Study, source: Source) -> dict[Site, float]:
    stated = source.settings.capacity_mw
    if not isinstance(stated, dict):
        return {}
    capacities = {}
    for site, capacity_mw in (
        (_rts_capacities_mw(source.section) if source.settings.actual == RTS_GMLC else {}) | stated
    ).items():
        if (found := source.find(site)) is None:
            problem = f"the history has no site {site!r}. {suggestion(site, source.choices())}"
            raise study.error((source.section, "history", "capacity_mw", site), problem)
        capacities[found] = capacity_mw
    return capacities


def _rts_capacities_mw(section: str) -> dict[str, float]:
    with (rts_gmlc_folder() / "SourceData" / "gen.csv").open(encoding="utf-8") as file:
        return {
            row["GEN UID"]: float(row["PMax MW"])
            for row in csv.DictReader(file)
            if row["Unit Type"] in (("PV", "RTPV") if section == SOLAR else ("WIND",))
        }
