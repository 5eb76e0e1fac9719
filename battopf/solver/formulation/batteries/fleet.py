"""The columns through which every battery limit is written."""

from typing import NamedTuple

import numpy as np

from battopf.solver.formulation.master import Master
from battopf.solver.formulation.participation import Participation
from battopf.solver.formulation.sizes import SizeBlock


class Fleet(NamedTuple):
    """Battery i takes in `x[schedule[t, i]] + u[i,t]`, where u is its response to the errors."""

    master: Master
    participation: Participation
    sizes: SizeBlock
    schedule: np.ndarray
