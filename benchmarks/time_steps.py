"""Time `battopf dispatch` over a stored plan's whole horizon, for the errors of one held-out window.

python -m benchmarks.time_steps RESULTS OUT.json

The time is that of the whole call, with the plan's new certificate and each step's check, over its steps.
"""

import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from battopf import dispatch, load_study
from battopf.fitting.error_model import read_error_model
from battopf.study import by_period


def main(results: Path, out: Path) -> None:
    study, model = load_study(results / "explicit.yaml"), read_error_model(results)
    assert model, "the study has history"
    periods, errors_mw = study.horizon.periods, model.held_out_mw[len(model.held_out_mw) // 2]
    farms_mw = {
        farm.name: np.maximum(by_period(farm.forecast_mw or (0.0,), periods) + errors_mw[:, at], 0)
        for at, farm in enumerate(study.farms)
    }
    start = perf_counter()
    steps = dispatch(results, pd.DataFrame(farms_mw)).steps
    out.write_text(json.dumps({"seconds": (perf_counter() - start) / periods, "cost": steps["cost"].sum()}))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
