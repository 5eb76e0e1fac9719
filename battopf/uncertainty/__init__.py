"""The set W of forecast errors, and its worst cases."""

from battopf.uncertainty.error_set import EXCESS, SHORTFALL, SIGNS, ErrorSet, error_set
from battopf.uncertainty.worst import WorstCases

__all__ = ["EXCESS", "SHORTFALL", "SIGNS", "ErrorSet", "WorstCases", "error_set"]
