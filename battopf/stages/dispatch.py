"""Re-dispatch a stored plan for the periods so far. The plan is certified again first, and never changed."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from threadpoolctl import threadpool_limits

from battopf.errors import InputError
from battopf.files.options import Options
from battopf.files.store import read_json, read_table, write_table
from battopf.grid.case import Case
from battopf.grid.locate import locate_case
from battopf.grid.network import Network
from battopf.grid.reader import parse_case
from battopf.real_time.actual_file import read_actual
from battopf.real_time.sides import Operator
from battopf.stages.folder.ownership import owning
from battopf.stages.folder.plan_hash import plan_mismatch
from battopf.study import read_study
from battopf.study.plan_tables import PLAN_COLUMNS
from battopf.validate.assessment import Assessment
from battopf.validate.model.plan import Plan, UnreadablePlanError, read_fleet, read_plan
from battopf.validate.model.problem import Problem
from battopf.validate.steps.check import check_steps

RECORDS = ("summary.json", "solve.json", "uncertainty.json", "explicit.yaml")
"""All that is read of a result, beside its plan's tables and its case."""


class Dispatch(NamedTuple):
    """The periods so far, named like the files."""

    setpoints: pd.DataFrame
    steps: pd.DataFrame
    notes: list[str]
    """On how the table of actual values was read."""


def dispatch(folder: Path, actual: Options, case: Case | None = None) -> Dispatch:
    if missing := [name for name in RECORDS if not (folder / name).is_file()]:
        raise InputError(f"{folder}: has no {missing[0]}. Name a folder of results, such as results/case9.")
    if mismatch := plan_mismatch(folder):
        raise InputError(mismatch)
    require_certified(read_json(folder / "summary.json"), str(folder))
    study = read_study(folder / "explicit.yaml")
    case = case or parse_case(locate_case(study))
    came, notes = read_actual(actual, study, case, _start(folder))
    # Inside the linear algebra, threads could change the order of a sum.
    with threadpool_limits(limits=1):
        reweights = read_json(folder / "solve.json").get("capped_set") == "reweighted"
        problem, plan = _certified(folder, Problem(study, case, reweights=reweights))
        paths = {name: folder / f"{name}.parquet" for name in PLAN_COLUMNS}
        tables = {name: read_table(path) for name, path in paths.items() if path.is_file()}
        setpoints = Operator(problem.study, case, Network(case, case.branches), came).guarded(tables)
        return Dispatch(setpoints, check_steps(problem, plan, came, setpoints), notes)


def require_certified(summary: dict[str, object], place: str) -> None:
    if not summary.get("certified"):
        problem = f"has no certified plan to fall back on: its status is {summary.get('status')}"
        raise InputError(f"{place}: {problem}. Change the study until it has one, and solve it again.")


def write_dispatch(found: Dispatch, out_dir: Path) -> None:
    """The verdict on earlier set-points must not outlive them."""
    with owning(out_dir):
        (out_dir / "steps.parquet").unlink(missing_ok=True)
        write_table(out_dir / "setpoints.parquet", found.setpoints)
        write_table(out_dir / "steps.parquet", found.steps)


def _certified(folder: Path, problem: Problem) -> tuple[Problem, Plan]:
    """With any candidates as built. The study or its case may have been edited since the plan was made."""
    try:
        problem = read_fleet(folder, problem)
        plan = read_plan(folder, problem)
        faults = list(Assessment(problem, plan).faults())
    except UnreadablePlanError as error:
        faults = [f"{error}."]
    if faults:
        raise InputError(
            f"{folder}: its plan no longer holds for its study and case. {faults[0]} Solve the study again."
        )
    return problem, plan


def _start(folder: Path) -> datetime | None:
    written = read_json(folder / "uncertainty.json").get("start") or read_json(folder / "solve.json").get(
        "start"
    )
    return datetime.fromisoformat(written) if written else None
