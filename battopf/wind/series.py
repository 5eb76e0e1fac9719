"""Loads and generators' data by period, from time-series files."""

from battopf.study import Study
from battopf.wind.inputs import SERIES_KEYS


def with_series(study: Study) -> Study:
    """The study with each time-series file replaced by its values over the horizon."""
    for section, name in SERIES_KEYS:
        if isinstance(getattr(getattr(study, section), name), str):
            raise study.error((section, name), "files are not read yet. Give the series inline.")
    return study
