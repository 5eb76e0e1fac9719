"""The file or files under one key of `wind.history`, and the sites in them."""

from dataclasses import dataclass
from pathlib import Path

from battopf.files.cells import folded
from battopf.files.time_table.columns import Column
from battopf.history.input_files import ACTUAL, FORECAST
from battopf.history.wind.finder import Finder
from battopf.history.wind.headers import without_quantity
from battopf.history.wind.power_curve import DEFAULT_HUB_HEIGHT_M
from battopf.study import Study
from battopf.study.formats import FileFormat, WindFormat

_OWN_TO_EACH_FILE = {"sheet", "column", "step_minutes", "unit", "issue_column"}


@dataclass(frozen=True)
class Site:
    finder: Finder
    column: Column

    @property
    def name(self) -> str:
        return self.finder.label or self.finder.name(self.column)


class Source:
    """One file of any sites, or one file for each site. A file that no farm reads is never opened."""

    def __init__(self, study: Study, key: str, paths: dict[str | None, Path]) -> None:
        settings = study.wind.history
        assert settings
        file_format: WindFormat = settings
        section = "wind.history"
        if key == FORECAST:
            shared = FileFormat.model_fields.keys() - _OWN_TO_EACH_FILE
            own = (
                settings.forecast_format.model_dump(exclude_defaults=True) if settings.forecast_format else {}
            )
            file_format = WindFormat(**{name: getattr(settings, name) for name in shared} | own)
            section = "wind.history.forecast_format"
        names = frozenset(folded(farm.site or farm.name) for farm in study.wind.farms)
        self.finders = [
            Finder(
                file_format.options(path, section),
                settings.quantity,
                is_forecast=key != ACTUAL,
                column=file_format.column,
                height_m=settings.height_m or settings.hub_height_m or DEFAULT_HUB_HEIGHT_M,
                label=label,
                asked_for=names if label is None else frozenset(),
            )
            for label, path in paths.items()
        ]
        self.is_one_file = None in paths
        self.where = str(paths[None]) if self.is_one_file else key

    def find(self, name: str) -> Site | None:
        if self.is_one_file:
            column = self.finders[0].find(name)
            return Site(self.finders[0], column) if column else None
        for spelt in (str, folded, without_quantity):
            found = [each for each in self.finders if spelt(name) and spelt(name) in map(spelt, _names(each))]
            if len(found) == 1:
                return Site(found[0], found[0].only_site())
        return None

    def sites(self) -> list[Site]:
        if self.is_one_file:
            return [Site(self.finders[0], column) for column in self.finders[0].sites()]
        return [Site(finder, finder.only_site()) for finder in self.finders]

    def choices(self) -> list[str]:
        return self.finders[0].choices() if self.is_one_file else [str(each.label) for each in self.finders]


def _names(finder: Finder) -> tuple[str, ...]:
    return str(finder.label), finder.options.path.name, finder.options.path.stem
