"""What the solver found, as the solve stage stores it. Validation has yet to check it."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.lp.clock import Clock
from battopf.solver.methods.run import Run
from battopf.solver.plan import Outcome
from battopf.solver.problem.build import in_fixed_order
from battopf.solver.problem.problem import Problem
from battopf.solver.results.fallback import Fallback
from battopf.solver.results.tables import plan_tables, price_table, savings_table, site_table
from battopf.study import Study
from battopf.study.plan_tables import MAX_SCALE_DIR, NOMINAL_DIR, RESERVE_ONLY_DIR, UNSECURED_DIR

TITLES = {
    NOMINAL_DIR: "the non-robust plan",
    RESERVE_ONLY_DIR: "the reserve-only plan",
    UNSECURED_DIR: "the plan without outages",
}


@dataclass
class Solved:
    problem: Problem
    robust: Outcome
    compared: dict[str, Outcome]
    """By folder."""
    fallback: Fallback = field(default_factory=Fallback)
    break_even: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """By battery, for the sites that are not built."""
    reserve_only_borrows_caps: bool = False
    is_standby: bool = False
    """Whether the commitment was chosen for re-dispatch, so that the bound holds for it alone."""


@dataclass(frozen=True)
class Claim:
    record: dict[str, Any]
    """For solve.json."""
    plans: dict[str, dict[str, pd.DataFrame]]
    """By folder, then by table. The robust plan's folder has an empty name."""
    prices: pd.DataFrame
    savings: pd.DataFrame
    sites: pd.DataFrame


def claim(solved: Solved, study: Study, case: Case, run: Run) -> Claim:
    plans = {"": solved.robust.plan, **dict.fromkeys(TITLES), MAX_SCALE_DIR: solved.fallback.plan}
    plans |= {folder: outcome.plan for folder, outcome in solved.compared.items()}
    tables = {folder: plan_tables(solved.problem, study, case, plan) for folder, plan in plans.items()}
    keys = {"": "cost", MAX_SCALE_DIR: "cost_at_max_scale"}
    times = solved.problem.magnification
    costs = {keys.get(folder, f"{folder}_cost"): plan and plan.cost / times for folder, plan in plans.items()}
    prices, savings = price_table(case, solved.robust.plan), savings_table(case, solved.robust)
    sites = site_table(in_fixed_order(study).batteries, solved.break_even)
    return Claim(costs | _record(solved, study, run), tables, prices, savings, sites)


def _record(solved: Solved, study: Study, run: Run) -> dict[str, Any]:
    robust, fallback, spill = solved.robust, solved.fallback, solved.problem.spill
    bound = min(robust.bound, robust.objective) / solved.problem.magnification
    found = "optimal" if robust.is_settled else "feasible"
    return {
        "status": found if robust.plan else "infeasible" if robust.is_infeasible else "unsolved",
        "lower_bound": bound if math.isfinite(bound) else None,
        "gap_target": robust.gap,
        "cap_price_per_mwh": spill.per_mwh if study.control.output_caps and not spill.is_expected else None,
        "reserve_only_borrows_caps": solved.reserve_only_borrows_caps,
        "standby": solved.is_standby,
        "capped_set": "reweighted",
        "iterations": len(run.rounds),
        "stop_reason": _stop_reason(solved, run.clock),
        "cut_short": run.clock.cut_short,
        "max_scale": fallback.scale,
        "limits": fallback.limits,
        "advice": fallback.advice,
        "strategy": asdict(run.strategy),
        "rounds": run.rounds,
        **robust.size._asdict(),
        "solver": run.strategy.solver,
        "seconds": run.clock.elapsed_s,
    }


def _stop_reason(solved: Solved, clock: Clock) -> str | None:
    """All that the deadline changed, then why any other search ended short of its goal."""
    reasons = (
        [f"{clock.stop_reason}, which cut short {', '.join(clock.cut_short)}"] if clock.cut_short else []
    )
    own = [None if solved.robust.is_settled else solved.robust.stop_reason, solved.fallback.stop_reason]
    own += [
        f"the search for {TITLES[folder]} ended early, since {each.stop_reason}"
        for folder, each in solved.compared.items()
        if each.is_out_of_nodes and each is not solved.robust
    ]
    reasons += [reason for reason in own if reason and not reason.endswith(clock.stop_reason)]
    return " ".join(f"{reason[0].upper()}{reason[1:]}." for reason in reasons) or None
