"""Stage: held-out days, planned with the fleet that was chosen and with nothing built."""

from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from battopf.files.store import read_json, read_table, write_json
from battopf.fitting.held_out_days import Backtest, Day
from battopf.grid.case import read_case
from battopf.grid.responders import UnansweredError, with_sites
from battopf.stages.backtest_batch import plan_day, replayed, spread
from battopf.stages.folder.studies import built
from battopf.stages.progress import DayCounter
from battopf.study import Study


def fleets(
    study: Study, case_dir: Path, out_dir: Path, number: int, batches: int, most_days: int | None
) -> None:
    """Write days.json for every `batches`-th day. The sizes are in the folder above `out_dir`."""
    sizes, case = read_table(out_dir.parent / "sizes.parquet"), read_case(case_dir)
    history, records = Backtest(study), []
    starts = spread(history.days, most_days)[number - 1 :: batches]
    counter = DayCounter(len(starts), number, batches)
    for start in starts:
        day = history.day(start)
        sited = with_sites(day.study, case)
        unbuilt = run_with_fleet(built(sited, sizes[:0], case), case_dir, day)
        own = run_with_fleet(built(sited, sizes, case), case_dir, day) if sizes["power_mw"].any() else unbuilt
        records.append(
            {"start": start.isoformat(sep=" ", timespec="minutes"), "built": own, "unbuilt": unbuilt}
        )
        counter.show(start, f"built: {own['status']}  nothing built: {unbuilt['status']}")
    write_json(out_dir / "days.json", {"held_out_days": len(history.days), "days": records})


def run_with_fleet(study: Study, case_dir: Path, came: Day | None = None) -> dict[str, Any]:
    """The status and the certified cost, and whether the plan broke a limit under the errors that came."""
    with TemporaryDirectory(prefix="battopf-") as scratch:
        try:
            plan_day(study, case_dir, Path(scratch), compared=False)
        except UnansweredError:
            return {"status": "no responder", "cost": None, "broken": None, "cut_short": []}
        summary = read_json(Path(scratch, "summary.json"))
        broken = (
            replayed(came, case_dir, Path(scratch), "")["broken"] if came and summary["certified"] else None
        )
    return {key: summary[key] for key in ("status", "cost", "cut_short")} | {"broken": broken}
