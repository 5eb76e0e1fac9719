"""Time battopf against its peers and its targets, all in one run, and print the tables of docs/speed.md.

python -m benchmarks.run [--repeats N] [--cap SECONDS] [--only PART …] [--keep FOLDER]
"""

import argparse
import json
import math
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import yaml

from benchmarks import timing
from benchmarks.reference import STUDIES
from benchmarks.studies import (
    Mapping,
    all_distinct,
    bundled,
    known,
    large_grid,
    lossless_sizing,
    polish_explicit,
    secure_dispatch,
    uncapped,
    with_sites,
)
from benchmarks.timing import Measure

_HEADING = "| Work | Seconds | × P | Peak MB | Target | Met |\n|---|--:|--:|--:|---|---|"
# Case, periods, the most time in P, and the most memory in GB.
_LARGE = [
    ("case_ACTIVSg10k", 24, 15, 4),
    ("case_ACTIVSg25k", 12, 30, 8),
    ("case_ACTIVSg70k", 1, math.inf, 16),
]
_DAYS = [*(f"{month:02}-15" for month in (*range(1, 11), 12)), "11-26"]


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self._repeats, self._numbers = folder, repeats, count()
        self.explicit = self.written(all_distinct(polish_explicit()))
        self.ours = self.median(lambda: timing.battopf(self.explicit, "solve"))
        self.pypsa = self.median(lambda: timing.peer("pypsa", self.explicit))
        summary = json.loads((self.explicit.with_suffix("") / "summary.json").read_text())
        _agree("PyPSA", self.pypsa.cost, summary["nominal_cost"])

    def new_path(self) -> Path:
        return self.folder / f"study{next(self._numbers)}"

    def written(self, study: Mapping) -> Path:
        path = self.new_path().with_suffix(".yaml")
        path.write_text(yaml.safe_dump(study))
        return path

    def median(self, measure: Callable[[], Measure]) -> Measure:
        return timing.median_of([measure() for _ in range(self._repeats)])

    def stage(self, study: Mapping, stage: str | None = "solve") -> Measure:
        return self.median(lambda: timing.battopf(self.written(study), stage))

    def show(self, work: str, measure: Measure, target: str = "", met: bool | None = None) -> None:
        more = "over " if measure.cost is None else ""
        seconds, ratio = measure.seconds, measure.seconds / self.pypsa.seconds
        cells = [work, f"{more}{seconds:.3g}", f"{more}{ratio:.2g}", f"{measure.peak_mb:,.0f}", target]
        print("|", " | ".join([*cells, {None: "", True: "yes", False: "no"}[met]]), "|", flush=True)

    def show_within(self, work: str, measure: Measure, most_p: float, most_gb: float = math.inf) -> None:
        limits = [f"{most:g} {unit}" for most, unit in ((most_p, "P"), (most_gb, "GB")) if most < math.inf]
        met = measure.seconds <= most_p * self.pypsa.seconds and measure.peak_mb <= 1024 * most_gb
        self.show(work, measure, ", ".join(limits), met and measure.cost is not None)


def _agree(what: str, first: float | None, second: float | None) -> None:
    if first is None or second is None or not math.isclose(first, second, rel_tol=1e-6):
        raise SystemExit(f"{what}: the costs differ, {first} and {second}")


def _peers(bench: Bench, cap_s: float) -> None:
    through_pyomo = bench.stage(all_distinct(polish_explicit()) | {"solver": {"name": "appsi_highs"}})
    _agree("Pyomo", through_pyomo.cost, bench.ours.cost)
    bench.show("battopf, with its rows handed to HiGHS by Pyomo", through_pyomo)
    paper = bench.median(lambda: timing.peer("paper", bench.explicit))
    _agree("The paper's master", paper.cost, bench.ours.cost)
    bench.show("The paper's master, with the same cuts", paper)
    small = bench.written(known("aggregate_1"))
    _agree("RSOME on five buses", timing.battopf(small, "solve").cost, timing.peer("rsome", small).cost)
    rsome = timing.peer("rsome", bench.explicit, cap_s)
    if rsome.cost is not None:
        _agree("RSOME", rsome.cost, bench.ours.cost)
    bench.show(f"RSOME, with a cap of {cap_s:g} s and 16 GB", rsome)


def _real_studies(bench: Bench) -> None:
    main = bundled("polish")
    cold = bench.median(lambda: timing.cold_workflow(bench.new_path(), "polish_T12/report.html"))
    bench.show_within("The main job, cold", cold, 1, most_gb=1)
    bench.show_within("`polish_generators`", bench.stage(known("polish_generators")), 0.2)
    bench.show_within(
        "`polish_uncapped`, with its limits and advice", bench.stage(known("polish_uncapped")), 1.5
    )
    scheduled = main | {"control": main["control"] | {"battery_schedule": True}, "solver": {"gap": 1e-3}}
    bench.show_within("`polish_T12` with a schedule, to a gap of 10⁻³", bench.stage(scheduled), 10)
    bench.show_within("`polish_curves_T12`", bench.stage(bundled("polish_curves")), 3)
    short, long = (bench.stage(all_distinct(polish_explicit(periods))) for periods in (12, 120))
    times = long.seconds / short.seconds
    bench.show(f"`polish_explicit` at T = 120: {times:.1f} × T = 12", long, "15 ×", times <= 15)


def _outages(bench: Bench) -> None:
    study = bench.written(secure_dispatch())
    ours, theirs = timing.battopf(study, "solve"), timing.peer("pypsa_secure", study)
    _agree("PyPSA's secure dispatch", theirs.cost, ours.cost)
    bench.show("PyPSA's secure dispatch of 500 buses", theirs)
    times = theirs.seconds / ours.seconds
    bench.show(f"battopf's, at the same cost: {times:.0f} times faster", ours, "20 times", times >= 20)
    secure = polish_explicit() | {"security": bundled("polish_secure")["security"]}
    bench.show_within(
        "`polish_explicit` with all outages, all stages", bench.stage(secure, None), 5, most_gb=4
    )
    bench.show_within(
        "`polish_secure_T12`, all stages", bench.stage(bundled("polish_secure"), None), 20, most_gb=4
    )


def _sizing(bench: Bench) -> None:
    study = bench.written(lossless_sizing())
    ours, theirs = timing.battopf(study, "solve"), timing.peer("pypsa_sizing", study)
    _agree("PyPSA's sizing", theirs.cost, ours.cost)
    sizes_mw = pd.read_parquet(study.with_suffix("") / "sizes.parquet").power_mw
    if not (sizes_mw.any() and np.allclose(sizes_mw, theirs.sizes_mw, atol=1e-3)):
        raise SystemExit(f"PyPSA's sizing: the sizes differ, {theirs.sizes_mw} and {sizes_mw.tolist()}")
    bench.show("Lossless sizing, with PyPSA's cost and sizes", ours)
    bench.show_within("`polish_T12` with 200 sites", bench.stage(with_sites(bundled("polish"), 200)), 10)


def _hard_studies(bench: Bench) -> None:
    general = bundled("polish_paper") | {"policy": "general", "solver": {"gap": 1e-4}}
    bench.show_within("`polish_paper_T12`, general, to a gap of 10⁻⁴", bench.stage(general), 5)
    taper = known("slow_coupled_taper")
    taper["grid"]["case"] = str(STUDIES / taper["grid"]["case"])
    proof = bench.median(lambda: timing.infeasibility_proof(bench.written(taper)))
    bench.show_within("`slow_coupled_taper`, until proven infeasible", proof, 1)


def _days(bench: Bench) -> None:
    bench.show_within("`rts_day`", bench.stage(bundled("rts_day")), 0.4)
    bench.show_within("`polish_explicit`, general", bench.stage(polish_explicit(policy="general")), 2)


def _commitment(bench: Bench) -> None:
    study = bundled("rts_commit")
    days = [bench.stage(study | {"wind": study["wind"] | {"start": f"2020-{day} 00:00"}}) for day in _DAYS]
    worst = max(days, key=lambda day: (day.cost is None, day.seconds))
    bench.show_within("`rts_commit`, the median of twelve days", timing.median_of(days), 2)
    bench.show_within("`rts_commit`, the worst of them", worst, 6)
    bench.show_within("`polish_commit_T12`", bench.stage(bundled("polish_commit")), 10, most_gb=2)


def _real_time(bench: Bench) -> None:
    for name, most_p in (("rts_commit", 0.01), ("polish", 0.1)):
        study = bench.written(bundled(name))
        timing.battopf(study, "solve")
        step = bench.median(partial(timing.real_time_step, study))
        bench.show_within(f"A real-time step of `{name}`, checked", step, most_p)


def _year(bench: Bench) -> None:
    year = timing.cold_workflow(bench.new_path(), "rts_sizing/sizing/year.json")
    bench.show_within("Twelve days of `rts_sizing`", year, 30)


def _backtest(bench: Bench) -> None:
    days = timing.cold_workflow(bench.new_path(), "rts_day/backtest.html")
    bench.show_within("The backtest of `rts_day`", days, 15)
    days = timing.cold_workflow(bench.new_path(), "rts_commit/backtest.html")
    bench.show_within("The backtest of `rts_commit`, with re-dispatch", days, 200)


def _large_grids(bench: Bench) -> None:
    for case, periods, most_p, most_gb in _LARGE:
        measure = timing.battopf(bench.written(large_grid(case, periods)))
        bench.show_within(f"`{case}`, T = {periods}, all stages", measure, most_p, most_gb)
    measure = timing.battopf(bench.written(uncapped(large_grid("case_ACTIVSg10k", 24))))
    bench.show_within("`case_ACTIVSg10k` with the main study's set and controls", measure, 30, most_gb=8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median")
    parser.add_argument("--cap", type=float, default=200, help="seconds allowed to RSOME")
    parts = {
        "real": _real_studies,
        "outages": _outages,
        "sizing": _sizing,
        "hard": _hard_studies,
        "days": _days,
        "commitment": _commitment,
        "real_time": _real_time,
        "year": _year,
        "backtest": _backtest,
        "large": _large_grids,
    }
    parser.add_argument("--only", nargs="+", choices=["peers", *parts], help="the parts to run")
    parser.add_argument("--keep", type=Path, help="a new folder in which the results stay")
    options = parser.parse_args()
    parts["peers"] = lambda bench: _peers(bench, options.cap)
    with TemporaryDirectory(prefix="battopf-bench-") as folder:
        if options.keep:
            options.keep.mkdir(parents=True)
        bench = Bench((options.keep or Path(folder)).absolute(), options.repeats)
        print(_HEADING)
        bench.show("PyPSA, with no uncertainty and no batteries (P)", bench.pypsa)
        bench.show_within("`polish_explicit`", bench.ours, 0.1)
        for name in options.only or parts:
            parts[name](bench)


if __name__ == "__main__":
    main()
