"""`optimal`, the bound and `infeasible` come from true relaxations, and the diagnosis names a true cause."""

import pytest

from tests.validate.by_hand import battery, case_file


def one_generator(folder, load_mw=100, least_mw=0, most_mw=200):
    buses = [(1, 3, 0, 0, 1), (2, 1, load_mw, 0, 1)]
    return {"case": case_file(folder, buses, [(1, least_mw, most_mw, 10)], [(1, 2, 0.1, 0, 0, 360)])}


def windy(grid, forecast_mw, error_mw, **more):
    box = {"excess_mw": {"w": error_mw}, "shortfall_mw": {"w": error_mw}}
    farms = [{"name": "w", "bus": 2, "forecast_mw": forecast_mw}]
    return {"grid": grid, "wind": {"farms": farms}, "uncertainty": box | more, "batteries": [battery()]}


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_the_margin_from_a_breakpoint_is_not_in_the_bound(run, tmp_path, size):
    """The battery charges fast twice if it stops just short of 4 MWh, so the infimum buys all at 10."""
    store = battery(
        initial_mwh=2 * size,
        levels_mwh=[0, 4 * size, 6 * size],
        charge_mw=[2 * size, 0.2 * size],
        discharge_mw=5 * size,
    )
    study = {
        "grid": one_generator(tmp_path, 4 * size, most_mw=10 * size),
        "horizon": {"periods": 3},
        "generators": {"cost_per_mwh": {1: [10, 10, 300]}},
        "batteries": [store],
        "control": {"battery_schedule": True},
    }
    summary = run(study).validated()
    assert summary["status"] == "optimal"
    assert summary["lower_bound"] <= 120 * size * (1 + 1e-9) <= summary["cost"] <= 120 * size * (1 + 1e-4)


@pytest.mark.parametrize("load_mw", [2e7, 9e8])
def test_a_finite_limit_is_never_clipped(run, tmp_path, load_mw):
    summary = run({"grid": one_generator(tmp_path, load_mw, most_mw=1e9)}).validated()
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(10 * load_mw))


def test_no_limit_is_no_limit_however_large_the_load(run, tmp_path):
    assert run({"grid": one_generator(tmp_path, 2e7, most_mw="Inf")}).validated()["cost"] == pytest.approx(
        2e8
    )


def test_curtailment_goes_by_the_largest_shortfall_in_the_set(run, tmp_path):
    study = windy(one_generator(tmp_path, least_mw=80), 50, 40, budget=0.25) | {
        "control": {"curtailment": True}
    }
    summary = run(study).validated()
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(800))


def test_wind_that_may_not_be_curtailed_is_named_and_not_the_shares(run, tmp_path):
    solved = run(windy(one_generator(tmp_path, least_mw=80), 50, 40) | {"control": {"curtailment": True}})
    assert [(limit["kind"], limit["amount"]) for limit in solved["limits"]] == [
        ("too_much_generation", pytest.approx(20))
    ]


def test_shares_are_named_where_they_do_contradict(run, tmp_path):
    """a and c each need a whole share, which leaves b with two."""
    farms = [{"name": name, "bus": 2, "forecast_mw": 10} for name in "abc"]
    study = {
        "grid": one_generator(tmp_path),
        "wind": {"farms": farms},
        "uncertainty": {"excess_mw": dict.fromkeys("abc", 1)},
        "batteries": [battery("ab", responds_to=["a", "b"]), battery("bc", responds_to=["b", "c"])],
    }
    assert [limit["kind"] for limit in run(study)["limits"]] == ["shares"]


@pytest.mark.parametrize(
    ("generators", "cost"),
    [({"cost_per_mwh": {1: [10, 10, 100, 100]}}, 12_700), ({"available_mw": {1: [200, 200, 200, 60]}}, 2800)],
)
def test_a_lossless_schedule_is_exact_on_a_time_coupled_set(run, tmp_path, generators, cost):
    study = windy(one_generator(tmp_path), 30, 10, horizon_budget=1) | {
        "horizon": {"periods": 4},
        "generators": generators,
        "batteries": [battery(initial_mwh=20, levels_mwh=[0, 60], charge_mw=40, discharge_mw=40)],
        "control": {"battery_schedule": True},
    }
    summary = run(study).validated()
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(cost))
