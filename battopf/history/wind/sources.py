"""The file or files under one key of `wind.history` or `solar.history`, and the sites in them."""

from dataclasses import dataclass
from pathlib import Path

from battopf.files.cells import folded
from battopf.files.time_table.columns import Column
from battopf.history.input_files import ACTUAL, FORECAST, file_key
from battopf.history.wind.finder import Finder
from battopf.history.wind.headers import SOLAR_POWER, without_quantity
from battopf.history.wind.power_curve import DEFAULT_HUB_HEIGHT_M
from battopf.study import Study
from battopf.study.formats import FileFormat, WindFormat
from battopf.study.wind import RTS_GMLC, SOLAR

_OWN_TO_EACH_FILE = {"sheet", "column", "step_minutes", "unit", "issue_column"}


@dataclass(frozen=True)
class Site:
    finder: Finder
    column: Column

    @property
    def name(self) -> str:
        return self.finder.label or self.finder.name(self.column)


class Source:
    """Files of any sites, or one file for each site. A file that no farm reads is never opened."""

    def __init__(self, study: Study, section: str, role: str, paths: dict[str | None, Path]) -> None:
        settings, self.farms = study.fleets[section].history, study.fleets[section].farms
        assert settings
        self.section, self.settings = section, settings
        file_format: WindFormat = settings
        keys = f"{section}.history"
        if role == FORECAST:
            shared = FileFormat.model_fields.keys() - _OWN_TO_EACH_FILE
            own = (
                settings.forecast_format.model_dump(exclude_defaults=True) if settings.forecast_format else {}
            )
            file_format = WindFormat(**{name: getattr(settings, name) for name in shared} | own)
            keys += ".forecast_format"
        names = frozenset(folded(farm.site or farm.name) for farm in self.farms)
        self.has_file_per_site = None not in paths and getattr(settings, role) not in (RTS_GMLC, None)
        self.finders = [
            Finder(
                file_format.options(path, keys),
                SOLAR_POWER if section == SOLAR else settings.quantity,
                is_forecast=role != ACTUAL,
                column=file_format.column,
                height_m=settings.height_m or settings.hub_height_m or DEFAULT_HUB_HEIGHT_M,
                label=label if self.has_file_per_site else None,
                asked_for=frozenset() if self.has_file_per_site else names,
            )
            for label, path in paths.items()
        ]
        self.file_keys = {
            finder: file_key(section, role, label) for finder, label in zip(self.finders, paths, strict=True)
        }
        self.is_one_file = None in paths
        self.where = str(paths[None]) if self.is_one_file else file_key(section, role)

    def find(self, name: str) -> Site | None:
        if not self.has_file_per_site:
            return next((Site(each, column) for each in self.finders if (column := each.find(name))), None)
        for spelt in (str, folded, without_quantity):
            found = [each for each in self.finders if spelt(name) and spelt(name) in map(spelt, _names(each))]
            if len(found) == 1:
                return Site(found[0], found[0].only_site())
        return None

    def sites(self) -> list[Site]:
        if not self.has_file_per_site:
            return [Site(finder, column) for finder in self.finders for column in finder.sites()]
        return [Site(finder, finder.only_site()) for finder in self.finders]

    def choices(self) -> list[str]:
        if self.has_file_per_site:
            return [str(each.label) for each in self.finders]
        return [name for finder in self.finders for name in finder.choices()]


def _names(finder: Finder) -> tuple[str, ...]:
    return str(finder.label), finder.options.path.name, finder.options.path.stem
