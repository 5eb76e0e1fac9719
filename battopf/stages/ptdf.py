"""Stage: tables → shift factors."""

from pathlib import Path

from battopf.grid.case import read_case
from battopf.grid.ptdf import write_shift_factors


def ptdf(case_dir: Path) -> None:
    write_shift_factors(case_dir, read_case(case_dir))
