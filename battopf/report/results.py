"""A study's result files, as the report's sections need them."""

from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from battopf.files.store import read_json
from battopf.grid.case import read_case
from battopf.report.charts import whole_numbers
from battopf.report.wording import number, percent_at_least
from battopf.study import read_study
from battopf.study.plan_tables import MAX_SCALE_DIR, NOMINAL_DIR
from battopf.validate.model.plan import Plan, read_plan
from battopf.validate.model.problem import Problem

# Menus and heat maps show fewer elements on long horizons, which keeps the page's size bounded.
_MOST_ELEMENTS = 120
_MOST_CELLS = 12_000


class Results:
    def __init__(self, case_dir: Path, out_dir: Path) -> None:
        self.folder = out_dir
        self.case = read_case(case_dir)
        self.study = read_study(out_dir / "explicit.yaml")
        self.problem = Problem(self.study, self.case)
        self.summary = read_json(out_dir / "summary.json")
        self.solve = read_json(out_dir / "solve.json")
        self.validation = read_json(out_dir / "validation.json")
        self.uncertainty = read_json(out_dir / "uncertainty.json")

        plans = self.validation["plans"]
        self.scaled = "at_max_scale" in plans
        self.checked: dict[str, Any] | None = plans.get("at_max_scale" if self.scaled else "robust")
        """Validation's record of the solver's plan, whether or not it passed."""
        self.certified = bool(self.checked and self.checked["certified"])
        nominal = plans.get("nominal")
        self.checked_nominal: dict[str, Any] | None = (
            None if self.summary["nominal_cost"] is None else nominal
        )
        self.uncertain = bool(self.problem.errors.reach.any() and self.validation["scale"])
        """Whether the plan has any error to withstand."""

        self.periods = np.arange(1, self.problem.periods + 1)
        self.period_axis = whole_numbers(
            f"Period ({number(self.problem.hours)} h each)", 1, len(self.periods)
        )
        self.most_elements = int(np.clip(_MOST_CELLS // len(self.periods), 1, _MOST_ELEMENTS))

    @cached_property
    def plan(self) -> Plan | None:
        """The plan to draw. One that failed validation is never drawn."""
        folder = self.folder / MAX_SCALE_DIR if self.scaled else self.folder
        return read_plan(folder, self.problem) if self.certified else None

    @cached_property
    def nominal_plan(self) -> Plan | None:
        return read_plan(self.folder / NOMINAL_DIR, self.problem) if self.checked_nominal else None

    @property
    def scale_notice(self) -> str:
        """What heads each section that draws the plan of a study with no plan for its whole set."""
        if not (self.scaled and self.certified):
            return ""
        scale = percent_at_least(self.validation["scale"])
        held = f"only {scale} of the set" if self.uncertain else "the forecast alone"
        return f"Not a solution: this plan holds for {held}"

    @property
    def the_set(self) -> str:
        """What the plan was checked against."""
        return "the reduced set" if self.scaled else "the set"

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_parquet(self.folder / f"{name}.parquet")

    def top(self, scores: np.ndarray, most: int = _MOST_ELEMENTS) -> np.ndarray:
        """The positions of the highest scores, highest first, as many as the page has room for."""
        return np.argsort(-scores.round(6), kind="stable")[: min(most, self.most_elements)]
