"""The methods for large studies, forced on tiny ones and held against the plain search."""

from itertools import product

import numpy as np
import pytest

from tests.solver.running import known
from tests.solver.tiny import battery, stalling_study, tiny_study

pytestmark = pytest.mark.usefixtures("uncompared")


def as_large(run, study, monkeypatch):
    monkeypatch.setattr("battopf.solver.strategy._LARGE", 0)
    monkeypatch.setattr("battopf.solver.strategy._TOO_LARGE_FOR_SIMPLEX", 0)
    return run(study)


def coupled_study(seed, **more):
    """The battery beside the first farm is the most use, and has too little energy for the whole horizon."""
    study = tiny_study(np.random.default_rng(seed), periods=4, start="inside")
    study["uncertainty"]["horizon_budget"] = 3.5
    return study | {"batteries": [battery("near", 1, [0, 16], 8), study["batteries"][1]]} | more


def assert_bracket_each_other(first, second):
    for plan, other in ((first, second), (second, first)):
        summary = plan.validated()
        assert summary["certified"] and other["lower_bound"] <= summary["cost"] * (1 + 1e-7)


@pytest.mark.parametrize(("seed", "policy"), list(product(range(3), ["aggregate", "general"])))
def test_periods_apart_reach_the_tied_optimum(run, monkeypatch, seed, policy):
    study = coupled_study(seed, policy=policy)
    plain, large = run(study), as_large(run, study, monkeypatch)
    assert_bracket_each_other(plain, large)
    assert large["status"] == "optimal" and "ration" in {made["step"] for made in large["rounds"]}
    assert large.table("prices").price.to_list() == pytest.approx(
        plain.table("prices").price.to_list(), rel=1e-3
    )
    savings = [each.table("savings").groupby("kind").saving.sum() for each in (plain, large)]
    assert savings[1]["battery_mwh"] == pytest.approx(savings[0]["battery_mwh"], rel=0.01, abs=1e-3)


@pytest.mark.parametrize(("seed", "gap"), list(product(range(2), [1e-6, 0.05])))
def test_a_schedule_that_is_planned_before_its_bound_is_safe_and_the_bound_holds(run, monkeypatch, seed, gap):
    study = coupled_study(seed, control={"battery_schedule": True}, solver={"gap": gap})
    plain, large = run(study), as_large(run, study, monkeypatch)
    assert_bracket_each_other(plain, large)
    assert large["cost"] == pytest.approx(plain["cost"], rel=2 * gap)


def test_a_schedule_with_no_room_to_spare_has_a_plan(run, monkeypatch):
    """The errors fill the only battery to the brim."""
    study = coupled_study(0, control={"battery_schedule": True}, solver={"gap": 0.01})
    exact = {"charge_efficiency": 1, "discharge_efficiency": 1}
    box = {"w1": 5, "w2": 5}
    study["horizon"]["hours"] = 1
    study["uncertainty"] = {"excess_mw": box, "shortfall_mw": box, "horizon_budget": 3, "model": "explicit"}
    study["batteries"] = [battery("only", 3, [0, 30], 15, **exact)]
    assert as_large(run, study, monkeypatch).validated()["certified"]


def test_where_no_step_finds_caps_those_that_leave_no_error_are_tried(run, monkeypatch):
    monkeypatch.setattr("battopf.solver.methods.caps.search.propose", lambda *_: None)
    solved = run(known("planner_caps_below", batteries=[battery("b", 1, [0, 100], 50, discharge_mw=1)]))
    assert solved.validated()["certified"] and solved.table("caps").cap_mw.tolist() == pytest.approx([0])


def test_where_a_taper_leaves_a_gap_to_the_periods_apart_binaries_close_it(run, monkeypatch):
    study = stalling_study(policy="general", solver={"time_limit_s": 60})
    study["uncertainty"]["horizon_budget"] = 3
    plain, large = run(study), as_large(run, study, monkeypatch)
    assert_bracket_each_other(plain, large)
    assert large["status"] == "optimal" and large["binaries"]
