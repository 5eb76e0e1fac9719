"""What each stage writes. A stage writes all of its files every time, if only with no rows."""

from pathlib import Path

from battopf.study.plan_tables import (
    MAX_SCALE_DIR,
    NOMINAL_DIR,
    PLAN_COLUMNS,
    RESERVE_ONLY_DIR,
    UNSECURED_DIR,
)

_PLAN = [f"{table}.parquet" for table in PLAN_COLUMNS]
_PLAN_FOLDERS = ("", f"{NOMINAL_DIR}/", f"{RESERVE_ONLY_DIR}/", f"{UNSECURED_DIR}/", f"{MAX_SCALE_DIR}/")
_CASE_TABLES = ("buses", "generators", "cost_lines", "branches", "dclines", "dcline_cost_lines")

CASE_OUTPUTS = {
    "ingest": ["case.json", *(f"{table}.parquet" for table in _CASE_TABLES)],
    "ptdf": ["ptdf.parquet", "shift_flows.parquet"],
}
# In the order in which the stages run.
STUDY_OUTPUTS = {
    "uncertainty": ["set.json", "uncertainty.json", "errors.npz"],
    "solve": [
        "solve.json",
        "explicit.yaml",
        "prices.parquet",
        "savings.parquet",
        "sites.parquet",
        "sized.yaml",
        *(f"{folder}{name}" for folder in _PLAN_FOLDERS for name in _PLAN),
    ],
    "validate": [
        "summary.json",
        "validation.json",
        "timings.json",
        "line_loading.parquet",
        "battery_range.parquet",
        "totals.parquet",
        "ac_flows.parquet",
        "ac_lines.parquet",
        "cap_effects.parquet",
        "outages.parquet",
        "outage_loading.parquet",
    ],
    "report": ["report.html"],
}
SIZING_OUTPUTS = ["sizes.parquet", "sites.parquet", "sized.yaml", "year.json"]


def stamp_path(folder: Path | str, stage: str) -> Path:
    """Where the workflow records what the stage's results were made from."""
    return Path(folder, "stamps", f"{stage}.json")


def outputs_from(stage: str, out_dir: Path) -> list[Path]:
    """The files of `stage` and of every later one, the last stage's first."""
    stages = list(STUDY_OUTPUTS)
    return [out_dir / name for later in stages[stages.index(stage) :][::-1] for name in STUDY_OUTPUTS[later]]


def withdraw(stage: str, out_dir: Path) -> None:
    """Remove what `stage` is about to make stale, so that no verdict outlives the plan that it judged."""
    remove(outputs_from(stage, out_dir))


def remove(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)
        for scratch in path.parent.glob(f".{path.name}.*.part"):  # left by a run that was killed
            scratch.unlink(missing_ok=True)
