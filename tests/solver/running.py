"""Solving and validating a study through the stages, as the command line does."""

import json
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import yaml

from battopf.grid.case import read_case
from battopf.grid.ptdf import read_shift_factors
from battopf.lp.clock import Clock
from battopf.solver.methods.run import Run as Context
from battopf.solver.problem.build import build_problem
from battopf.solver.strategy import choose_strategy
from battopf.stages.ingest import ingest
from battopf.stages.ptdf import ptdf
from battopf.stages.solve import solve
from battopf.stages.uncertainty import uncertainty
from battopf.stages.validate import validate
from battopf.study import read_study
from battopf.study.records import Validation
from benchmarks.reference import STUDIES


@dataclass
class Run:
    folder: Path
    case_dir: Path

    def __getitem__(self, key):
        return self.record("solve")[key]

    def record(self, name):
        return json.loads((self.folder / f"{name}.json").read_text())

    def table(self, name):
        return pd.read_parquet(self.folder / f"{name}.parquet")

    def validated(self):
        validate(self.case_dir, self.folder, Validation(samples=50))
        return self.record("summary")


def known(name, **changes):
    """A study with a known answer, as a mapping that can be solved from any folder."""
    study = yaml.safe_load((STUDIES / f"{name}.yaml").read_text()) | changes
    if study["grid"]["case"].endswith(".m"):
        study["grid"]["case"] = str(STUDIES / study["grid"]["case"])
    return study


def in_memory(solved):
    study, case = read_study(solved.folder / "explicit.yaml"), read_case(solved.case_dir)
    problem = build_problem(study, case, read_shift_factors(solved.case_dir, case))
    return problem, Context(choose_strategy(problem, study.solver), Clock(60))


class Runner:
    """Runs studies given as mappings, ingesting each case once."""

    def __init__(self, root):
        self.root, self._cases, self._runs = root, {}, 0

    def __call__(self, mapping, progress=lambda line: None):
        self._runs += 1
        folder = self.root / f"run{self._runs}"
        folder.mkdir()
        (folder / "study.yaml").write_text(yaml.safe_dump(mapping))
        study = read_study(folder / "study.yaml")
        if study.grid.case not in self._cases:
            self._cases[study.grid.case] = case_dir = self.root / f"case{len(self._cases)}"
            ingest(study, case_dir)
            ptdf(case_dir)
        uncertainty(study, folder)
        solve(study, self._cases[study.grid.case], folder, progress)
        return Run(folder, self._cases[study.grid.case])
