"""The inputs, fingerprint and size of each job, for the rules to ask."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from battopf.errors import InputError
from battopf.stages.folder.outputs import CASE_OUTPUTS, SIZING_OUTPUTS, STUDY_OUTPUTS
from battopf.stages.folder.ownership import owning
from battopf.stages.folder.plan_hash import plan_mismatch
from battopf.workflow.checks import check_run
from battopf.workflow.claims import claim
from battopf.workflow.lock import join_as_run
from battopf.workflow.resources import Size, needs
from battopf.workflow.runs import CASES, RESULTS, Run, case_fingerprint, points_of, run_named, study_of_case
from battopf.workflow.stale_mark import StaleMark
from battopf.workflow.stamps import is_current

REFUSED = RESULTS / ".refused"

# What each stage reads of the stages before it.
_READS = {
    "ingest": (),
    "ptdf": ("ingest",),
    "uncertainty": (),
    "solve": ("ingest", "ptdf", "uncertainty"),
    "validate": ("ingest", "uncertainty", "solve"),
    "report": ("ingest", "uncertainty", "solve", "validate"),
    "backtest_batch": ("ingest", "ptdf"),
    "sizing_choose": ("ingest", "ptdf"),
    "sizing_fleets": ("ingest", "ptdf"),
}
_SWEEP_READS = ("report.html", "summary.json", "validation.json")


class JobPlanner:
    """A broken study is planned as one `refuse` job, which says why and fails, while other studies go on.

    Only the main process checks studies and marks stale results; a cluster job just works out its command.
    """

    def __init__(self, is_main: bool, executes: Callable[[], bool]) -> None:
        """`executes` says if jobs will be run, which Snakemake knows only after it has read the rules."""
        self._is_main = is_main
        self._executes = executes
        self._has_joined = False
        self._problems: dict[tuple[str, str], InputError | None] = {}

    def inputs(self, stage: str, name: str, *settings: str) -> list[str]:
        marks = self._marks(stage, name, *settings) if self._is_main else []
        return [*self._reads(stage, name, *settings), *marks]

    def start(self, reads: set[str], makes: set[str]) -> None:
        """The jobs are chosen, and these are their files. Raise InputError if another run is in the way."""
        claim(reads, makes)
        self._mark.backdate()

    def _reads(self, stage: str, name: str, *batches: str) -> list[str]:
        if stage in CASE_OUTPUTS:
            return [str(CASES / name / file) for earlier in _READS[stage] for file in CASE_OUTPUTS[earlier]]
        if (run := self._usable(stage, name)) is None:
            return [str(REFUSED / name / _purpose(stage))]
        if stage == "sweep":
            return [str(point.out_dir / file) for point in points_of(name) for file in _SWEEP_READS]
        if stage == "backtest":
            return [str(run.out_dir / "backtest" / batch / "days.json") for batch in batches]
        if stage == "share_set":
            return [str(run.set_dir / file) for file in STUDY_OUTPUTS["uncertainty"]]
        if stage == "sizing_page":
            files = [*SIZING_OUTPUTS, *(f"{batch}/days.json" for batch in batches[1:])]
            return [str(run.out_dir / "sizing" / file) for file in files]
        own = [run.out_dir.parent / "sizes.parquet"] if stage == "sizing_fleets" else []
        return [*map(str, own), *(str(path) for earlier in _READS[stage] for path in _outputs(run, earlier))]

    def fingerprint(self, stage: str, name: str, *settings: str) -> str:
        if stage in CASE_OUTPUTS:
            return case_fingerprint(stage)
        run = self._usable(stage, name)
        return run.fingerprint(stage, *settings) if run else "refused"

    def _marks(self, stage: str, name: str, *settings: str) -> list[str]:
        """The input that makes the job run again, if its result is stale."""
        if not self._has_joined:  # The first job's inputs are the first thing that a run asks for.
            join_as_run(self._executes())
            self._has_joined = True
        folder = (CASES if stage in CASE_OUTPUTS else RESULTS) / name
        if not (folder.is_dir() and _is_stale(folder, stage, self.fingerprint(stage, name, *settings))):
            return []
        if self._executes() and stage not in CASE_OUTPUTS:
            # Snakemake removes a job's files before the job can wait for their owner.
            with owning(folder, wait=True):
                pass
        return [str(self._mark.newer_than(folder))]

    @cached_property
    def _mark(self) -> StaleMark:
        return StaleMark(self._executes())

    def needs(self, stage: str, name: str, attempt: int) -> tuple[int, int]:
        """Memory in MB and run time in minutes."""
        size = Size()
        with suppress(InputError):
            if stage in CASE_OUTPUTS:
                size = Size.of_case(study_of_case(name))
            else:
                size = Size.of(run_named(name).study)
        return needs(stage, size, attempt)

    def _usable(self, stage: str, name: str) -> Run | None:
        key = (_purpose(stage), name)
        if key not in self._problems:
            self._problems[key] = self._problem(*key)
        return None if self._problems[key] else run_named(name)

    def _problem(self, purpose: str, name: str) -> InputError | None:
        try:
            if self._is_main:
                check_run(purpose, name)
        except InputError as error:
            if not self._executes():  # otherwise the `refuse` job says it
                print(f"battopf: {error}", file=sys.stderr)
            return error
        return None


def _is_stale(folder: Path, stage: str, fingerprint: str) -> bool:
    """Results are served only if their stamp vouches for them, and a summary only beside its own plan.

    Snakemake's own comparison of `params` would not do. It has no records in a copied project, and knows
    neither what a killed run's jobs finished nor when `battopf solve` has written into the folder.
    """
    if stage == "solve" and (mismatch := plan_mismatch(folder)):
        print(f"battopf: {mismatch}", file=sys.stderr)
        return True
    return not is_current(folder, stage, fingerprint)


def _purpose(stage: str) -> str:
    return next(
        (purpose for purpose in ("sweep", "backtest", "sizing") if stage.startswith(purpose)), "study"
    )


def _outputs(run: Run, stage: str) -> list[Path]:
    if stage in CASE_OUTPUTS:
        return [run.case_dir / file for file in CASE_OUTPUTS[stage]]
    return [run.out_dir / file for file in STUDY_OUTPUTS[stage] if file != "timings.json"]
