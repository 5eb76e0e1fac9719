"""The study's status: the solver's claim, held against what validation found."""

from typing import Any

_ROUNDING = 1e-9
_DEFAULT_GAP = 1e-6


def summary(solved: dict[str, Any], plans: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """summary.json, from solve.json and the plans' records. No uncertified plan's cost gets into it."""
    nominal = plans.get("nominal")
    common = {
        "status": "unsolved",
        "certified": False,
        "cost": None,
        "lower_bound": solved["lower_bound"],
        "gap": None,
        "nominal_cost": nominal["cost"] if nominal else None,
        "iterations": solved["iterations"],
        "reason": solved["stop_reason"] or "",
    }
    if solved["status"] == "infeasible":
        return common | {"status": "infeasible"} | _smaller_set(solved, plans.get("at_max_scale"))
    if "at_max_scale" in plans:  # The search fell short of the whole set, without proving that it must.
        return common | _smaller_set(solved, plans["at_max_scale"])
    if not (plan := plans.get("robust")):
        return common
    if not plan["certified"]:
        return common | {"reason": " ".join(["The solver's plan failed validation.", *plan["faults"]])}
    return common | {"certified": True, "cost": plan["cost"]} | _optimality(solved, plan["cost"])


def _optimality(solved: dict[str, Any], cost: float) -> dict[str, Any]:
    """`optimal` within the gap of a lower bound. A bound above a certified plan's cost is no bound."""
    bound = solved["lower_bound"]
    target = _DEFAULT_GAP if solved["gap_target"] is None else solved["gap_target"]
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


def _smaller_set(solved: dict[str, Any], plan: dict[str, Any] | None) -> dict[str, Any]:
    verdict = {
        "max_scale": None,
        "cost_at_max_scale": None,
        "coverage_at_max_scale": None,
        "limits": solved["limits"],
    }
    if plan and plan["certified"]:
        return verdict | {"max_scale": solved["max_scale"], "cost_at_max_scale": plan["cost"]}
    if plan:
        failed = f"The solver's plan for {solved['max_scale']:.6g} of the set failed validation."
        return verdict | {"reason": " ".join([failed, *plan["faults"]])}
    return verdict
