"""Stage: the backtest's days in figures, and as a page."""

from collections import Counter
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from battopf.files.store import read_json, write_json, write_text
from battopf.report.backtest import backtest_page
from battopf.validate.model.families import TOLERANCE
from battopf.validate.replays.rates import overlapping_interval


def backtest(batch_dirs: list[Path], out_dir: Path) -> None:
    batches = [read_json(folder / "days.json") for folder in batch_dirs]
    days = sorted((day for batch in batches for day in batch["days"]), key=lambda day: day["start"])
    record = {"held_out_days": batches[0]["held_out_days"], **tally(days), "days": days}
    write_json(out_dir / "backtest.json", record)
    write_text(out_dir / "backtest.html", backtest_page(out_dir.name, record))


def tally(days: list[dict[str, Any]]) -> dict[str, Any]:
    """Both plans are judged on the same days: all those on which the forecast itself can be served."""
    compared = [day for day in days if day["robust"] and day["nominal"]]
    sides = {side: _side(compared, side) if compared else None for side in ("robust", "nominal")}
    robust, nominal = (sum(day[side]["cost"] for day in compared) for side in sides)
    return {
        "planned_days": len(days),
        "compared_days": len(compared),
        "days_inside_set": sum(day["inside_set"] for day in days),
        "followed": dict(sorted(Counter(day["followed"] for day in days).items())),
        **sides,
        "premium": (robust - nominal) / abs(nominal) if nominal else None,
    }


def _side(days: list[dict[str, Any]], side: str) -> dict[str, Any]:
    broken = np.array([day[side]["broken"] for day in days])
    # Days of one week share their weather, so the interval is by weeks.
    weeks = np.array([(datetime.fromisoformat(day["start"]).toordinal() - 1) // 7 for day in days])
    sizes: dict[str, list[float]] = {}
    for day in days:
        for family, worst in day[side]["worst"].items():
            sizes.setdefault(family, []).append(worst)
    return {
        "broken": int(broken.sum()),
        "rate": float(broken.mean()),
        "interval": overlapping_interval(broken, weeks, window_hours=1),
        "mean_cost": float(np.mean([day[side]["cost"] for day in days])),
        "families": {
            family: {"broken": sum(size > TOLERANCE for size in found), "worst": max(found)}
            for family, found in sizes.items()
        },
    }
