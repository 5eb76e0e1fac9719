"""The study's status: the solver's claim, held against what validation found."""

from typing import Any

from battopf.validate.premium import Premium, held_out_cost

_ROUNDING = 1e-9
_DEFAULT_GAP = 1e-6
_GAP_WITH_BINARIES = 1e-4
_BASELINES = [
    ("nominal", "faults_at_forecast", "The non-robust plan fails even at the forecast"),
    ("reserve_only", "faults_of_reserve", "The reserve-only plan does not hold its reserve"),
    ("unsecured", "faults", "The plan without outages fails at the forecast"),
]

Record = dict[str, Any]


def summary(solved: Record, plans: dict[str, Record], stated_gap: float | None) -> Record:
    """summary.json, from solve.json and the plans' records. No uncertified plan's cost gets into it."""
    verdict = {
        "status": "unsolved",
        "certified": False,
        "cost": None,
        "lower_bound": solved["lower_bound"],
        "gap": None,
        "cost_parts": None,
        "nominal_cost": None,
        "reserve_only_cost": None,
        "unsecured_cost": None,
        "iterations": solved["iterations"],
        "reason": "",
        "cut_short": solved.get("cut_short", []),
    }
    verdict |= _outcome(solved, plans, stated_gap)
    verdict["reason"] = " ".join(filter(None, [verdict["reason"], solved["stop_reason"]]))
    for name, key, failing in _BASELINES:
        if (plan := plans.get(name)) and plan[key]:
            verdict["reason"] = " ".join(
                [verdict["reason"], f"{failing}, so it is left out.", *plan[key]]
            ).strip()
        elif plan:
            verdict[f"{name}_cost"] = plan["cost"]
    verdict["reserve_only_borrows_caps"] = solved.get("reserve_only_borrows_caps", False)
    verdict["standby"] = solved.get("standby", False)
    return verdict | _premium(verdict, plans)


def _premium(verdict: Record, plans: dict[str, Record]) -> Record:
    """Over the reserve-only plan, or else over the non-robust one."""
    figures: Record = dict.fromkeys(("held_out_cost", "premium", "planned_premium", "premium_over"))
    if verdict["certified"]:
        figures["held_out_cost"] = held_out_cost(plans["robust"])
        name = "nominal" if verdict["reserve_only_cost"] is None else "reserve_only"
        if verdict[f"{name}_cost"] is not None:
            premium = Premium(plans["robust"], plans[name])
            figures |= {"premium": premium.counted, "planned_premium": premium.planned, "premium_over": name}
    return figures


def _outcome(solved: Record, plans: dict[str, Record], stated_gap: float | None) -> Record:
    if solved["status"] == "infeasible":
        return _infeasible(solved, plans.get("at_max_scale"))
    if "at_max_scale" in plans:  # The search fell short of the whole set, without proving that it must.
        return _smaller_set(solved, plans["at_max_scale"])
    if not (plan := plans.get("robust")):
        return {}
    if not plan["certified"]:
        return {"reason": " ".join(["The solver's plan failed validation.", *plan["faults"]])}
    target = _gap_target(solved["gap_target"], stated_gap)
    return {"certified": True, "cost": plan["cost"], "cost_parts": plan["cost_parts"]} | _optimality(
        plan["cost"], solved["lower_bound"], target
    )


def _gap_target(claimed: float | None, stated: float | None) -> float:
    """The study's own gap stands. Otherwise the solver says whether binaries widened it, and no more."""
    if stated is not None:
        return stated
    return _DEFAULT_GAP if claimed is None else min(claimed, _GAP_WITH_BINARIES)


def _optimality(cost: float, bound: float | None, target: float) -> Record:
    """`optimal` within the gap of a lower bound. A bound above a certified plan's cost is no bound."""
    if bound is None:
        return {"status": "feasible"}
    gap = (cost - bound) / max(1, abs(cost))
    if gap < -_DEFAULT_GAP:
        reason = (
            f"The solver's lower bound of {bound:.10g} is above the cost of a certified plan, so it is wrong."
        )
        return {"status": "feasible", "lower_bound": None, "reason": reason}
    status = "optimal" if gap <= target + _ROUNDING else "feasible"
    return {"status": status, "lower_bound": min(bound, cost), "gap": max(gap, 0.0)}


def _infeasible(solved: Record, plan: Record | None) -> Record:
    verdict = _smaller_set(solved, plan)
    if (verdict["max_scale"] or 0) >= 1:
        return verdict | {
            "reason": "The solver calls the study infeasible, yet its plan holds for the whole set."
        }
    return verdict | {"status": "infeasible"}


def _smaller_set(solved: Record, plan: Record | None) -> Record:
    verdict = {
        "max_scale": None,
        "cost_at_max_scale": None,
        "coverage_at_max_scale": None,
        "limits": solved["limits"],
        "advice": solved.get("advice", []),
    }
    if plan and plan["certified"]:
        return verdict | {"max_scale": solved["max_scale"], "cost_at_max_scale": plan["cost"]}
    if plan:
        failed = f"The solver's plan for {solved['max_scale']:.6g} of the set failed validation."
        return verdict | {"reason": " ".join([failed, *plan["faults"]])}
    return verdict
