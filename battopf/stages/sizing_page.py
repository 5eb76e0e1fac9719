"""Stage: the year's sizes and their backtest, in figures and as a page."""

from pathlib import Path
from typing import Any

from battopf.files.store import read_json, read_table, write_json, write_text
from battopf.grid.case import read_case
from battopf.grid.responders import with_sites
from battopf.report.sizing import sizing_page
from battopf.stages.backtest import gathered
from battopf.study import Study


def page(study: Study, case_dir: Path, out_dir: Path, batch_names: list[str]) -> None:
    folder, case = out_dir / "sizing", read_case(case_dir)
    count, days = gathered([folder / name for name in batch_names])
    held_out = {"held_out_days": count, **_tally(days, study.horizon.times_a_year), "days": days}
    record = read_json(folder / "year.json") | {"backtest": held_out}
    tables = (read_table(folder / f"{name}.parquet") for name in ("sizes", "sites"))
    write_json(out_dir / "sizing.json", record)
    write_text(
        out_dir / "sizing.html", sizing_page(out_dir.name, with_sites(study, case), case, record, *tables)
    )


def _tally(days: list[dict[str, Any]], horizons: float) -> dict[str, Any]:
    """Savings count only the days on which both fleets have a certified plan."""
    both = [day for day in days if None not in (day["built"]["cost"], day["unbuilt"]["cost"])]
    sides = {
        side: {
            "certified": sum(day[side]["cost"] is not None for day in days),
            "broken": sum(bool(day[side]["broken"]) for day in days),
        }
        for side in ("built", "unbuilt")
    }
    saved = sum(day["unbuilt"]["cost"] - day["built"]["cost"] for day in both)
    return sides | {"compared_days": len(both), "saving": horizons * saved / len(both) if both else None}
