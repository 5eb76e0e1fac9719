"""A study's result files, as the report's sections need them."""

from datetime import datetime, timedelta
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from battopf.files.store import read_json, read_table
from battopf.grid.case import read_case
from battopf.report.charts import NON_ROBUST, RESERVE_ONLY, ROBUST, clock_times, whole_numbers
from battopf.report.wording import number, percent_at_least
from battopf.study import read_study
from battopf.study.plan_tables import MAX_SCALE_DIR, NOMINAL_DIR
from battopf.validate.model.plan import Plan, read_fleet, read_plan
from battopf.validate.model.problem import Problem

# Menus and heat maps show fewer elements on long horizons, which keeps the page's size bounded.
_MOST_ELEMENTS = 120
_MOST_CELLS = 12_000


class Compared(NamedTuple):
    name: str
    colour: str
    record: dict[str, Any]


class Results:
    def __init__(self, case_dir: Path, out_dir: Path) -> None:
        self.folder = out_dir
        self.case = read_case(case_dir)
        self.as_posed = Problem(read_study(out_dir / "explicit.yaml"), self.case)
        """With its candidates. The other problems, and `study`, have the batteries that the plan builds."""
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
        self.checked_reserve: dict[str, Any] | None = (
            None if self.summary.get("reserve_only_cost") is None else plans["reserve_only"]
        )
        self.plan_folder = out_dir / MAX_SCALE_DIR if self.scaled else out_dir
        self.uncapped = read_fleet(self.plan_folder, self.as_posed) if self.certified else self.as_posed
        self.study = self.uncapped.study
        self.problem = self.uncapped.under(self.plan.caps_mw) if self.plan else self.uncapped
        self.uncertain = bool(self.uncapped.errors.reach.any() and self.validation["scale"])
        """Whether the plan has any error to withstand."""

        self.periods = np.arange(1, self.problem.periods + 1)
        self.period_axis = whole_numbers(
            f"Period ({number(self.problem.hours)} h each)", 1, len(self.periods)
        )
        self.hour_axis: dict[str, Any] = {"title": "Time from the start (h)"}
        start = self.uncertainty["start"]
        self.start = datetime.fromisoformat(start) if start else None
        if self.start:
            hours = self.problem.hours * np.arange(len(self.periods) + 1)
            self.period_axis |= clock_times(self.start, self.periods, hours[:-1])
            self.hour_axis |= clock_times(self.start, hours, hours)
        self.most_elements = int(np.clip(_MOST_CELLS // len(self.periods), 1, _MOST_ELEMENTS))

    @cached_property
    def plan(self) -> Plan | None:
        """The plan to draw. One that failed validation is never drawn."""
        return read_plan(self.plan_folder, self.uncapped) if self.certified else None

    @cached_property
    def nominal_plan(self) -> Plan | None:
        folder = self.folder / NOMINAL_DIR
        return read_plan(folder, read_fleet(folder, self.as_posed)) if self.checked_nominal else None

    @property
    def scale_notice(self) -> str:
        """What heads each section that draws the plan of a study with no plan for its whole set."""
        if not (self.scaled and self.certified):
            return ""
        scale = percent_at_least(self.validation["scale"])
        held = f"only {scale} of the set" if self.uncertain else "the forecast alone"
        return f"Not a solution: this plan holds for {held}"

    @property
    def compared(self) -> list[Compared]:
        """The plan, then those that it is held against, the fairest first."""
        others = [
            ("Reserve-only", RESERVE_ONLY, self.checked_reserve),
            ("Non-robust", NON_ROBUST, self.checked_nominal),
        ]
        plans = [("Robust", ROBUST, self.checked), *(others if self.uncertain else ())]
        return [Compared(name, colour, record) for name, colour, record in plans if record]

    @property
    def farm_kinds(self) -> str:
        """`wind`, `solar`, or `wind and solar`."""
        return " and ".join(name for name, fleet in self.study.fleets.items() if fleet.farms) or "wind"

    @property
    def the_set(self) -> str:
        """What the plan was checked against."""
        return "the reduced set" if self.scaled else "the set"

    def when(self, period: int) -> str:
        """A period, counted from 1, by the time at which it starts if that is known."""
        if self.start is None:
            return f"period {period}"
        return f"{self.start + timedelta(hours=(period - 1) * self.problem.hours):%d %b %H:%M}"

    def generator_names(self, positions: np.ndarray) -> list[str]:
        chosen = self.case.generators.iloc[positions]
        return [f"Gen {g}, bus {bus}" for g, bus in zip(chosen["generator"], chosen["bus"], strict=True)]

    def table(self, name: str) -> pd.DataFrame:
        return read_table(self.folder / f"{name}.parquet")

    def top(self, scores: np.ndarray, most: int = _MOST_ELEMENTS) -> np.ndarray:
        """The positions of the highest scores, highest first, as many as the page has room for."""
        return np.argsort(-scores.round(6), kind="stable")[: min(most, self.most_elements)]
