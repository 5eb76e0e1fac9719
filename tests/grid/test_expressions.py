"""Arithmetic in a case file follows MATLAB's rules."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from battopf.grid.matlab.expressions import Scope
from battopf.grid.matlab.statements import MatlabError

evaluate = Scope().evaluate


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", [[-4]]),
        ("2^-1", [[0.5]]),
        ("2^3^2", [[64]]),
        ("[1 -2]", [[1, -2]]),
        ("[1 - 2]", [[-1]]),
        ("[1-2 3]", [[-1, 3]]),
        ("[1 (2 -3)]", [[1, -1]]),
        ("[6 / 2 1]", [[3, 1]]),
        ("[1 2; 3 4]'", [[1, 3], [2, 4]]),
        ("1:2+1", [[1, 2, 3]]),
        ("9:-4:0", [[9, 5, 1]]),
        ("numel(0:0.1:0.3)", [[4]]),
        ("[1 2; 3 4] * [1; 1]", [[3], [7]]),
        ("1 | 0 & 0", [[True]]),
        ("0 && undefined", [[False]]),
        ("round([-2.5 0.5 1.5 0.49999999999999994])", [[-3, 1, 2, 0]]),
        ("round(1.256, 2)", [[1.26]]),
        ("[sum([1 2; 3 4]) sum([1 2]) sum([])]", [[4, 6, 3, 0]]),
        ("max([1 NaN; 0 4], [], 2)", [[1], [4]]),
        ("min([1 5], 3)", [[1, 3]]),
        ("size(repmat(zeros(2, 1), [3 2]))", [[6, 2]]),
        ("12./[3 4]", [[4, 3]]),
        ("sqrt(9)*1e-1/.3", [[pytest.approx(1)]]),
    ],
)
def test_precedence_and_spacing(text, value):
    assert evaluate(text).tolist() == value


@pytest.mark.parametrize(
    "text",
    [
        "[1 2; 3 4] / [1 2; 3 4]",
        "sqrt(-1)",
        "(-8)^(1/3)",
        "ones(2,2,2)",
        "zeros(1e5)",
        "1_0",
        "2i",
        "[1 2; 3]",
        "1 +",
    ],
)
def test_what_is_outside_the_subset_is_refused(text):
    with pytest.raises(MatlabError):
        evaluate(text)


SUMS = st.recursive(
    st.floats(0.5, 99).map(repr),
    lambda inner: (
        st.tuples(inner, st.sampled_from(["+", "-", "*", " - ", "*-", "/7*"]), inner).map("".join)
        | inner.map("({})".format)
    ),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(SUMS)
def test_arithmetic_agrees_with_python(text):
    assert evaluate(text).item() == eval(text)
