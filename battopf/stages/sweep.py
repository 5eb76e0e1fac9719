"""Stage: the combinations of a sweep side by side."""

from math import isclose
from pathlib import Path
from typing import Any

from battopf.files.store import read_json, write_json, write_text
from battopf.report.sweep import counted_cost, sweep_page
from battopf.study import Study
from battopf.study.variants import at_point, describe, sweep_points

_SAME_COST = 1e-6  # relative; the solver does not tell closer costs apart
_FROM_SUMMARY = (
    "status",
    "cost",
    "nominal_cost",
    "held_out_coverage",
    "max_scale",
    "cost_at_max_scale",
    "premium",
    "planned_premium",
    "premium_over",
)


def sweep(study: Study, out_dir: Path) -> None:
    points = [
        {
            "folder": f"sweep/{folder}",
            "settings": {key: describe(value) for key, value in settings.items()},
            "hours": at_point(study, settings).horizon.total_hours,
            **_outcome(out_dir / "sweep" / folder),
        }
        for folder, settings in sweep_points(study).items()
    ]
    mark_frontier(points)
    write_json(out_dir / "sweep.json", {"points": points})
    write_text(out_dir / "sweep.html", sweep_page(out_dir.name, points))


def _outcome(point_dir: Path) -> dict[str, Any]:
    """`risk` is the share of held-out windows in which the plan breaks a limit; null without history."""
    summary, plans = read_json(point_dir / "summary.json"), read_json(point_dir / "validation.json")["plans"]
    name = (
        "robust" if summary["certified"] else "at_max_scale" if summary.get("max_scale") is not None else None
    )
    replay = plans.get(name, {}).get("held_out") or {}
    return {
        **{key: summary.get(key) for key in _FROM_SUMMARY},
        "certified": summary["certified"],
        "held_out_cost": replay.get("mean_cost"),
        "cut_short": summary.get("cut_short", []),
        "risk": replay.get("rate"),
        "risk_interval": replay.get("interval"),
    }


def mark_frontier(points: list[dict[str, Any]]) -> None:
    """A certified point is on the frontier unless another is as good in cost and risk, and better in one."""
    rated = [point for point in points if point["certified"] and point["risk"] is not None]
    for point in points:
        point["on_frontier"] = point in rated and not any(_beats(other, point) for other in rated)


def _beats(one: dict[str, Any], other: dict[str, Any]) -> bool:
    cost, other_cost = counted_cost(one), counted_cost(other)
    if isclose(cost, other_cost, rel_tol=_SAME_COST):
        return bool(one["risk"] < other["risk"])
    return bool(cost < other_cost and one["risk"] <= other["risk"])
