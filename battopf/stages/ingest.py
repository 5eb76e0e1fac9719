"""Stage: case file → tables."""

from pathlib import Path

from battopf.grid.case import write_case
from battopf.grid.locate import locate_case
from battopf.grid.reader import parse_case
from battopf.study.records import Study


def ingest(study: Study, case_dir: Path) -> None:
    """Uses nothing of the study but `grid.case`, so that all studies of a case share the result."""
    write_case(case_dir, parse_case(locate_case(study)))
