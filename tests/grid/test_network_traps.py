"""Each part of the DC model, through the whole pipeline, against a cost worked out by hand."""

from math import radians

import pytest
from pytest import approx

from battopf import InputError
from tests.grid.cases import branch, bus, case_text, dcline, generator, price, solved


def cost_with(cheap_mw, load_mw=100):
    return 10 * cheap_mw + 50 * (load_mw - cheap_mw)


LIMITED = branch(1, 2, rate=40)
TRAPS = {
    "a rating": ({}, cost_with(80)),
    "rating 0 is no limit": ({"branch": [branch(1, 2)]}, cost_with(100)),
    "infinite limits": (
        {"branch": [branch(1, 2, rate="Inf")], "gen": [generator(1, "Inf", "-Inf"), generator(2)]},
        cost_with(100),
    ),
    # The second line has twice the reactance, so it carries half of the first one's 40 MW.
    "a tap": ({"branch": [LIMITED, branch(1, 2, tap=2)]}, cost_with(60)),
    # One degree of shift takes 100 MVA · 1° / 0.1 pu off the second line.
    "a phase shifter": ({"branch": [LIMITED, branch(1, 2, shift=1)]}, cost_with(80 - 1000 * radians(1))),
    "an angle limit": ({"branch": [branch(1, 2, angles=(-2, 2))]}, cost_with(1000 * radians(2))),
    "an angle limit, backwards": (
        {"branch": [branch(2, 1, angles=(-1, 360))]},
        cost_with(1000 * radians(1)),
    ),
    "an angle limit on a shifter": (
        {"branch": [branch(1, 2, shift=1, angles=(-3, 3))]},
        cost_with(1000 * radians(2)),
    ),
    "an angle limit on a negative reactance": (
        {"branch": [branch(1, 2, x=-0.1, angles=(-1, 3))]},
        cost_with(1000 * radians(1)),
    ),
    "angle limits of 0 are none": ({"branch": [branch(1, 2, angles=(0, 0))]}, cost_with(100)),
    "one angle limit of 0 is a limit": ({"branch": [branch(1, 2, angles=(-5, 0))]}, cost_with(0)),
    # The first line carries twice what is sent.
    "a negative reactance": ({"branch": [LIMITED, branch(1, 2, x=-0.2)]}, cost_with(20)),
    "a zero reactance takes all the flow": (
        {"branch": [branch(1, 2, rate=1), branch(1, 2, x=0, rate=70)]},
        cost_with(70),
    ),
    "a branch out of service": ({"branch": [LIMITED, branch(1, 2, status=0)]}, cost_with(40)),
    "a generator out of service": ({"gen": [generator(1, status=0), generator(2)]}, cost_with(0)),
    "an isolated bus takes its elements with it": (
        {
            "bus": [bus(1, kind=3), bus(2, load=100), bus(3, kind=4, load=500)],
            "gen": [generator(1), generator(2), generator(3)],
            "branch": [LIMITED, branch(1, 3), branch(3, 2)],
            "gencost": [price(10), price(50), price(1)],
        },
        cost_with(40),
    ),
    "islands balance by themselves": (
        {"bus": [bus(1, kind=3, load=30), bus(2, kind=3, load=100)], "branch": []},
        10 * 30 + 50 * 100,
    ),
    "two reference buses": ({"bus": [bus(1, kind=3), bus(2, kind=3, load=100)]}, cost_with(80)),
    "no reference bus": ({"bus": [bus(1), bus(2, load=100)]}, cost_with(80)),
    "unsorted ids, and a reference without a generator": (
        {
            "bus": [bus(900, load=100), bus(7, kind=3), bus(31)],
            "gen": [generator(31), generator(900)],
            "branch": [branch(31, 7), branch(7, 900, rate=80)],
        },
        cost_with(80),
    ),
    "one bus": (
        {"bus": [bus(1, load=100)], "gen": [generator(1, 60), generator(1)], "branch": []},
        cost_with(60),
    ),
    # Worth 30, so it takes the cheap generator's power and none of the dear one's.
    "a dispatchable load": (
        {
            "gen": [generator(1), generator(2), generator(1, high=0, low=-150)],
            "gencost": [price(10), price(50), price(30)],
        },
        10 * 200 + 50 * 20 - 30 * 120,
    ),
    "reactive cost rows": ({"gencost": [price(10), price(50), price(999), price(-999)]}, cost_with(80)),
    "padded costs, a leading zero and a constant": (
        {"gencost": [[2, 0, 0, 2, 10, 7, 99, 99], [2, 0, 0, 4, 0, 0, 50, 0]]},
        cost_with(80) + 7,
    ),
    "piecewise beside quadratic": (
        {"gencost": [[1, 0, 0, 3, 0, 0, 50, 500, 200, 15500], [2, 0, 0, 3, 0.1, 50, 0, 0, 0, 0]]},
        500 + 0.1 * 50**2 + 50 * 50,
    ),
}


@pytest.mark.parametrize("trap", TRAPS)
def test_cost(tmp_path, trap):
    changes, cost = TRAPS[trap]
    summary = solved(tmp_path, case_text(**changes)).summary
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert summary["cost"] == approx(cost, rel=1e-6)


def test_shunts_are_demand_that_is_not_scaled(tmp_path):
    text = case_text(bus=[bus(1, kind=3), bus(2, load=100, shunt=10)])
    assert solved(tmp_path, text, "load: {scale: 1.5}").summary["cost"] == approx(cost_with(80, 160))


def test_a_dc_line_joins_islands_and_its_transfer_is_written_out(tmp_path):
    result = solved(tmp_path, case_text(branch=[], dcline=[dcline(1, 2, 0, 60, loss=1, loss_fraction=0.05)]))
    assert result.dclines[["sent_mw", "received_mw"]].to_numpy().tolist() == [approx([60, 56])]
    assert result.summary["cost"] == approx(10 * 60 + 50 * 44)


def test_a_dc_line_can_have_a_cost(tmp_path):
    text = case_text(branch=[], dcline=[dcline(1, 2, 0, 60)], dclinecost=[price(5)])
    assert solved(tmp_path, text).summary["cost"] == approx(cost_with(60) + 5 * 60)


def test_an_island_with_load_and_no_generator_is_infeasible(tmp_path):
    text = case_text(bus=[bus(1, kind=3), bus(2, load=100), bus(3, load=5)])
    assert solved(tmp_path, text).summary["status"] == "infeasible"


def test_reactances_that_cancel_are_refused(tmp_path):
    with pytest.raises(InputError, match="the reactances cancel"):
        solved(tmp_path, case_text(branch=[branch(1, 2), branch(1, 2, x=-0.1)]))
