"""Prices, and what one more unit of each limit would save, from the duals with any binaries fixed."""

from collections import defaultdict

import numpy as np
import pandas as pd

from battopf.solver.master.master import Limit
from battopf.solver.results.diagnosis import element_name
from battopf.solver.search.outcome import Plan

_SAVING_KINDS = {"line": "line_mw", "battery_energy": "battery_mwh", "battery_power": "battery_mw"}
_NO_SAVING = 1e-6


def prices_per_mwh(plan: Plan) -> np.ndarray | None:
    """(period, bus): the cost of one more MWh of load, with the set W as it is."""
    master, duals = plan.model.master, plan.candidate.solution.duals
    if duals is None:
        return None
    per_mw = duals[master.balance_rows][:, master.problem.island] + plan.model.lines.watch.congestion(duals)
    return per_mw / master.problem.hours[:, None]


def savings_table(plan: Plan | None) -> pd.DataFrame:
    """The saving over the horizon per MW of each binding line, and per MWh and MW of each battery.

    A MWh goes to whichever end of the battery's range gains more. A MW raises all its power limits.
    """
    best: dict[tuple[str, str], float] = defaultdict(float)
    for limit, saving in _savings(plan).items():
        if plan and (limit.kind != "line" or saving > _NO_SAVING):
            key = (_SAVING_KINDS[limit.kind], element_name(plan.model.master.problem, limit))
            best[key] = max(best[key], saving if saving > _NO_SAVING else 0.0)
    table = pd.DataFrame(
        [(*key, saving) for key, saving in best.items()], columns=["kind", "element", "saving"]
    )
    table = table.astype({"kind": "str", "element": "str", "saving": "float64"})
    return table.sort_values(["kind", "saving"], ascending=[True, False], kind="stable", ignore_index=True)


def _savings(plan: Plan | None) -> dict[Limit, float]:
    totals: dict[Limit, float] = defaultdict(float)
    if plan is not None and (duals := plan.candidate.solution.duals) is not None:
        for row, limit in plan.model.master.limits.items():
            is_sized = (
                limit.kind.startswith("battery") and plan.model.master.sizes.is_candidate[limit.element]
            )
            if limit.kind in _SAVING_KINDS and row < len(duals) and not is_sized:
                side = limit.side if limit.kind == "battery_energy" else 0
                totals[Limit(limit.kind, limit.element, None, side)] -= duals[row] * limit.weight
    return totals
