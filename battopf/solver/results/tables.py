"""A plan as the tables that are stored, in the study's own units. Periods count from 1."""

from collections import defaultdict
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.solver.methods.sites.break_even import NEXT_BEST
from battopf.solver.plan import Limit, Outcome, Plan
from battopf.solver.problem.problem import Problem
from battopf.solver.problem.scaling import magnified
from battopf.solver.results.diagnosis import element_name
from battopf.study import Battery, Study
from battopf.study.plan_tables import PLAN_COLUMNS

_TRACE, _NO_SAVING = 1e-12, 1e-6
_SAVING_KINDS = {"line": "line_mw", "battery_energy": "battery_mwh", "battery_power": "battery_mw"}


def plan_tables(whole: Problem, study: Study, case: Case, plan: Plan | None) -> dict[str, pd.DataFrame]:
    columns = _columns(whole, study, case, magnified(plan, 1 / whole.magnification)) if plan else {}
    return {name: _table(name, columns.get(name)) for name in PLAN_COLUMNS}


def price_table(case: Case, plan: Plan | None) -> pd.DataFrame:
    """The locational marginal prices: the cost of one more MWh of load, with the set W as it is."""
    buses = case.buses["bus"].to_numpy()
    prices = plan.prices_per_mwh if plan and plan.prices_per_mwh is not None else np.empty((0, len(buses)))
    period, bus = np.indices(prices.shape).reshape(2, -1)
    return pd.DataFrame({"period": period + 1, "bus": buses[bus], "price": prices.ravel() + 0.0})


def savings_table(case: Case, outcome: Outcome) -> pd.DataFrame:
    """The saving over the horizon per MW of each binding line, and per MWh and MW of each existing battery.

    A MWh goes to whichever end of the battery's range gains more. A MW raises all its power limits.
    """
    problem, plan = outcome.problem, outcome.plan
    totals, best = defaultdict[Limit, float](float), defaultdict[tuple[str, str], float](float)
    if plan and plan.prices_per_mwh is not None:
        for at in np.flatnonzero(~problem.is_site).tolist():
            best["battery_mwh", plan.batteries[at]] = best["battery_mw", plan.batteries[at]] = 0.0
        for limit, saving in plan.shadow_prices:
            if limit.kind == "line" or (limit.kind in _SAVING_KINDS and not problem.is_site[limit.element]):
                totals[
                    Limit(limit.kind, limit.element, None, limit.side * (limit.kind == "battery_energy"))
                ] += saving
    for limit, saving in totals.items():
        if saving > _NO_SAVING:
            key = _SAVING_KINDS[limit.kind], element_name(problem, case, limit)
            best[key] = max(best[key], saving)
    table = _typed(
        [(*key, saving) for key, saving in best.items()], kind="str", element="str", saving="float64"
    )
    return table.sort_values(["kind", "saving"], ascending=[True, False], kind="stable", ignore_index=True)


def site_table(batteries: tuple[Battery, ...], break_even: np.ndarray) -> pd.DataFrame:
    """The best of the sites that are not built, which are those with a figure."""
    best = np.argsort(-break_even, kind="stable")[: min(NEXT_BEST, np.isfinite(break_even).sum())]
    rows = [(batteries[at].name, batteries[at].at, max(break_even[at], 0.0)) for at in best]
    return _typed(rows, battery="str", bus="int64", break_even="float64")


def _columns(whole: Problem, study: Study, case: Case, plan: Plan) -> dict[str, Any]:
    batteries, sources = np.array(plan.batteries, dtype=object), np.array(whole.source_names, dtype=object)
    sizes = dict(zip(plan.batteries, plan.sizes.T, strict=True))
    participants = case.generators["generator"].to_numpy()[whole.policy.generators]
    branches = case.branches["branch"]
    return {
        "dispatch": _each(plan.output_mw, "p_mw", case.generators),
        "commitment": _each(plan.on, "on", case.generators),
        "dclines": _each(plan.sent_mw, "sent_mw", case.dclines) | {"received_mw": plan.received_mw.ravel()},
        "policy": _nonzero(plan.factors[:, : len(batteries)], "share", battery=batteries, farm=sources),
        "generator_policy": _nonzero(
            plan.factors[:, len(batteries) :], "share", generator=participants, farm=sources
        ),
        "schedule": _nonzero(plan.schedule_mw, "charge_mw", battery=batteries),
        "curtailment": _nonzero(plan.curtailed_mw, "curtailed_mw", farm=sources),
        "caps": _rows(plan.caps_mw, np.isfinite(plan.caps_mw), "cap_mw", farm=sources),
        "sizes": [
            (each.name, *sizes.get(each.name, 0) * np.array([each.power_mw, each.levels_mwh[-1]]))
            for each in study.batteries
            if each.build
        ],
        "overloads": [
            (each.period + 1, branches.iloc[each.branch], each.overload_mw, each.outage)
            for each in plan.allowances
        ],
    }


def _table(name: str, columns: Any) -> pd.DataFrame:
    is_empty = not len(columns["period"] if isinstance(columns, dict) else columns or ())
    return _empty(name).copy() if is_empty else _typed(columns, **PLAN_COLUMNS[name])


@cache
def _empty(name: str) -> pd.DataFrame:
    """Most tables are empty, and typing their columns would take a fifth of a small study's time."""
    return _typed([], **PLAN_COLUMNS[name])


def _typed(data: Any, **types: str) -> pd.DataFrame:
    return pd.DataFrame(data, columns=list(types)).astype(types)


def _each(values: np.ndarray, name: str, elements: pd.DataFrame) -> dict[str, np.ndarray]:
    period, element = np.indices(values.shape).reshape(2, -1)
    described = {key: column.to_numpy()[element] for key, column in elements.items()}
    return described | {"period": period + 1, name: values.ravel() + 0.0}


def _nonzero(values: np.ndarray, name: str, **axes: np.ndarray) -> dict[str, np.ndarray]:
    return _rows(values, np.abs(values) > _TRACE, name, **axes)


def _rows(values: np.ndarray, kept: np.ndarray, name: str, **axes: np.ndarray) -> dict[str, np.ndarray]:
    where = np.nonzero(kept)
    labels = {key: names[index] for (key, names), index in zip(axes.items(), where[1:], strict=True)}
    return labels | {"period": where[0] + 1, name: values[where]}
