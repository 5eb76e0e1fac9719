"""Stage: plan held-out days one by one, and replay what the wind then did."""

from datetime import datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from battopf.files.store import read_json, write_json
from battopf.fitting.held_out_days import Backtest, Day
from battopf.stages.backtest_runs import RedispatchedRuns, periods_a_day, runs_of
from battopf.stages.progress import DayCounter
from battopf.stages.solve import solve
from battopf.stages.uncertainty import uncertainty
from battopf.stages.validate import validate
from battopf.study import Study
from battopf.study.plan_tables import MAX_SCALE_DIR, NOMINAL_DIR, RESERVE_ONLY_DIR
from battopf.study.records import Validation
from battopf.validate.model.families import FAMILIES
from battopf.validate.replays.trajectories import replay_trajectories

# A plan is certified by its worst cases, which take no samples, and the day is the replay that counts.
_VALIDATION = Validation(samples=20)


def backtest_batch(
    study: Study, case_dir: Path, out_dir: Path, number: int, batches: int, most_days: int | None
) -> None:
    """Write days.json for every `batches`-th day, starting with the `number`-th."""
    history = Backtest(study)
    if study.real_time:
        runs = runs_of(study, history.days, most_days)[number - 1 :: batches]
        counter = DayCounter(sum(map(len, runs)), number, batches)
        days = RedispatchedRuns(history, case_dir).records(runs, counter.show)
        settings = study.real_time.model_dump() | {
            "hours": study.horizon.hours,
            "carries": bool(periods_a_day(study)),
        }
        write_json(
            out_dir / "days.json", {"held_out_days": len(history.days), "real_time": settings, "days": days}
        )
        return
    starts, records = spread(history.days, most_days)[number - 1 :: batches], []
    counter = DayCounter(len(starts), number, batches)
    for start in starts:
        with TemporaryDirectory(prefix="battopf-") as scratch:
            outcome = _run_day(history.day(start), case_dir, Path(scratch))
        records.append({"start": start.isoformat(sep=" ", timespec="minutes"), **outcome})
        counter.show(start, outcome["status"])
    write_json(out_dir / "days.json", {"held_out_days": len(history.days), "days": records})


def spread(days: list[datetime], most: int | None) -> list[datetime]:
    if most is None or most >= len(days):
        return days
    return [days[(2 * pick + 1) * len(days) // (2 * most)] for pick in range(most)]


def plan_day(study: Study, case_dir: Path, day_dir: Path, compared: bool = True) -> None:
    uncertainty(study, day_dir)
    solve(study, case_dir, day_dir, lambda line: None, compared)
    validate(case_dir, day_dir, _VALIDATION)


def replayed(day: Day, case_dir: Path, day_dir: Path, folder: str) -> dict[str, Any]:
    """The plan in `folder`, under the errors that really came."""
    record = read_json(day_dir / "validation.json")["plans"][folder or "robust"]
    row = replay_trajectories(case_dir, day_dir, day.errors_mw[None], folder, day.load_errors).iloc[0]
    return {
        "cost": record["cost"],
        "idle_cost": record["idle_cost"],
        "real_cost": record["cost"] + float(row["mean_extra_cost"]),
        "spilled_mwh": float(row["mean_spilled_mwh"]),
        "broken": bool(row["broken"]),
        "worst": {family: float(row[family]) for family in FAMILIES if family in row},
    }


def _run_day(day: Day, case_dir: Path, day_dir: Path) -> dict[str, Any]:
    """The robust side follows the best certified plan there is; with none, the non-robust one."""
    plan_day(day.study, case_dir, day_dir)
    summary, replay = read_json(day_dir / "summary.json"), partial(replayed, day, case_dir, day_dir)
    nominal, reserve_only = (
        None if summary[f"{name}_cost"] is None else replay(name) for name in (NOMINAL_DIR, RESERVE_ONLY_DIR)
    )
    robust: dict[str, Any] | None
    if summary["certified"]:
        followed, scale, robust = "robust", 1.0, replay("")
    elif summary.get("max_scale") is not None:
        followed, scale = MAX_SCALE_DIR, summary["max_scale"]
        robust = replay(MAX_SCALE_DIR)
    else:
        followed, scale, robust = NOMINAL_DIR if nominal else "none", 0.0, nominal
    return {
        "status": summary["status"],
        "cut_short": summary["cut_short"],
        "reserve_only_borrows_caps": summary["reserve_only_borrows_caps"],
        "followed": followed,
        "scale": scale,
        "inside_set": bool(day.inside),
        "robust": robust,
        "reserve_only": reserve_only,
        "nominal": nominal,
    }
