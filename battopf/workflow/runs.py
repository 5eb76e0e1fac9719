"""From a folder under results/ to the study that fills it.

    <study>                      config/studies/<study>.yaml
    <study>_T<n>                 the same with n periods, unless a file has that very name
    <study>/sweep/at-…           one combination of its sweep
    <study>/sweep/set-<hash>     an uncertainty set that several combinations share
    <study>/backtest/<k>-of-<n>-<days>   one batch of its backtest
    <study>/sizing           its sizes for a year, with batches of their backtest in folders named likewise
    cases/<name>-<hash>          a case file, by its content and that of the cases it builds on

Everything is cached for the life of the process, which is one run of Snakemake or one job, or until
`forget_files`.
"""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from battopf.errors import InputError
from battopf.grid.locate import locate_case
from battopf.grid.sources import case_sources
from battopf.history.input_files import input_files
from battopf.study import Study, read_study
from battopf.study.messages import suggestion
from battopf.study.variants import at_point, sweep_points, with_periods
from battopf.workflow.code import code_of, file_digest, solver_version

STUDIES = Path("config/studies")
RESULTS = Path("results")
CASES = RESULTS / "cases"

# No slash and no leading dot, so that a name cannot lead out of results/ or config/studies/.
# No braces, which Snakemake would take for a wildcard even here, unless they are spelt as codes.
STUDY_PATTERN = r"[^/\\\x7b\x7d.][^/\\\x7b\x7d]*"
POINT_PATTERN = rf"{STUDY_PATTERN}/sweep/at-[\w.-]+"
SET_PATTERN = rf"{STUDY_PATTERN}/sweep/set-[0-9a-f]+"
BATCH_PATTERN = rf"{STUDY_PATTERN}/backtest/\d+-of-\d+-(?:\d+|all)"
FLEETS_PATTERN = rf"{STUDY_PATTERN}/sizing/\d+-of-\d+-(?:\d+|all)"
CASE_PATTERN = r"[\w-]+-[0-9a-f]{12}"

_UNCERTAINTY_KEYS = {"horizon", "wind", "solar", "uncertainty"}
_FOLLOWS = {
    "share_set": "uncertainty",
    "report": "validate",
    "backtest_batch": "solve",
    "backtest": "backtest_batch",
    "sizing_choose": "solve",
    "sizing_fleets": "sizing_choose",
    "sizing_page": "sizing_fleets",
}
_case_users: dict[str, Study] = {}


def fingerprint(*parts: Any) -> str:
    """A hash of canonical JSON, in which the order of keys does not count and a value's place does."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@cache
def case_fingerprint(stage: str) -> str:
    """The case's content is in its folder's name, which leaves only the code."""
    return fingerprint(code_of(stage), case_fingerprint("ingest") if stage == "ptdf" else None)


@dataclass(frozen=True, eq=False)
class Run:
    name: str
    study: Study

    @property
    def out_dir(self) -> Path:
        return RESULTS / self.name

    @cached_property
    def case_dir(self) -> Path:
        path = locate_case(self.study)
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", path.stem)[:60]
        sources = case_sources(path)
        tables = [source.name for source in sources] if path.is_dir() else []  # a name says what one holds
        name = f"{stem}-{fingerprint(path.name, *tables, *map(file_digest, sources))[:12]}"
        _case_users[name] = self.study
        return CASES / name

    @cached_property
    def set_dir(self) -> Path:
        """Where the combinations of a sweep that have this uncertainty set share it."""
        return self.out_dir.parent / f"set-{fingerprint(self._uncertainty_inputs)[:12]}"

    @cached_property
    def _uncertainty_inputs(self) -> tuple[Any, ...]:
        files = {
            key: file_digest(path)
            for key, path in input_files(self.study).items()
            if key.startswith(("wind.", "solar.", "load.error."))
        }
        load = (
            self.study.load.model_dump(mode="json", include={"error", "format"})
            if self.study.load_history
            else None
        )
        return self.study.model_dump(mode="json", include=_UNCERTAINTY_KEYS), load, files

    def fingerprint(self, stage: str, *settings: str) -> str:
        """All that the result depends on: the stage's code, its slice of the study, and earlier stages."""
        return fingerprint(code_of(stage), self._inputs(stage), settings)

    def _inputs(self, stage: str) -> Any:
        if stage == "uncertainty":
            return self._uncertainty_inputs
        if stage == "solve":
            return (
                self.study.model_dump(mode="json", exclude={"validation", "sweep", *_UNCERTAINTY_KEYS}),
                {key: file_digest(path) for key, path in input_files(self.study).items()},
                solver_version(self.study.solver.name),
                self.case_dir.name,
                case_fingerprint("ptdf"),
                self.fingerprint("uncertainty"),
            )
        if stage == "validate":
            return self.study.validation.model_dump(), self.fingerprint("solve")
        if stage == "sweep":
            return [(point.name, point.fingerprint("report")) for point in points_of(self.name)]
        return self.fingerprint(_FOLLOWS[stage])


@cache
def run_named(name: str) -> Run:
    study_name, folder = name.split("/")[0], name.split("/")[-1]
    if "/sweep/" not in name:
        return Run(name, _study_named(study_name))
    for point in points_of(study_name):
        if name == point.name or (folder.startswith("set-") and folder == point.set_dir.name):
            return Run(name, point.study)
    raise InputError(
        f"{RESULTS / name} is not part of the sweep now. Ask for {RESULTS / study_name}/sweep.html."
    )


@cache
def points_of(name: str) -> list[Run]:
    study = run_named(name).study
    return [
        Run(f"{name}/sweep/{folder}", at_point(study, values))
        for folder, values in sweep_points(study).items()
    ]


def forget_files() -> None:
    """Read the studies and their inputs again when next asked. The code stays as it was loaded."""
    for cached in (run_named, points_of, file_digest):
        cached.cache_clear()


def study_names() -> list[str]:
    return sorted(path.stem for path in STUDIES.glob("[!.]*.yaml"))


def _study_named(name: str) -> Study:
    names = study_names()
    if name in names:
        return read_study(STUDIES / f"{name}.yaml")
    if (match := re.fullmatch(r"(.+)_T(\d+)", name)) and match[1] in names:
        return with_periods(_study_named(match[1]), match[2])
    raise InputError(f"{STUDIES}/{name}.yaml: there is no such study. {suggestion(name, names)}")


def study_of_case(name: str) -> Study:
    """Some study of results/cases/<name>. A job knows only that name, so it searches the studies."""
    if name not in _case_users and not any(found == name for found in _cases_in_use()):
        raise InputError(f"{CASES / name}: no study uses this case now. Did its file change during the run?")
    return _case_users[name]


def _cases_in_use() -> Iterator[str]:
    for name in study_names():
        with suppress(InputError):  # one broken study does not block the others
            yield run_named(name).case_dir.name
    for name in study_names():
        with suppress(InputError):
            yield from (point.case_dir.name for point in points_of(name))
