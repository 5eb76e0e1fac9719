"""The histories that fitted sets are measured on."""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from battopf.files.options import Options
from battopf.files.time_table.reader import read_time_table
from battopf.study import Study, study_from_mapping
from battopf.study.origin import Origin
from benchmarks.reference.synthetic_wind import write_speeds

COVERAGE = 0.9


@dataclass(frozen=True)
class Source:
    name: str
    history: dict[str, Any]
    farms: int
    is_synthetic: bool = False
    sites: tuple[str, ...] = ()

    def study(self, periods: int, coverage: float = COVERAGE) -> Study:
        capacity = {"capacity_mw": 100} if self.history.get("quantity") == "speed" else {}
        names = self.sites or [f"farm{number}" for number in range(self.farms)]
        farms = [{"name": name, "bus": 1, **capacity} for name in names]
        data = {
            "grid": {"case": "matpower:case9"},
            "horizon": {"periods": periods},
            "wind": {"history": self.history, "farms": farms},
            "uncertainty": {"model": "weibull", "coverage": coverage},
        }
        return study_from_mapping(data, Origin(Path.cwd() / "study.yaml"))


def parse_arguments(description: str) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    added: dict[str, Any] = {"type": Path, "action": "append", "default": []}
    parser.add_argument("--speeds", metavar="FILE", help="a wide table of measured speeds", **added)
    parser.add_argument(
        "--power",
        metavar="DIR",
        help="actual.csv, forecast.csv and capacity.csv (site, capacity_mw)",
        **added,
    )
    parser.add_argument("--periods", type=int, default=6, metavar="N")
    return parser.parse_args()


def sources(scratch: Path, arguments: argparse.Namespace) -> Iterator[Source]:
    """Each has its capacities stated, so that no default takes them from the future."""
    yield Source("RTS-GMLC", {"actual": "rts-gmlc"}, 4)
    yield Source("RTS-GMLC, updated", {"actual": "rts-gmlc", "update": True}, 4)
    for folder in arguments.power:
        capacities = pd.read_csv(folder / "capacity.csv", index_col="site").capacity_mw.to_dict()
        files = {name: str(folder / f"{name}.csv") for name in ("actual", "forecast")}
        yield Source(
            folder.name, files | {"capacity_mw": capacities}, len(capacities), sites=tuple(capacities)
        )
    for path in arguments.speeds:
        sites = len(read_time_table(Options(path)).columns)
        yield Source(path.name, {"actual": str(path), "quantity": "speed"}, sites)
    synthetic = write_speeds(scratch / "speeds.csv", days=3653, sites=4)
    yield Source("Ten synthetic years", {"actual": str(synthetic), "quantity": "speed"}, 4, is_synthetic=True)
