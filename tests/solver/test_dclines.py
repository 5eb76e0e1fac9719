"""A DC line loses power whichever way it runs, and a negative limit applies at its to end."""

import pytest

from battopf.errors import InputError
from tests.validate.by_hand import Results, case_file


def two_islands(folder, line, prices=(50, 10), least_mw=0):
    """Loads of 100 MW at the from end and 50 MW at the to end."""
    buses = [(1, 3, 100, 0, 1), (2, 3, 50, 0, 1), (3, 1, 0, 0, 1)]
    generators = [(bus, least_mw, 300, price) for bus, price in enumerate(prices, 1)]
    return {"grid": {"case": case_file(folder, buses, generators, [(2, 3, 0.1, 0, 0, 360)], [(1, 2, *line)])}}


@pytest.mark.parametrize(
    ("line", "prices", "cost"),
    [
        ((-80, 80, 5, 0), (50, 10), 130 * 10 + 25 * 50),
        ((-200, 200, 0, 0.05), (50, 10), 10 * (50 + 100 / 0.95)),
        ((-80, 80, 2, 0.05), (50, 10), 130 * 10 + (100 - 74) * 50),
        ((-80, 40, 2, 0.05), (10, 50), 140 * 10 + (50 - 36) * 50),
        ((-80, -20, 2, 0.05), (10, 50), 70 * 50 + (100 - 17) * 10),
        ((-80, 0, 0, 0.05), (10, 50), 100 * 10 + 50 * 50),
        (("-Inf", "Inf", 0, 0.05), (50, 10), 10 * (50 + 100 / 0.95)),
        # Output is paid for, so the line wastes all it can, and that one way only.
        ((-80, 80, 0, 0.1), (-10, -10), -10 * (150 + 8)),
    ],
)
def test_costs_by_hand(run, tmp_path, line, prices, cost):
    summary = run(two_islands(tmp_path, line, prices)).validated()
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(cost))


def test_a_surplus_is_not_burnt_by_running_both_ways(run, tmp_path):
    """The minima leave 10 MW over. One way at 80 MW loses only 8."""
    assert run(two_islands(tmp_path, (-80, 80, 0, 0.1), least_mw=80)).validated()["status"] == "infeasible"


@pytest.mark.parametrize(
    ("line", "sent_mw", "output_mw"),
    [((-200, 200, 0, 0.05), -100, [0, 145]), ((-80, 80, 5, 0), -80, [20, 135])],
)
def test_validation_refuses_made_energy_and_a_limit_at_the_wrong_end(tmp_path, line, sent_mw, output_mw):
    results = Results(tmp_path, two_islands(tmp_path, line))
    assert "dcline" in results.plan(dispatch=dict(enumerate(output_mw, 1)), dclines={1: sent_mw}).broken()


def test_a_line_that_cannot_feed_its_own_loss_is_named(run, tmp_path):
    with pytest.raises(InputError, match="DC line 1 cannot feed its own loss"):
        run(two_islands(tmp_path, (-1, 1, 3, 0)))
