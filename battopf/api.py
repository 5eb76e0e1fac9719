"""battopf from Python."""

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from battopf.files.store import read_json, read_table
from battopf.grid.case import Case, read_case
from battopf.notebook.display import result_html
from battopf.notebook.values import as_written, frames_named
from battopf.real_time.actual_file import options_for
from battopf.stages.dispatch import RECORDS, Dispatch, require_certified
from battopf.stages.dispatch import dispatch as dispatch_stage
from battopf.stages.folder.plan_hash import HASHED
from battopf.stages.pipeline import CASE_DIR, run_stages
from battopf.study import Study, read_study, study_from_mapping
from battopf.study.origin import Origin
from battopf.study.plan_tables import MAX_SCALE_DIR, NOMINAL_DIR, PLAN_COLUMNS, RESERVE_ONLY_DIR
from battopf.study.variants import with_changes

_OTHER_TABLES = ("prices", "savings", "ac_flows", "ac_lines")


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
    overloads: pd.DataFrame = field(default_factory=pd.DataFrame)
    sizes: pd.DataFrame = field(default_factory=pd.DataFrame)
    reserve_only: dict[str, pd.DataFrame] = field(default_factory=dict)
    """The tables of the plan that holds reserve, but checks its lines only at the forecast."""
    ac_flows: pd.DataFrame = field(default_factory=pd.DataFrame)
    ac_lines: pd.DataFrame = field(default_factory=pd.DataFrame)
    commitment: pd.DataFrame = field(default_factory=pd.DataFrame)
    _records: dict[str, bytes] = field(default_factory=dict)
    """With `_case`, what `dispatch` needs of a folder that may be gone."""
    _case: Case | None = None

    def __repr__(self) -> str:
        return f"Result(status={self.summary['status']!r}, cost={self.summary['cost']})"

    def _repr_html_(self) -> str:
        return result_html(self.summary)


def load_study(path: str | PathLike[str] | Mapping[str, Any]) -> Study:
    """Read a study file, or a mapping with the same keys. Raises InputError, naming the place and the fix.

    In a mapping, a DataFrame may stand for any table's path, and paths are relative to the current folder.
    """
    if not isinstance(path, Mapping):
        return read_study(Path(path).absolute())
    origin = Origin(Path("the study").absolute(), {(): "the study"})
    with frames_named(origin):
        return study_from_mapping(as_written(path, (), origin), origin)


def vary(study: Study, changes: Mapping[str, Any]) -> Study:
    """A copy with some values changed, by dotted key as in a sweep: `{"batteries.b4.charge_mw": 20}`."""
    if not isinstance(study, Study):
        raise TypeError("vary takes a study. Call battopf.vary(battopf.load_study(path), changes).")
    origin = replace(study._origin, places=dict(study._origin.places), kept=list(study._origin.kept))
    with frames_named(origin):
        written = {key: as_written(value, tuple(key.split(".")), origin) for key, value in changes.items()}
        return with_changes(study, written, origin)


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
        with (
            frames_named(study._origin),
            run_stages(study, out_dir, with_report=out is not None, progress=progress or (lambda line: None)),
        ):
            return _result(out_dir)


def dispatch(
    result: Result | str | PathLike[str],
    actual: pd.DataFrame | str | PathLike[str],
    *,
    format: Mapping[str, Any] | None = None,
) -> Dispatch:
    """Re-dispatch a certified result, or its folder, for the periods in `actual`. Nothing is written.

    `actual` has a column `period`, one for each farm with the MW that it can give, and any `load:AREA` in MW.
    `format` says how to read a file, with the keys of a study's `format`.
    """
    if not isinstance(result, Result | str | PathLike):
        raise TypeError(
            "dispatch takes a result, or its folder. Call battopf.dispatch(battopf.solve(study), actual)."
        )
    if not isinstance(actual, pd.DataFrame | str | PathLike):
        raise TypeError("dispatch takes the actual values as a DataFrame, or as the path of a table.")
    origin = Origin(Path("actual").absolute())
    with frames_named(origin), TemporaryDirectory(prefix="battopf-") as scratch:
        path = as_written(actual, ("actual",), origin) if isinstance(actual, pd.DataFrame) else actual
        options = options_for(Path(path), format or {}, "format")
        if not isinstance(result, Result):
            return dispatch_stage(Path(result), options)
        require_certified(result.summary, "the result")
        for name, content in result._records.items():
            Path(scratch, name).parent.mkdir(exist_ok=True)
            Path(scratch, name).write_bytes(content)
        return dispatch_stage(Path(scratch), options, result._case)


def _result(out_dir: Path) -> Result:
    return Result(
        summary=read_json(out_dir / "summary.json"),
        validation=read_json(out_dir / "validation.json"),
        **{name: read_table(out_dir / f"{name}.parquet") for name in _OTHER_TABLES},
        nominal=_plan(out_dir / NOMINAL_DIR),
        reserve_only=_plan(out_dir / RESERVE_ONLY_DIR),
        at_max_scale=_plan(out_dir / MAX_SCALE_DIR),
        _records={name: (out_dir / name).read_bytes() for name in (*RECORDS, *HASHED)},
        _case=read_case(out_dir / CASE_DIR),
        **_plan(out_dir),
    )


def _plan(folder: Path) -> dict[str, pd.DataFrame]:
    return {table: read_table(folder / f"{table}.parquet") for table in PLAN_COLUMNS}
