"""Loads and generators' data by period, from time-series files."""

from typing import TYPE_CHECKING

from battopf.grid.case import Case
from battopf.grid.in_service import switched_off
from battopf.history.input_files import input_files, series_keys
from battopf.history.series.rts_units import with_rts_commitment
from battopf.history.series.unit_costs import COSTS_KEY, read_unit_costs, with_unit_costs
from battopf.study import Study

if TYPE_CHECKING:
    from battopf.history.series.reader import SeriesFile


def read_series_files(study: Study) -> list["SeriesFile"]:
    keys = series_keys(study)
    if not keys:
        return []
    # Imported here, so that a study without such files does not wait for the table readers.
    from battopf.history.series.reader import read_series_file

    if read_unit_costs(study) is not None:
        keys.remove(COSTS_KEY)
    paths = input_files(study)
    return [read_series_file(study, key, paths[".".join(key)]) for key in keys]


def series_doubts(files: list["SeriesFile"]) -> list[str]:
    """The choices in reading them that the files did not settle."""
    bodies = [file.table.body for file in files]
    return list(
        dict.fromkeys(f"{body.options.path.name}: {doubt}" for body in bodies for doubt in body.doubts)
    )


def with_series(study: Study, files: list["SeriesFile"] | None = None, case: Case | None = None) -> Study:
    """The study with each time-series file replaced by its values over the horizon.

    With `case`, what it has out of service may have gaps, and the data that go by unit are read too.
    """
    files = read_series_files(study) if files is None else files
    study = with_rts_commitment(with_unit_costs(study, case), case) if case else study
    for file in files:
        section, name = file.key
        values = file.by_period(study, switched_off(case, file.key) if case else ())
        inline = getattr(study, section).model_copy(update={name: values, "format": None})
        study = study.model_copy(update={section: inline})
    return study
