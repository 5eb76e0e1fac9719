"""Time battopf against its peers and its targets, all in one run, and print the tables of docs/speed.md.

python -m benchmarks.run [--repeats N] [--cap SECONDS] [--no-large]
"""

import argparse
import json
import math
from collections.abc import Callable
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import yaml

from benchmarks import timing
from benchmarks.studies import Mapping, all_distinct, bundled, known, large_grid, polish_explicit
from benchmarks.timing import Measure

_HEADING = "| Work | Seconds | × P | Peak MB | Target | Met |\n|---|--:|--:|--:|---|---|"
# Case, periods, the most time in P, and the most memory in MB.
_LARGE = [
    ("case_ACTIVSg10k", 24, 15, 4096),
    ("case_ACTIVSg25k", 12, 30, 8192),
    ("case_ACTIVSg70k", 1, None, 16384),
]


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.folder, self._repeats, self._numbers = folder, repeats, count()
        self.explicit = self.written(polish_explicit())
        self.ours = self.median(lambda: timing.battopf(self.explicit, "solve"))
        self.pypsa = self.median(lambda: timing.peer("pypsa", self.explicit))

    def new_path(self) -> Path:
        return self.folder / f"study{next(self._numbers)}"

    def written(self, study: Mapping) -> Path:
        path = self.new_path().with_suffix(".yaml")
        path.write_text(yaml.safe_dump(study))
        return path

    def median(self, measure: Callable[[], Measure]) -> Measure:
        return timing.median_of([measure() for _ in range(self._repeats)])

    def stage(self, study: Mapping, stage: str = "solve") -> Measure:
        return self.median(lambda: timing.battopf(self.written(study), stage))

    def show(self, work: str, measure: Measure, target: str = "", met: bool | None = None) -> None:
        more = "over " if measure.cost is None else ""
        seconds, ratio = measure.seconds, measure.seconds / self.pypsa.seconds
        cells = [work, f"{more}{seconds:.3g}", f"{more}{ratio:.2g}", f"{measure.peak_mb:,.0f}", target]
        print("|", " | ".join([*cells, {None: "", True: "yes", False: "no"}[met]]), "|", flush=True)

    def show_within(self, work: str, measure: Measure, most_p: float) -> None:
        self.show(work, measure, f"{most_p:g} P", measure.seconds <= most_p * self.pypsa.seconds)


def _agree(what: str, first: float | None, second: float | None) -> None:
    if first is None or second is None or not math.isclose(first, second, rel_tol=1e-6):
        raise SystemExit(f"{what}: the costs differ, {first} and {second}")


def _peers(bench: Bench, cap_s: float) -> None:
    summary = json.loads((bench.explicit.with_suffix("") / "summary.json").read_text())
    _agree("PyPSA", bench.pypsa.cost, summary["nominal_cost"])
    bench.show("PyPSA, with no uncertainty and no batteries (P)", bench.pypsa)
    bench.show_within("battopf", bench.ours, 0.1)
    through_pyomo = bench.stage(polish_explicit() | {"solver": {"name": "appsi_highs"}})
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


def _long_horizons(bench: Bench) -> None:
    distinct = bench.stage(all_distinct(polish_explicit()))
    bench.show("T = 12, no two periods alike", distinct)
    for work, study, short in (
        ("T = 120", polish_explicit(120), bench.ours),
        ("T = 120, no two periods alike", all_distinct(polish_explicit(120)), distinct),
    ):
        long = bench.stage(study)
        ratios = long.seconds / short.seconds, long.peak_mb / short.peak_mb
        work += f": {ratios[0]:.1f} × T = 12 in time, {ratios[1]:.1f} × in memory"
        bench.show(work, long, "15 × T = 12", max(ratios) <= 15)


def _harder_work(bench: Bench) -> None:
    bench.show_within("`policy: general`", bench.stage(polish_explicit(policy="general")), 3)
    bench.show_within("`polish_curves_T12`", bench.stage(bundled("polish_curves")), 3)
    bench.show_within("Validating `polish_T12`", bench.stage(bundled("polish"), "validate"), 0.5)
    bench.show_within("The main job, cold", bench.median(lambda: timing.cold_workflow(bench.new_path())), 1.5)


def _large_grids(bench: Bench) -> None:
    for case, periods, most_p, most_mb in _LARGE:
        measure = timing.battopf(bench.written(large_grid(case, periods)))
        met = measure.peak_mb <= most_mb and measure.seconds <= (most_p or math.inf) * bench.pypsa.seconds
        target = f"{most_p} P, " * bool(most_p) + f"{most_mb // 1024} GB"
        bench.show(f"`{case}`, T = {periods}, all stages", measure, target, met)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--repeats", type=int, default=3, help="runs behind each median")
    parser.add_argument("--cap", type=float, default=200, help="seconds allowed to RSOME")
    parser.add_argument("--no-large", action="store_true", help="leave out the large grids")
    options = parser.parse_args()
    with TemporaryDirectory(prefix="battopf-bench-") as folder:
        bench = Bench(Path(folder), options.repeats)
        print(_HEADING)
        _peers(bench, options.cap)
        _long_horizons(bench)
        _harder_work(bench)
        if not options.no_large:
            _large_grids(bench)


if __name__ == "__main__":
    main()
