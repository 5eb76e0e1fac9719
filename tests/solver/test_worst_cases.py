"""Worst cases by sorting, against one plain LP over the whole set."""

import numpy as np
import pytest
from scipy.optimize import linprog

from battopf.uncertainty import ErrorSet, WorstCases


def random_set(rng, rows):
    box_mw = rng.uniform(1, 10, (2, 1, 5)) * (rng.random((2, 1, 5)) < 0.9)
    weights = rng.uniform(0.01, 0.2, (rows, 2, 5)) * (rng.random((rows, 2, 1)) < 0.7)
    return ErrorSet(box_mw, (weights,), np.zeros((0, *box_mw.shape)))


@pytest.mark.parametrize("rows", range(5))
@pytest.mark.parametrize("seed", range(3))
def test_the_worst_case_is_the_lps(seed, rows):
    rng = np.random.default_rng([seed, rows])
    errors, gains = random_set(rng, rows), rng.normal(size=(8, 5))
    weights, box_mw = errors.period_rows[0].reshape(rows, 10), errors.box_mw.ravel()
    worst = WorstCases(errors)
    for gain, value, point in zip(gains, *worst.in_period(0, gains), strict=True):
        best = linprog(np.append(-gain, gain), weights, np.ones(rows), bounds=[(0, most) for most in box_mw])
        sizes = np.maximum(np.append(point, -point), 0)
        assert value == pytest.approx(-best.fun, abs=1e-9) and gain @ point == pytest.approx(value)
        assert (sizes <= box_mw + 1e-9).all() and (weights @ sizes <= 1 + 1e-9).all()
        assert worst.box_bounds(0, gain[None])[0, 0] >= value - 1e-9
