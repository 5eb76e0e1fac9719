"""The command that re-dispatches a stored plan."""

import sys
from pathlib import Path

import pandas as pd

from battopf.cli import CERTIFIED, FAILED
from battopf.errors import InputError
from battopf.real_time.actual_file import options_for
from battopf.stages.dispatch import dispatch as dispatch_stage
from battopf.stages.dispatch import write_dispatch
from battopf.validate.model.families import FAMILIES, TOLERANCE


def dispatch(results: Path, actual: Path, out: Path, format: list[str]) -> int:
    if any(folder.exists() and not folder.is_dir() for folder in (out, *out.parents)):
        raise InputError(f"--out {out}: a file is in the way. Name a folder.")
    if out.resolve() == results.resolve():
        raise InputError(
            f"--out {out}: this is the stored result, which stays as it is. Name another folder."
        )
    if actual.resolve() in {out.resolve() / f"{name}.parquet" for name in ("setpoints", "steps")}:
        raise InputError(
            f"{actual}: this input would be overwritten by a result. Choose another output folder."
        )
    if bare := next((each for each in format if "=" not in each), None):
        raise InputError(f"--format {bare}: give a key and its value, such as timezone=UTC.")
    options = options_for(actual, dict(each.split("=", 1) for each in format), "--format")
    found = dispatch_stage(results, options)
    write_dispatch(found, out)
    print("\n  ".join([*_outcome(found.steps), *(f"Note: {note}" for note in found.notes)]))
    print(f"Set-points: {out / 'setpoints.parquet'}")
    inside = found.steps[found.steps["inside_set"]]
    if not (inside["guarded"] & (inside["unserved_mw"] <= TOLERANCE) & (inside["broken_limit"] == "")).all():
        print(
            "battopf: a step inside the set failed its independent check. Follow the plan's rule.",
            file=sys.stderr,
        )
        return FAILED
    return CERTIFIED


def _outcome(steps: pd.DataFrame) -> list[str]:
    last, outside = steps.iloc[-1], steps["period"][~steps["inside_set"]]
    where = f"left the set in period {outside.iloc[0]}" if len(outside) else "are inside the set"
    guarded = "guarded" if last["guarded"] else "NOT guarded"
    lines = [
        f"period {last['period']}: {guarded}, cost {last['cost']:,.2f} "
        f"({steps['cost'].sum():,.2f} so far). The errors {where}."
    ]
    for step in steps.itertuples():
        if step.unserved_mw > TOLERANCE:
            lines.append(f"Period {step.period} leaves {step.unserved_mw:,.4g} MW of load unserved.")
        if family := FAMILIES.get(step.broken_limit):
            size = f"{step.worst_violation:,.4g} {family.unit}"
            lines.append(f"Period {step.period} breaks a limit by {size}: {family.title.lower()}.")
    return lines
