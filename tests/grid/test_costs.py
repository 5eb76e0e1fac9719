"""Cost curves that are convex up to their rounding, and those of units with no range."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from battopf import InputError
from tests.grid.cases import case_text, generator, parsed, price


def with_cost(folder, row, low=0, high=200):
    costs = [row, price(10) + [0] * (len(row) - 6)]
    return parsed(folder, case_text(gen=[generator(1, high, low), generator(2)], gencost=costs))


def points(*values):
    return [1, 0, 0, len(values) // 2, *values]


def cost_at(case, power_mw):
    lines = case.cost_lines[case.cost_lines.generator == 1]
    return case.generators.cost_quadratic[0] * power_mw**2 + (lines.slope * power_mw + lines.intercept).max()


def test_a_straight_cost_rounded_to_cents(tmp_path):
    case = with_cost(tmp_path, points(0, 0, 3.33, 71.1, 6.67, 142.4, 10, 213.5))
    assert cost_at(case, 10) == pytest.approx(213.5)
    assert "generator 1 is convex only up to its rounding" in case.notes[0]


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats(20, 900), st.floats(5, 90), st.integers(3, 8), st.sampled_from([".1f", ".2f", ".4g", ".6g"]))
def test_any_rounded_straight_cost(tmp_path_factory, high_mw, slope, count, style):
    power = np.linspace(0, high_mw, count)
    written = [format(value, style) for value in np.column_stack([power, slope * power]).flat]
    case = with_cost(tmp_path_factory.getbasetemp(), points(*written))
    assert cost_at(case, high_mw / 2) == pytest.approx(slope * high_mw / 2, rel=1e-2)


@pytest.mark.parametrize(
    "row",
    [
        points(0, 0, 50, 1010, 100, 2000),
        points(0, 0, 1, 20, 2, 30),
        points(0, 0, 3.33, 72.1, 6.67, 142.4, 10, 213.5),
        points(0, 0, 50, 500, 50, 900, 100, 2000),
        points(0, 0, 0, 0),
        [2, 0, 0, 3, -1e-5, 20, 0],
    ],
)
def test_more_than_rounding_is_refused(tmp_path, row):
    with pytest.raises(InputError, match="the cost of generator 1 is not"):
        with_cost(tmp_path, row)


def test_the_noise_of_a_fit_is_no_curvature(tmp_path):
    assert cost_at(with_cost(tmp_path, [2, 0, 0, 3, -3e-17, 20, 5]), 10) == 205


@pytest.mark.parametrize(
    ("row", "output_mw", "cost"),
    [
        (points(0, 0, 0, 0, 0, 0), 0, 0),
        (points(0, 0, 0, 0), 30, 0),
        (points(30, 600), 30, 600),
        (points(30, 600, 30, 600), 30, 600),
        (points(0, 0, 20, 900, 40, 1000), 30, 950),
        ([2, 0, 0, 4, 1, 0, 0, 2], 3, 29),
    ],
)
def test_a_unit_with_no_range_needs_only_its_one_cost(tmp_path, row, output_mw, cost):
    case = with_cost(tmp_path, row, output_mw, output_mw)
    assert cost_at(case, output_mw) == cost
    assert "PMIN equals PMAX" in case.notes[0]


def test_its_one_point_must_be_at_its_output(tmp_path):
    with pytest.raises(InputError, match="has one point, at 30 MW"):
        with_cost(tmp_path, points(30, 600), 50, 50)
