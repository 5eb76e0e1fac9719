"""The commands that end in a verdict."""

import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from battopf.cli import CERTIFIED, FAILED, INFEASIBLE
from battopf.errors import InputError
from battopf.files.store import read_json
from battopf.stages.folder.edits import edited_claims
from battopf.stages.folder.outputs import STUDY_OUTPUTS
from battopf.stages.folder.plan_hash import plan_mismatch
from battopf.stages.folder.verdict import verdict
from battopf.study import read_study
from battopf.study.records import MAX_SAMPLES, Validation

_EXIT_STATUS = {"optimal": CERTIFIED, "feasible": CERTIFIED, "infeasible": INFEASIBLE}
# An older folder may lack other files. Validation says so if a plan needs one of them.
_IN_EVERY_RELEASE = ("set.json", "uncertainty.json", "errors.npz", "solve.json", "explicit.yaml")


def solve(study: Path, out: Path, no_report: bool, quiet: bool) -> int:
    loaded = read_study(study)
    if any(folder.exists() and not folder.is_dir() for folder in (out, *out.parents)):
        raise InputError(f"--out {out}: a file is in the way. Name a folder.")
    if loaded.sweep:
        print(
            "Solving the study as written. Its sweep is a target of the workflow: results/<study>/sweep.html"
        )

    from battopf.stages.pipeline import run_stages

    with run_stages(loaded, out, not no_report, lambda line: None if quiet else print(line, flush=True)):
        status = _conclude(out)
    print(f"Results: {out if no_report else out / 'report.html'}")
    return status


def validate(folder: Path, samples: int | None, seed: int | None) -> int:
    """Works on a copy, so that the folder's summary and report go on matching each other."""
    settings = _settings(samples, seed)
    if missing := [name for name in _IN_EVERY_RELEASE if not (folder / name).is_file()]:
        raise InputError(f"{folder}: has no {missing[0]}. Name a folder of results, such as results/case9.")

    from battopf.stages.ingest import ingest
    from battopf.stages.validate import validate as validate_stage

    with TemporaryDirectory(prefix="battopf-") as scratch:
        case_dir, copy = Path(scratch, "case"), Path(scratch, "results")
        ingest(read_study(folder / "explicit.yaml"), case_dir)
        for name in (*STUDY_OUTPUTS["uncertainty"], *STUDY_OUTPUTS["solve"]):
            if (folder / name).is_file():
                (copy / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(folder / name, copy / name)
        validate_stage(case_dir, copy, settings)
        status = _conclude(copy)
        # A table that was only saved again has another hash, but leads to the same verdict.
        edits = edited_claims(folder, copy)
        mismatch = plan_mismatch(folder)
    advice = (
        [] if mismatch or not edits else ["Do not use this summary or its report. Solve the study again."]
    )
    for problem in filter(None, [mismatch, *edits, *advice]):
        print(f"battopf: {problem}", file=sys.stderr)
    return FAILED if edits else status


def _settings(samples: int | None, seed: int | None) -> Validation:
    if samples is not None and not 1 <= samples <= MAX_SAMPLES:
        raise InputError(f"--samples {samples}: give a number from 1 to {MAX_SAMPLES:,}.")
    if seed is not None and seed < 0:
        raise InputError(f"--seed {seed}: give 0 or more.")
    given: dict[str, Any] = {"samples": samples, "seed": seed}
    return Validation(**{key: value for key, value in given.items() if value is not None})


def _conclude(out_dir: Path) -> int:
    print(verdict(out_dir))
    return _EXIT_STATUS.get(read_json(out_dir / "summary.json")["status"], FAILED)
