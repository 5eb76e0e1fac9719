"""Each period's plan in an AC power flow: as forecast, and at the worst errors of the most loaded lines."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from battopf.errors import require_extra
from battopf.grid.case import require_ac_data
from battopf.validate.ac.power_flow import PowerFlow, Solution
from battopf.validate.assessment import Assessment
from battopf.validate.model.limits import Limits, error_injections, nominal_injections_mw

WATCHED_LINES = 5
# What passes a limit by less than this is taken to be on it.
_MARGIN_PU = 1e-4

# worst_for: the branch whose worst errors these are, or 0 for the forecast.
AC_COLUMNS = {
    "ac_flows": "period worst_for converged demand_mw losses_mw lowest_voltage_pu lowest_voltage_bus "
    "highest_voltage_pu highest_voltage_bus buses_out_of_range dc_loading ac_loading overloaded_branches",
    "ac_lines": "period worst_for branch from_bus to_bus rate_mva dc_mw ac_mw ac_mva dc_loading ac_loading",
}


def ac_check(
    assessed: Assessment | None, line_loading: pd.DataFrame
) -> tuple[dict[str, Any] | None, dict[str, pd.DataFrame]]:
    """The main figures, and the tables of `AC_COLUMNS`. Without a plan, None and no rows."""
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in AC_COLUMNS}
    for flow, lines in _Trials(assessed).run(line_loading) if assessed else ():
        rows["ac_flows"].append(flow)
        rows["ac_lines"] += lines
    tables = {name: pd.DataFrame(rows[name], columns=columns.split()) for name, columns in AC_COLUMNS.items()}
    counts = ("lowest_voltage_bus", "highest_voltage_bus", "buses_out_of_range", "overloaded_branches")
    tables["ac_flows"] = tables["ac_flows"].astype(dict.fromkeys(counts, "Int64"))
    return _figures(tables["ac_flows"]) if assessed else None, tables


def _figures(flows: pd.DataFrame) -> dict[str, Any]:
    solved = flows[flows["converged"]]

    def extreme(column: str, how: str) -> float | None:
        return float(solved[column].agg(how)) if solved[column].notna().any() else None

    return {
        "power_flows": len(flows),
        "converged": len(solved),
        "with_overloads": int((solved["overloaded_branches"] > 0).sum()),
        "with_voltages_out_of_range": int((solved["buses_out_of_range"] > 0).sum()),
        "lowest_voltage_pu": extreme("lowest_voltage_pu", "min"),
        "highest_voltage_pu": extreme("highest_voltage_pu", "max"),
        **{f"highest_{name}": extreme(name, "max") for name in ("losses_mw", "dc_loading", "ac_loading")},
    }


class _Trials:
    def __init__(self, assessed: Assessment) -> None:
        self._problem, self._plan = assessed.problem, assessed.plan
        self._lines = [limits for limits in assessed.replayer.limits if limits.family == "line"]
        require_extra("ac", "validation.ac")
        require_ac_data(self._problem.case)
        self._last: tuple[np.ndarray, PowerFlow] | None = None
        self._injections_mw = nominal_injections_mw(self._problem, self._plan)

    def run(self, line_loading: pd.DataFrame) -> Iterator[tuple[dict[str, Any], list[dict[str, Any]]]]:
        for period, lines in enumerate(self._lines):
            loadings = line_loading[line_loading["period"] == period + 1]
            for worst_for, errors_mw in self._errors(lines, loadings).items():
                flow, compared = self._trial(period, errors_mw)
                key = {"period": period + 1, "worst_for": worst_for}
                yield key | flow, [key | line for line in compared]

    def _power_flow(self, on: np.ndarray) -> PowerFlow:
        """A unit that is off neither holds a voltage nor gives reactive power."""
        if self._last is None or not np.array_equal(on, self._last[0]):
            case = self._problem.case
            self._last = on, PowerFlow(replace(case, generators=case.generators[on]))
        return self._last[1]

    def _errors(self, lines: Limits, loadings: pd.DataFrame) -> dict[int, np.ndarray]:
        """By the branch that they load most. Errors that are worst for several are listed under the first."""
        found = {0: np.zeros(lines.gains.shape[1])}
        numbers = pd.Index(self._problem.case.branches["branch"].to_numpy()[lines.elements])
        for line in loadings.nlargest(WATCHED_LINES, "worst_loading").itertuples():
            forwards = line.max_mw > 0 and line.highest_mw / line.max_mw >= line.worst_loading - 1e-9
            gains = lines.gains[[numbers.get_loc(line.branch)]] * (1 if forwards else -1)
            errors_mw = self._problem.section(lines.periods).maximise(gains).points[0]
            if not any(np.allclose(errors_mw, known, atol=1e-6) for known in found.values()):
                found[line.branch] = errors_mw
        return found

    def _trial(self, period: int, errors_mw: np.ndarray) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        problem, plan, buses = self._problem, self._plan, self._problem.case.buses
        injections_mw = self._injections_mw[:, period] + error_injections(problem, plan, period) @ errors_mw
        of_loads = np.arange(len(errors_mw)) >= len(problem.farm_bus)
        load_mw = problem.load_mw[period] - problem.source_injections(period) @ (errors_mw * of_loads)
        # Each load keeps its power factor.
        usual_mw = buses["load_mw"].to_numpy(float)
        load_mvar = buses["load_mvar"] * np.divide(
            load_mw, usual_mw, out=np.ones(len(buses)), where=usual_mw != 0
        )
        output_mw = plan.output_mw[period] - plan.generator_shares[period] @ errors_mw
        solution = self._power_flow(plan.commitment.on[period]).solve(
            (injections_mw + buses["shunt_mw"] - 1j * load_mvar).to_numpy(),  # the power flow has the shunts
            np.bincount(problem.generator_bus, output_mw, len(buses)),
        )
        dc_mw = problem.network.flows(injections_mw[:, None])[:, 0]
        flow = {"converged": solution is not None, "demand_mw": load_mw.sum() + buses["shunt_mw"].sum()}
        flow["dc_loading"] = _highest(np.abs(dc_mw), problem.ratings_mw)
        if solution is None:
            return flow, []
        figures, compared = self._loadings(solution, dc_mw)
        return flow | figures | _voltages(buses, np.abs(solution.voltage_pu)), compared

    def _loadings(self, solution: Solution, dc_mw: np.ndarray) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """The figures of the whole grid, and the branches that are most loaded in either model."""
        rating, ac_mva = self._problem.ratings_mw, np.abs(solution.entering_mva).max(axis=0)
        table = self._problem.case.branches[["branch", "from_bus", "to_bus"]].assign(
            rate_mva=rating,
            dc_mw=dc_mw,
            ac_mw=solution.entering_mva[0].real,
            ac_mva=ac_mva,
            dc_loading=np.abs(dc_mw) / rating,
            ac_loading=ac_mva / rating,
        )[np.isfinite(rating)]
        shown = pd.concat(table.nlargest(WATCHED_LINES, name) for name in ("dc_loading", "ac_loading"))
        figures = {
            "losses_mw": solution.entering_mva.real.sum(),
            "ac_loading": _highest(ac_mva, rating),
            "overloaded_branches": (table["ac_loading"] > 1 + _MARGIN_PU).sum(),
        }
        return figures, shown.drop_duplicates("branch").to_dict("records")


def _highest(flows: np.ndarray, ratings: np.ndarray) -> float:
    return float((flows / ratings).max()) if np.isfinite(ratings).any() else np.nan


def _voltages(buses: pd.DataFrame, voltage_pu: np.ndarray) -> dict[str, Any]:
    """An upper limit of 0 is none."""
    least, most = buses["min_voltage_pu"], buses["max_voltage_pu"]
    outside = (voltage_pu < least - _MARGIN_PU) | ((voltage_pu > most + _MARGIN_PU) & (most > 0))
    return {
        "lowest_voltage_pu": voltage_pu.min(),
        "lowest_voltage_bus": buses["bus"].iloc[voltage_pu.argmin()],
        "highest_voltage_pu": voltage_pu.max(),
        "highest_voltage_bus": buses["bus"].iloc[voltage_pu.argmax()],
        "buses_out_of_range": outside.sum(),
    }
