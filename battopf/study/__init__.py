"""The study file as frozen, typed records."""

from battopf.study.fields import by_period
from battopf.study.load import read_study, study_from_mapping, write_study
from battopf.study.records import Battery, Study
from battopf.study.wind import Farm, Row, Uncertainty

__all__ = [
    "Battery",
    "Farm",
    "Row",
    "Study",
    "Uncertainty",
    "by_period",
    "read_study",
    "study_from_mapping",
    "write_study",
]
