"""The report stage: a study's result files as one page that opens offline."""

from pathlib import Path

from battopf.errors import InputError
from battopf.files.store import write_text
from battopf.report.study_report import study_report
from battopf.stages.folder.plan_hash import plan_mismatch


def report(case_dir: Path, out_dir: Path) -> None:
    if mismatch := plan_mismatch(out_dir):
        raise InputError(mismatch)
    write_text(out_dir / "report.html", study_report(case_dir, out_dir))
