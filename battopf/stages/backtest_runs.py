"""Stage: a batch of a backtest with re-dispatch. Each side carries its own state through a run of days."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from battopf.files.store import write_table
from battopf.fitting.held_out_days import Backtest, Day
from battopf.grid.case import read_case
from battopf.grid.ptdf import read_shift_factors
from battopf.lp.clock import Stopped
from battopf.lp.program import Infeasible
from battopf.real_time.carry import CarriedState, lack_cost
from battopf.real_time.sides import Operator
from battopf.solver.problem.loads import load_mw
from battopf.solver.results.claim import Claim
from battopf.solver.solve import solve_study
from battopf.stages.solve import checked_explicit
from battopf.stages.uncertainty import uncertainty
from battopf.study import Study, by_period
from battopf.study.actual import Actual
from battopf.study.sides import ROBUST, sides_of
from battopf.validate.assessment import Assessment
from battopf.validate.model.cost import overload_price
from battopf.validate.model.plan import Plan, read_plan
from battopf.validate.model.problem import Problem
from battopf.validate.steps.check import check_steps

Record = dict[str, Any]


def periods_a_day(study: Study) -> int | None:
    """Of a horizon that reaches the next day's start at the end of a period. Otherwise no state carries."""
    count = 24 / study.horizon.hours
    return (
        round(count) if math.isclose(count, round(count)) and round(count) <= study.horizon.periods else None
    )


def runs_of(study: Study, days: list[datetime], most_days: int | None) -> list[list[datetime]]:
    """The days that follow one another. Fewer days are taken as whole runs, spread evenly."""
    runs: list[list[datetime]] = []
    for day in days:
        if runs and periods_a_day(study) and day - runs[-1][-1] == timedelta(days=1):
            runs[-1].append(day)
        else:
            runs.append([day])
    if most_days is None or most_days >= len(days):
        return runs
    for count in range(1, len(runs) + 1):
        chosen = [runs[(2 * pick + 1) * len(runs) // (2 * count)] for pick in range(count)]
        if sum(map(len, chosen)) >= most_days:
            break
    kept = set([day for run in chosen for day in run][:most_days])
    return [own for run in chosen if (own := [day for day in run if day in kept])]


@dataclass
class _SideDay:
    record: Record
    state: CarriedState
    lack_cost: float

    def end_run(self) -> None:
        self.record |= {"lack_cost": self.lack_cost, "cost": self.record["cost"] + self.lack_cost}


class RedispatchedRuns:
    def __init__(self, history: Backtest, case_dir: Path) -> None:
        self._history, self._case = history, read_case(case_dir)
        self._ptdf = read_shift_factors(case_dir, self._case)

    def records(self, runs: list[list[datetime]], show: Callable[[datetime, str], None]) -> list[Record]:
        found = []
        # Inside the linear algebra, threads could change the order of a sum.
        with threadpool_limits(limits=1):
            for start, day in zip(chain(*runs), chain(*map(self.days, runs)), strict=True):
                found.append(day)
                show(start, "re-dispatched" if day["sides"] else "no commitment")
        return found

    def days(self, run: list[datetime]) -> Iterator[Record]:
        """A day on which some side finds no commitment is left out for all, and ends the run."""
        before: dict[str, _SideDay] = {}
        for start in run:
            found = self._day(self._history.day(start), {side: each.state for side, each in before.items()})
            if not found or start == run[-1]:
                for each in (found or before).values():
                    each.end_run()
            before = found
            yield {
                "start": start.isoformat(sep=" ", timespec="minutes"),
                "sides": {side: each.record for side, each in found.items()},
            }

    def _day(self, day: Day, states: dict[str, CarriedState]) -> dict[str, _SideDay]:
        with TemporaryDirectory(prefix="battopf-") as scratch:
            uncertainty(day.study, Path(scratch))
            study, _ = checked_explicit(day.study, self._case, Path(scratch))
            actual = self._actual(day, study)
            try:
                return {
                    side: self._side(
                        side, states[side].applied(study) if states else study, actual, Path(scratch)
                    )
                    for side in sides_of(study.control.commitment)
                }
            except (Infeasible, Stopped):
                return {}

    def _actual(self, day: Day, study: Study) -> Actual:
        """For a day at most, since the next day's plan then takes over."""
        periods = periods_a_day(study) or study.horizon.periods
        by_area_mw = (
            pd.DataFrame(load_mw(study, self._case).T).groupby(self._case.buses["area"].to_numpy()).sum()
        )
        forecasts = {
            farm.name: np.array(by_period(farm.forecast_mw or (0.0,), periods)) for farm in study.farms
        }
        return Actual(
            periods,
            {name: own + day.errors_mw[:periods, at] for at, (name, own) in enumerate(forecasts.items())},
            {
                area: (by_area_mw.loc[area].to_numpy() * (1 - part))[:periods]
                for area, part in day.load_errors.items()
                if area in by_area_mw.index
            },
        )

    def _side(self, side: str, study: Study, actual: Actual, scratch: Path) -> _SideDay:
        problem, operator = Problem(study, self._case), Operator(study, self._case, self._ptdf, actual)
        claim = (
            solve_study(study, self._case, self._ptdf, _quiet, with_comparisons=False)
            if side == ROBUST
            else None
        )
        plan = _certified(claim, problem, scratch) if claim else None
        planned, setpoints = (
            (plan, operator.guarded(claim.plans[""])) if claim and plan else operator.unguarded(side)
        )
        record = {
            "has_plan": bool(plan),
            "standby": bool(claim and claim.record["standby"]),
            "cut_short": bool(claim and claim.record["cut_short"]) or not operator.is_in_time,
            **_figures(problem, check_steps(problem, planned, actual, setpoints), setpoints),
        }
        state = CarriedState.after(setpoints, study, operator.problem)
        return _SideDay(record, state, lack_cost(state, operator.problem))


def _quiet(line: str) -> None:
    """A day's rounds would drown the batch's log."""


def _certified(claim: Claim, problem: Problem, scratch: Path) -> Plan | None:
    """Validation reads the plan from its files, as it does every other."""
    if claim.record["cost"] is None:
        return None
    for name, table in claim.plans[""].items():
        write_table(scratch / f"{name}.parquet", table)
    plan = read_plan(scratch, problem)
    return plan if Assessment(problem, plan, claim.record["cost"]).record()["certified"] else None


def _figures(problem: Problem, steps: pd.DataFrame, setpoints: pd.DataFrame) -> Record:
    study, hours = problem.study, problem.hours
    assert study.real_time and isinstance(study.generators.commitment, dict)
    fast = [str(number) for number, unit in study.generators.commitment.items() if unit.fast]
    kinds = setpoints["kind"].mask((setpoints["kind"] == "generator") & setpoints["name"].isin(fast), "fast")
    by_kind_mw = setpoints.groupby(["period", kinds])["p_mw"].sum().unstack(fill_value=0.0)
    hourly = by_kind_mw.reindex(columns=["generator", "fast", "farm", "battery", "unserved"], fill_value=0.0)
    hourly = hourly.add_suffix("_mw").assign(
        spilled_mw=steps["spilled_mw"].to_numpy(), charge_mwh=setpoints.groupby("period")["charge_mwh"].sum()
    )
    lost_mwh = hours * float(steps["unserved_mw"].sum())
    operating = float(steps["cost"].sum() + hours * overload_price(problem) * steps["overload_mw"].sum())
    return {
        "cost": operating + lost_mwh * study.real_time.lost_load_cost_per_mwh,
        "operating_cost": operating,
        "lost_load_cost": lost_mwh * study.real_time.lost_load_cost_per_mwh,
        "lack_cost": 0.0,
        "lost_mwh": lost_mwh,
        "lost_inside_set_mwh": hours * float(steps["unserved_mw"] @ steps["inside_set"]),
        "spilled_mwh": hours * float(steps["spilled_mw"].sum()),
        "starts": int(steps["starts"].sum()),
        "inside_set": bool(steps["inside_set"].all()),
        "guarded_steps": int(steps["guarded"].sum()),
        "broken_limits": {
            key: float(worst)
            for key, worst in steps.groupby("broken_limit")["worst_violation"].max().items()
            if key
        },
        "hourly": {name: (column.round(2) + 0.0).tolist() for name, column in hourly.items()},
    }
