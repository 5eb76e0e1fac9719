"""Time and memory from a file to its fitted set, at one year and at ten; and how fast limits refuse.

python -m benchmarks.wind_scaling

Each file has 10-minute speeds of 30 sites. Exits 1 if either measure grows more than 13-fold.
"""

import gzip
import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import pandas as pd

from battopf.errors import InputError
from battopf.files.text import MAX_BYTES
from battopf.stages.uncertainty import uncertainty
from battopf.study import read_study
from benchmarks.reference.synthetic_wind import speeds_ms

SITES = 30
MOST_GROWTH = 13
STUDY = """\
grid: {{case: matpower:case9}}
horizon: {{periods: 6}}
wind: {{history: {{actual: history, quantity: speed}}, farms: [{farms}]}}
uncertainty: {{model: weibull}}
""".format(farms=", ".join(f"{{name: site{n}, bus: 1, capacity_mw: 50}}" for n in range(1, SITES + 1)))
LAYOUTS: dict[str, Callable[[pd.DataFrame, Path], object]] = {
    "wide CSV": lambda frame, path: frame.to_csv(path),
    "long CSV": lambda frame, path: frame.rename_axis(columns="site").stack().rename("speed").to_csv(path),
    "quoted, decimal commas": lambda frame, path: frame.to_csv(path, sep=";", decimal=",", quoting=1),
    "Parquet": lambda frame, path: frame.to_parquet(path),
}


def main() -> int:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        (folder / "study.yaml").write_text(STUDY)
        growths = [compare(folder, layout) for layout in LAYOUTS]
        refusals(folder)
    return int(max(growths) > MOST_GROWTH)


def compare(folder: Path, layout: str) -> float:
    costs = []
    for days in (365, 3650):
        LAYOUTS[layout](speeds_ms(days, SITES, step_minutes=10), folder / "history")
        seconds, megabytes, outcome = in_new_process(folder)
        size_mb = (folder / "history").stat().st_size / 1e6
        print(f"{layout}, {days} days ({size_mb:.0f} MB): {seconds:.1f} s, {megabytes:.0f} MB, {outcome}")
        costs.append((seconds, megabytes))
    time_growth, memory_growth = (large / small for small, large in zip(*costs, strict=True))
    print(f"  time × {time_growth:.1f}, memory × {memory_growth:.1f}", flush=True)
    return max(time_growth, memory_growth)


def refusals(folder: Path) -> None:
    with (folder / "history").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    print("Too large: {:.1f} s, {:.0f} MB, {}".format(*in_new_process(folder)))
    (folder / "history").write_bytes(gzip.compress(b"0" * (MAX_BYTES // 100)) * 1000)
    print("Too large once unpacked: {:.1f} s, {:.0f} MB, {}".format(*in_new_process(folder)))


def in_new_process(folder: Path) -> tuple[float, float, str]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, folder).result()


def measure(folder: Path) -> tuple[float, float, str]:
    """Processor time, and the rise of peak memory above what the imports took."""
    before_s, before_mb = time.process_time(), peak_mb()
    try:
        uncertainty(read_study(folder / "study.yaml"), folder)
        outcome = "fitted"
    except InputError as error:
        outcome = f"refused: {str(error).removeprefix(str(folder))}"
    return time.process_time() - before_s, peak_mb() - before_mb, outcome


def peak_mb() -> float:
    """From Linux, since getrusage would report the parent's peak."""
    match = re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())
    assert match
    return int(match[1]) / 1000


if __name__ == "__main__":
    raise SystemExit(main())
