"""Replay errors of one's own against a stored plan."""

from pathlib import Path

import numpy as np
import pandas as pd

from battopf.grid.case import read_case
from battopf.study import read_study
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.plan import read_fleet, read_plan
from battopf.validate.model.problem import Problem
from battopf.validate.replays import experiments
from battopf.validate.replays.replay import Replayer

_ON_BOUNDARY = 1e-9


def replay_trajectories(
    case_dir: Path,
    out_dir: Path,
    errors_mw: np.ndarray,
    folder: str = "",
    load_errors: dict[int, np.ndarray] | None = None,
) -> pd.DataFrame:
    """Run the plan in `out_dir / folder` through errors, actual − forecast, by (trajectory, period, farm).

    `load_errors` gives, by area and period, the forecast load less the actual, as fractions of the forecast.
    One row for each trajectory: `scale`, the least α with it in α·W; `inside_set`; `broken`; and the worst
    violation of each family that the study has, in MW or MWh. Two more columns hold means over all of them.
    """
    problem = Problem(read_study(out_dir / "explicit.yaml"), read_case(case_dir))
    if (
        errors_mw.shape[1:] != problem.forecast_mw.shape
        or not len(errors_mw)
        or not np.isfinite(errors_mw).all()
    ):
        raise ValueError(f"errors must be finite, and a stack of arrays of shape {problem.forecast_mw.shape}")
    by_area = load_errors or {}
    columns = [np.broadcast_to(each[:, None], (*errors_mw.shape[:2], 1)) for each in by_area.values()]
    errors_mw = experiments.with_load_errors(problem, np.dstack([errors_mw, *columns]), list(by_area))
    problem = read_fleet(out_dir / folder, problem)
    plan = read_plan(out_dir / folder, problem)
    replayer = Replayer(problem.under(plan.caps_mw), plan)
    [(breaches, outturn)] = experiments.run(experiments.given(errors_mw), [replayer], threads=1)
    worst = pd.DataFrame({family: found.worst for family, found in breaches.items()})
    scale = problem.errors.gauge(errors_mw)
    verdicts = {
        "scale": scale,
        "inside_set": scale <= 1 + _ON_BOUNDARY,
        "broken": worst.max(axis=1) > TOLERANCE,
        "mean_extra_cost": outturn.extra_cost / len(errors_mw),
        "mean_spilled_mwh": outturn.spilled_mwh.sum() / len(errors_mw),
    }
    return pd.DataFrame(verdicts).join(worst)
