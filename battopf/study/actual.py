"""What really came in a study's first periods. Re-dispatch answers it, and validation checks against it."""

from typing import NamedTuple

import numpy as np


class Actual(NamedTuple):
    periods: int
    farms_mw: dict[str, np.ndarray]
    """By name: what each farm can give."""
    areas_mw: dict[int, np.ndarray]
    """The load of each area that is given, without shunts. The others keep their forecast."""
