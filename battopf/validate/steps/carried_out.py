"""Set-points as they were carried out, in the form of a plan that answers no errors.

Arrays have the study's periods. Those that have not come yet hold zeros, and are not judged.
"""

import numpy as np
import pandas as pd

from battopf.study.actual import Actual
from battopf.validate.model.commitment import Commitment
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem


class CarriedOut:
    def __init__(self, problem: Problem, on: np.ndarray, actual: Actual, setpoints: pd.DataFrame) -> None:
        """`on` is the commitment that was planned."""
        self._periods, self.so_far, case = problem.periods, actual.periods, problem.case
        farms = [farm.name for farm in problem.study.farms]
        self.available_mw = self._padded(
            np.reshape([actual.farms_mw[name] for name in farms], (-1, actual.periods)).T
        )
        self.load_mw = self._load_mw(problem, actual)
        of_kind = {
            kind: setpoints[setpoints["kind"] == kind]
            for kind in ("generator", "farm", "battery", "dcline", "unserved")
        }
        batteries = [battery.name for battery in problem.study.batteries]
        self.farms_mw = self._array(of_kind["farm"], farms, "p_mw")
        self.charge_mwh = self._array(of_kind["battery"], batteries, "charge_mwh")
        self.unserved_mw = np.nan_to_num(self._array(of_kind["unserved"], case.buses["bus"], "p_mw"))
        self.demand_mw = self._padded((self.load_mw + problem.demand_mw - problem.load_mw)[: actual.periods])
        self.served = problem.as_served(self.farms_mw, self.demand_mw - self.unserved_mw)

        units, lines = (of_kind["generator"], case.generators["generator"]), of_kind["dcline"]
        on = np.vstack([self._array(*units, "on")[: actual.periods] > 0, on[actual.periods :]])
        is_to_end, sources = lines.duplicated(["period", "name"]), len(problem.sources)
        self.plan = Plan(
            commitment=Commitment(problem, on),
            output_mw=self._array(*units, "p_mw"),
            battery_shares=np.zeros((problem.periods, len(batteries), sources)),
            generator_shares=np.zeros((*on.shape, sources)),
            schedule_mw=-self._array(of_kind["battery"], batteries, "p_mw"),
            curtailed_mw=0 * self.farms_mw,
            sent_mw=-self._array(lines[~is_to_end], case.dclines["dcline"], "p_mw"),
            received_mw=self._array(lines[is_to_end], case.dclines["dcline"], "p_mw"),
            caps_mw=np.full(self.farms_mw.shape, np.inf),
            allowances_mw=np.zeros((problem.periods, len(case.branches))),
        )

    def errors_mw(self, problem: Problem) -> np.ndarray:
        """(period, source)"""
        of_loads = [
            (problem.load_mw - self.load_mw)[:, each.buses].sum(axis=1) for each in problem.load_sources
        ]
        return self._padded(np.column_stack([self.available_mw - problem.wind_mw, *of_loads])[: self.so_far])

    def _load_mw(self, problem: Problem, actual: Actual) -> np.ndarray:
        load_mw = problem.load_mw.copy()
        for area, totals_mw in actual.areas_mw.items():
            members = problem.case.buses["area"].to_numpy() == area
            for period, total_mw in enumerate(totals_mw):
                if forecast_mw := load_mw[period, members].sum():
                    load_mw[period, members] *= total_mw / forecast_mw
        return load_mw

    def _array(self, rows: pd.DataFrame, names: "pd.Series | list[str]", value: str) -> np.ndarray:
        """NaN where a row is missing, which then fails its checks."""
        found, at = (
            np.full((self.so_far, len(names)), np.nan),
            pd.Index(map(str, names)).get_indexer(rows["name"]),
        )
        if (at < 0).any():
            raise ValueError(
                f"the set-points name {rows['name'][at < 0].iloc[0]}, which the study does not have"
            )
        found[rows["period"].to_numpy(int) - 1, at] = rows[value].to_numpy(float, na_value=np.nan)
        return self._padded(found)

    def _padded(self, so_far: np.ndarray) -> np.ndarray:
        return np.pad(so_far, [(0, self._periods - self.so_far), (0, 0)])
