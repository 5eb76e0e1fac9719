"""The hash that ties a summary to the plan that it judged."""

import hashlib
from pathlib import Path

from battopf.files.store import read_json
from battopf.stages.folder.outputs import STUDY_OUTPUTS

KEY = "plan_sha256"
HASHED = sorted(name for name in STUDY_OUTPUTS["solve"] if name.endswith(".parquet"))


def plan_hash(out_dir: Path) -> str:
    """Of the solve stage's tables. Its other files hold seconds and paths, which differ between equal runs.

    Absent tables are left out, so a folder keeps its hash when a later release adds one.
    """
    lines = (
        f"{hashlib.sha256((out_dir / name).read_bytes()).hexdigest()}  {name}\n"
        for name in HASHED
        if (out_dir / name).is_file()
    )
    return hashlib.sha256("".join(lines).encode()).hexdigest()


def plan_mismatch(out_dir: Path) -> str | None:
    """What is wrong, if the summary is of other tables than those beside it. Early summaries have no hash."""
    path = out_dir / "summary.json"
    try:
        recorded = read_json(path).get(KEY)
    except FileNotFoundError:
        return None
    except ValueError:
        return f"{path}: is damaged, so it vouches for no plan. Solve the study again."
    if recorded is None or recorded == plan_hash(out_dir):
        return None
    return (
        f"{path}: does not match the plan beside it, whose tables changed after they were validated. "
        "Do not use this summary or its report. Solve the study again."
    )
