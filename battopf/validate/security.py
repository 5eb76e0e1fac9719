"""What a plan does about each outage, and the outage that is worst for each line."""

from typing import Any

import numpy as np
import pandas as pd

from battopf.validate.assessment import Assessment
from battopf.validate.model.outages import COVERED, GENERATOR, OTHER, SPLITS
from battopf.validate.model.problem import Problem

SECURED, OVERLOADS = "secured", "overloads"
_LOADING_COLUMNS = "period outage branch from_bus to_bus rating_mw allowance_mw nominal_mw worst_mw"
# The table has the lines above the first of these loadings that gives enough of them.
_LOADINGS, _ENOUGH_LINES = (0.95, 0.75, 0.5, 0.0), 15


def outage_table(problem: Problem, certified: Assessment | None) -> pd.DataFrame:
    """Without a certified plan, an outage that the study covers stays `covered`."""
    listed, status = [], np.zeros(0, object)
    if problem.outages:
        listed, status = problem.outages.listed, problem.outages.kinds.copy()
    if certified and certified.outage_adversary:
        overloads = certified.outage_adversary.overloading_outages()
        status = np.where(status == COVERED, np.where(overloads, OVERLOADS, SECURED), status)
    columns = {
        "outage": [outage.title for outage in listed],
        "branches": [" ".join(map(str, outage.branches)) for outage in listed],
        "status": status,
        "detail": [outage.other or "" for outage in listed],
    }
    return pd.DataFrame(columns, dtype="str")


def outage_counts(problem: Problem, table: pd.DataFrame, has_plan: bool) -> dict[str, Any] | None:
    if not problem.outages:
        return None
    counts = {
        status: int((table["status"] == status).sum()) for status in (SECURED, SPLITS, GENERATOR, OTHER)
    }
    return {
        "listed": len(table),
        "covered": int((problem.outages.kinds == COVERED).sum()),
        **counts,
        **({} if has_plan else {SECURED: None}),
        "watched_lines": len(problem.outages.watched),
        "rated_lines": int(np.isfinite(problem.ratings_mw).sum()),
    }


def outage_loading(assessed: Assessment | None) -> pd.DataFrame:
    """The most loaded lines, each with its worst outage and period. Flows count in the worst direction."""
    table = pd.DataFrame(columns=_LOADING_COLUMNS.split())
    for loading in _LOADINGS:
        if assessed and len(table) < _ENOUGH_LINES and len(found := _loaded_above(assessed, loading)):
            table = found[table.columns]
    return table


def _loaded_above(assessed: Assessment, loading: float) -> pd.DataFrame:
    problem, outages, parts = assessed.problem, assessed.problem.outages, []
    if not (outages and assessed.outage_adversary):
        return pd.DataFrame()
    floor_mw = np.full(assessed.plan.allowances_mw.shape, np.inf)
    floor_mw[:, outages.watched] = loading * outages.ratings_mw[outages.watched]
    for limits, pairs in assessed.outage_adversary.worst_pairs(floor_mw):
        line, nominal_mw = np.tile(pairs.line, 2), np.append(limits.nominal, -limits.nominal)
        gains, margin = limits.both_ways()
        section = problem.section(limits.periods)
        near = np.flatnonzero(section.upper_bounds(gains, margin) > margin)
        found = problem.case.branches.iloc[line[near]].assign(
            period=limits.periods.stop,
            outage=[outages.listed[number].title for number in np.tile(pairs.outage, 2)[near]],
            rating_mw=outages.ratings_mw[line[near]],
            allowance_mw=assessed.plan.allowances_mw[limits.periods.start, line[near]],
            nominal_mw=nominal_mw[near],
            worst_mw=nominal_mw[near] + section.maximise(gains[near]).bound,
        )
        parts.append(found[found["worst_mw"] > loading * found["rating_mw"]])
    if not parts:
        return pd.DataFrame()
    table = pd.concat(parts, ignore_index=True)
    order = np.argsort(-(table["worst_mw"] / table["rating_mw"]).round(6).to_numpy(), kind="stable")
    return table.iloc[order].drop_duplicates("branch", ignore_index=True)
