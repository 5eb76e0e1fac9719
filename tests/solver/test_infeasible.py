"""What an infeasible study is told: the largest set that has a plan, and the limits in the way."""

import pytest

from battopf.errors import InputError
from tests.solver.running import known
from tests.solver.tiny import TRIANGLE, battery


def named(solved):
    return [(limit["kind"], limit["element"], limit["period"], limit["amount"]) for limit in solved["limits"]]


def test_too_little_energy(run):
    solved = run(known("planner_max_scale"))
    assert solved.validated()["max_scale"] == pytest.approx(0.5, abs=1e-6)
    assert named(solved) == [("battery_energy", "b", None, pytest.approx(50))]
    assert solved.table("dispatch").empty and not solved.table("at_max_scale/dispatch").empty


def test_too_little_power(run):
    solved = run(known("planner_max_scale", batteries=[battery("b", 2, [0, 900], 800, discharge_mw=10)]))
    assert solved.validated()["max_scale"] == pytest.approx(0.25, abs=1e-6)
    assert sorted(named(solved)) == [("battery_power", "b", period, pytest.approx(30)) for period in (1, 2)]


def test_max_scale_is_the_edge_of_what_has_a_plan(run):
    study = known("case9_paper_minima")
    scale = run(study).validated()["max_scale"]

    def status(factor):
        shrunk = {
            "model": "explicit",
            "shortfall_mw": {"w4": 50 * factor, "w8": 100 * factor},
            "rows": [{"shortfall": {"w4": 2, "w8": 1}, "limit": 100 * factor}],
        }
        return run(study | {"uncertainty": shrunk})["status"]

    assert (status(scale), status(scale + 1e-4)) == ("optimal", "infeasible")


def test_a_smaller_set_allows_more_curtailment(run):
    """15 MW must be withheld, and only forecast − α·γ⁻ = 115 − 110·α may be."""
    study = known(
        "planner_curtailment",
        wind={"farms": [{"name": "w", "bus": 2, "forecast_mw": 115}]},
        uncertainty={"model": "explicit", "shortfall_mw": {"w": 110}},
        batteries=[battery("b", 2, [0, 900], 800, discharge_mw=200)],
    )
    assert run(study).validated()["max_scale"] == pytest.approx(100 / 110, abs=2e-6)


@pytest.mark.parametrize(
    ("study", "kind", "amount"),
    [
        ({"wind": {"farms": [{"name": "w", "bus": 3, "forecast_mw": 160}]}}, "too_much_wind", 10),
        ({"wind": {"farms": [{"name": "w", "bus": 1, "forecast_mw": 500}]}}, "too_much_wind", 350),
        ({"load": {"scale": 4}}, "too_little_generation", 140),
        ({"load": {"by_bus_mw": {2: 170, 3: 0}}}, "line", 5),
    ],
)
def test_an_infeasible_forecast_says_why(run, study, kind, amount):
    solved = run({"grid": {"case": TRIANGLE}} | study)
    summary = solved.validated()
    assert (summary["status"], summary["max_scale"], summary["nominal_cost"]) == ("infeasible", None, None)
    assert {limit["kind"] for limit in solved["limits"]} == {kind}
    assert sum(limit["amount"] for limit in solved["limits"]) == pytest.approx(amount)


def test_a_farm_that_nothing_answers_is_an_input_error(run):
    with pytest.raises(InputError, match="nothing responds"):
        run(known("planner_max_scale", batteries=[]))


def test_max_scale_goes_past_the_point_where_no_curtailment_is_left(run):
    """No wind may be withheld from α = 0.5 on, and the battery's 60 MW cover α = 0.75."""
    study = known(
        "planner_curtailment",
        wind={"farms": [{"name": "w", "bus": 2, "forecast_mw": 40}]},
        uncertainty={"model": "explicit", "shortfall_mw": {"w": 80}},
        batteries=[battery("b", 2, [0, 900], 800)],
    )
    assert run(study).validated()["max_scale"] == pytest.approx(0.75, abs=2e-6)
