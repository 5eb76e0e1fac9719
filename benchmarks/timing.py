"""Running one piece of work in a process of its own, for its time, cost and peak memory."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from statistics import median
from threading import Timer
from time import perf_counter

from benchmarks.studies import ROOT


@dataclass(frozen=True)
class Measure:
    seconds: float
    peak_mb: float
    """Of the largest process, imports included."""
    cost: float | None = None
    """None if it ran out of time or memory."""
    sizes_mw: Sequence[float] = ()


def median_of(measures: list[Measure]) -> Measure:
    seconds, peak_mb = (median(getattr(one, key) for one in measures) for key in ("seconds", "peak_mb"))
    return Measure(seconds, peak_mb, measures[-1].cost)


def _run(module: str, *arguments: object, cap_s: float = 3600, folder: Path = ROOT) -> tuple[Measure, bool]:
    start = perf_counter()
    command = [sys.executable, "-m", module, *map(str, arguments)]
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    timer = Timer(cap_s, process.kill)
    timer.start()
    _, status, usage = os.wait4(process.pid, 0)
    timer.cancel()
    process.returncode = os.waitstatus_to_exitcode(status)
    return Measure(perf_counter() - start, usage.ru_maxrss / 1024), process.returncode == 0


def _optimal_cost(out_dir: Path) -> float | None:
    """For an infeasible study, the cost at its largest scale. None if the search was cut short."""
    summary = json.loads((out_dir / "summary.json").read_text())
    if "failed validation" in summary["reason"]:
        raise SystemExit(f"{out_dir.name}: {summary['reason']}")
    if summary["status"] == "infeasible" and not summary["reason"]:
        return summary["cost_at_max_scale"]
    return summary["cost"] if summary["status"] == "optimal" else None


def battopf(study: Path, stage: str | None = None) -> Measure:
    """`battopf solve`, beside the study: one stage's time, or the whole command's."""
    out_dir = study.with_suffix("")
    whole, _ = _run("battopf", "solve", study, "--out", out_dir, *(["--no-report"] if stage else []))
    seconds = json.loads((out_dir / "timings.json").read_text())[stage] if stage else whole.seconds
    return Measure(seconds, whole.peak_mb, _optimal_cost(out_dir))


def infeasibility_proof(study: Path) -> Measure:
    """The time to the last round of the robust plan. What is then said of smaller sets is left out."""
    whole, record = battopf(study), json.loads((study.with_suffix("") / "solve.json").read_text())
    is_proven = record["status"] == "infeasible"
    return (
        Measure(record["rounds"][-1]["seconds"], whole.peak_mb, 0.0)
        if is_proven
        else replace(whole, cost=None)
    )


def cold_workflow(project: Path, target: str, *settings: str) -> Measure:
    """A bundled study's target, in a new project."""
    _run("battopf", "init", project)
    whole, built = _run(
        "battopf", "run", f"-j{os.cpu_count()}", f"results/{target}", *settings, folder=project
    )
    if not built:
        raise SystemExit(f"{target} failed")
    is_report = target.endswith("report.html")
    return replace(whole, cost=_optimal_cost((project / "results" / target).parent) if is_report else 0.0)


def real_time_step(study: Path) -> Measure:
    """`battopf` must have run the study first."""
    whole, finished = _run(
        "benchmarks.time_steps", study.with_suffix(""), record := study.with_suffix(".json")
    )
    if not finished:
        raise SystemExit("A step failed. Run `python -m benchmarks.time_steps` on its result to see why.")
    return Measure(peak_mb=whole.peak_mb, **json.loads(record.read_text()))


def peer(name: str, study: Path, cap_s: float = 3600) -> Measure:
    """`battopf` must have run the study first, since peers start from its ingested case."""
    case_dir, record = study.with_suffix("") / "case", study.with_suffix(".json")
    whole, finished = _run("benchmarks.time_peer", name, study, case_dir, record, cap_s=cap_s)
    if not finished and whole.seconds < cap_s:
        raise SystemExit(f"{name} failed. Run `python -m benchmarks.time_peer` on its study to see why.")
    return Measure(peak_mb=whole.peak_mb, **json.loads(record.read_text())) if finished else whole
