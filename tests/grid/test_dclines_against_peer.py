"""The sweep of the named cases keeps DC lines in, on both sides."""

import pytest
from pytest import approx

from battopf.grid.locate import named_cases
from benchmarks import case_sweep
from tests.grid.cases import branch, bus, case_text, dcline, generator, price

# Power costs 10 at bus 1, and 50 at bus 2 with its 100 MW of load. The AC line carries 20 MW.
GRID = {
    "bus": [bus(2, load=100), bus(1, kind=3)],
    "gen": [generator(1), generator(1, status=0), generator(2)],
    "gencost": [price(10), price(1), price(50)],
    "branch": [branch(1, 2, rate=20)],
}


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(case_sweep, "_within", lambda seconds, function, *arguments: function(*arguments))


@pytest.mark.parametrize(
    ("lines", "cost"),
    [
        ({"dcline": [dcline(1, 2, 0, 50, 1, 0.1)]}, 70 * 10 + 36 * 50),
        ({"dcline": [dcline(2, 1, -50, 50, 5)]}, 70 * 10 + 35 * 50),
        ({"dcline": [dcline(2, 1, -200, 200, 0, 0.05)]}, (20 + 80 / 0.95) * 10),
        ({"dcline": [dcline(1, 2, -50, -10, 0, 0.1)]}, 11 * 10 + 90 * 50),
        ({"dcline": [dcline(1, 2, -30, 30, 1, 0.1), dcline(2, 1, -40, 9, 2, 0.2)]}, 90 * 10 + 24 * 50),
        ({"dcline": [dcline(1, 2, 0, 50)], "dclinecost": [[2, 0, 0, 3, 1, 4, 0]]}, 380 + 62 * 50 + 18 * 22),
        ({"dcline": [dcline(1, 2, 0, 50)], "dclinecost": [[1, 0, 0, 3, 0, 0, 10, 10, 50, 4010]]}, 3810),
        # Paid to generate, it would waste more by running the line both ways at once.
        ({"dcline": [dcline(1, 2, -200, 200, 0, 0.2)], "gencost": [price(-10), price(1), price(50)]}, -1300),
    ],
)
def test_both_tools_give_the_cost_worked_out_by_hand(tmp_path, lines, cost):
    (tmp_path / "grid.m").write_text(case_text(**GRID | lines))
    row = case_sweep.compare(str(tmp_path / "grid.m"), tmp_path / "grid.m", seconds=20)
    assert (row["cost"], row["peer_cost"]) == approx((cost, cost), rel=1e-5)


def test_matpowers_own_case_with_dc_lines(tmp_path):
    """Without its two angle limits, with which it has no plan."""
    text = (named_cases("matpower")["case9"].parents[1] / "lib/t/t_case9_dcline.m").read_text()
    path = tmp_path / "grid.m"
    path.write_text(text.replace("\t2.48;", "\t360;").replace("\t-2\t360;", "\t-360\t360;"))
    assert case_sweep.compare(str(path), path, seconds=20)["outcome"] == "flows agree; costs agree"
