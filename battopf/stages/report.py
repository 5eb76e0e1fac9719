"""The report stage: a study's result files as one page that opens offline."""

from pathlib import Path

from battopf.files.store import write_text
from battopf.report.study_report import study_report


def report(case_dir: Path, out_dir: Path) -> None:
    write_text(out_dir / "report.html", study_report(case_dir, out_dir))
