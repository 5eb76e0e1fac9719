"""battopf from Python."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from battopf.files.store import read_json
from battopf.stages.pipeline import run_stages
from battopf.study import Study, read_study
from battopf.study.plan_tables import MAX_SCALE_DIR, NOMINAL_DIR, PLAN_COLUMNS, RESERVE_ONLY_DIR


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A study's results, named like its files. Check `summary["status"]` before using the tables."""

    summary: dict[str, Any]
    validation: dict[str, Any]
    dispatch: pd.DataFrame
    policy: pd.DataFrame
    generator_policy: pd.DataFrame
    schedule: pd.DataFrame
    curtailment: pd.DataFrame
    dclines: pd.DataFrame
    prices: pd.DataFrame
    savings: pd.DataFrame
    nominal: dict[str, pd.DataFrame]
    """The tables of the plan that ignores uncertainty."""
    at_max_scale: dict[str, pd.DataFrame]
    """For an infeasible study, the tables of the plan at `summary["max_scale"]`."""
    caps: pd.DataFrame = field(default_factory=pd.DataFrame)
    reserve_only: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The tables of the plan that holds reserve, but checks its lines only at the forecast."""

    def __repr__(self) -> str:
        return f"Result(status={self.summary['status']!r}, cost={self.summary['cost']})"


def load_study(path: str | PathLike[str]) -> Study:
    """Read a study file. Raises InputError, naming the line and the fix."""
    return read_study(Path(path).absolute())


def solve(
    study: Study,
    out: str | PathLike[str] | None = None,
    *,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Solve and validate a study. With `out`, the result files and the report are kept in that folder.

    An infeasible study is a result; bad input raises InputError. `progress=print` shows each round.
    """
    if not isinstance(study, Study):
        raise TypeError("solve takes a study. Call battopf.solve(battopf.load_study(path)).")
    with TemporaryDirectory(prefix="battopf-") if out is None else nullcontext(out) as folder:
        out_dir = Path(folder)
        with run_stages(
            study, out_dir, with_report=out is not None, progress=progress or (lambda line: None)
        ):
            return _result(out_dir)


def _result(out_dir: Path) -> Result:
    return Result(
        summary=read_json(out_dir / "summary.json"),
        validation=read_json(out_dir / "validation.json"),
        prices=pd.read_parquet(out_dir / "prices.parquet"),
        savings=pd.read_parquet(out_dir / "savings.parquet"),
        nominal=_plan(out_dir / NOMINAL_DIR),
        reserve_only=_plan(out_dir / RESERVE_ONLY_DIR),
        at_max_scale=_plan(out_dir / MAX_SCALE_DIR),
        **_plan(out_dir),
    )


def _plan(folder: Path) -> dict[str, pd.DataFrame]:
    return {table: pd.read_parquet(folder / f"{table}.parquet") for table in PLAN_COLUMNS}
