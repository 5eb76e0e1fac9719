"""Stage: the backtest's days in figures, and as a page."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from battopf.files.store import read_json, write_json, write_text
from battopf.report.backtest import backtest_page
from battopf.report.redispatch import redispatch_page
from battopf.stages.backtest_costs import redispatch_tally, weeks_of
from battopf.validate.model.families import TOLERANCE
from battopf.validate.replays.rates import overlapping_interval

_MEANS = ("cost", "idle_cost", "real_cost", "spilled_mwh")


def backtest(batch_dirs: list[Path], out_dir: Path) -> None:
    count, days = gathered(batch_dirs)
    if settings := read_json(batch_dirs[0] / "days.json").get("real_time"):
        figures, page = {"real_time": settings, **redispatch_tally(days)}, redispatch_page
    else:
        figures, page = tally(days), backtest_page
    record = {"held_out_days": count, **figures, "days": days}
    write_json(out_dir / "backtest.json", record)
    write_text(out_dir / "backtest.html", page(out_dir.name, record))


def gathered(batch_dirs: list[Path]) -> tuple[int, list[dict[str, Any]]]:
    """How many days are held out, and those that the batches planned, in order."""
    batches = [read_json(folder / "days.json") for folder in batch_dirs]
    days = sorted((day for batch in batches for day in batch["days"]), key=lambda day: day["start"])
    return batches[0]["held_out_days"], days


def tally(days: list[dict[str, Any]]) -> dict[str, Any]:
    """The plans are judged on the same days: all those on which the forecast itself can be served.

    Where no plan holds the reserve, an operator is left with the non-robust one.
    """
    served = [day for day in days if day["robust"] and day["nominal"]]
    compared = [day | {"reserve_only": day["reserve_only"] or day["nominal"]} for day in served]
    sides = {
        side: _side(compared, side) if compared else None for side in ("robust", "reserve_only", "nominal")
    }
    return {
        "planned_days": len(days),
        "compared_days": len(compared),
        "days_inside_set": sum(day["inside_set"] for day in days),
        "days_without_reserve_plan": sum(not day["reserve_only"] for day in served),
        "followed": dict(sorted(Counter(day["followed"] for day in days).items())),
        **sides,
        "premium": _premium(compared, "nominal"),
        "premium_over_reserve_only": _premium(compared, "reserve_only"),
        "real_premium_over_reserve_only": _premium(compared, "reserve_only", cost="real_cost"),
        "premium_without_idle": _premium(compared, "nominal", without_idle=True),
        "premium_over_reserve_only_without_idle": _premium(compared, "reserve_only", without_idle=True),
    }


def _premium(
    days: list[dict[str, Any]], side: str, without_idle: bool = False, cost: str = "cost"
) -> float | None:
    """The extra cost, as a part of the other plan's cost, less what its idle units are paid if so asked."""
    extra = sum(day["robust"][cost] - day[side][cost] for day in days)
    base = sum(day[side][cost] - without_idle * day[side]["idle_cost"] for day in days)
    return extra / abs(base) if base else None


def _side(days: list[dict[str, Any]], side: str) -> dict[str, Any]:
    broken = np.array([day[side]["broken"] for day in days])
    sizes: dict[str, list[float]] = {}
    for day in days:
        for family, worst in day[side]["worst"].items():
            sizes.setdefault(family, []).append(worst)
    return {
        "broken": int(broken.sum()),
        "rate": float(broken.mean()),
        "interval": overlapping_interval(broken, weeks_of(days), window_hours=1),
        **{f"mean_{key}": float(np.mean([day[side][key] for day in days])) for key in _MEANS},
        "families": {
            family: {"broken": sum(size > TOLERANCE for size in found), "worst": max(found)}
            for family, found in sizes.items()
        },
    }
