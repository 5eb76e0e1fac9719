"""Seeded wind series for benchmarks and tests: Weibull speeds that persist in time and agree across sites."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtr

SHAPE, SCALE_MS = 2.0, 6.0
MEMORY_HOURS = 20
SHARED_VARIANCE = 0.5


def speeds_ms(days: int, sites: int, step_minutes: int = 60, seed: int = 0) -> pd.DataFrame:
    """One column for each site, from 2001-01-01."""
    rng = np.random.default_rng(seed)
    steps = days * 1440 // step_minutes
    kept = np.exp(-step_minutes / 60 / MEMORY_HOURS)
    shocks = np.sqrt(SHARED_VARIANCE) * rng.standard_normal((steps, 1))
    shocks = shocks + np.sqrt(1 - SHARED_VARIANCE) * rng.standard_normal((steps, sites))
    normal = lfilter([np.sqrt(1 - kept**2)], [1, -kept], shocks, axis=0)
    return pd.DataFrame(
        np.round(SCALE_MS * (-np.log(ndtr(-normal))) ** (1 / SHAPE), 2),
        index=pd.date_range("2001-01-01", periods=steps, freq=f"{step_minutes}min", name="time"),
        columns=[f"site{number}" for number in range(1, sites + 1)],
    )


def write_speeds(path: Path, days: int, sites: int, step_minutes: int = 60) -> Path:
    speeds_ms(days, sites, step_minutes).to_csv(path)
    return path
