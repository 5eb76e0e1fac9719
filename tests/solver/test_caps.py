"""Output caps, given or chosen."""

import pandas as pd
import pytest

from battopf.solver.methods import best_plan
from battopf.solver.plan import Outcome
from battopf.stages.report import report
from tests.report.pages import Page
from tests.solver.running import known
from tests.validate.by_hand import battery


def caps_mw(solved):
    return solved.table("caps").cap_mw.tolist()


def with_control(name, **control):
    return known(name, control=control)


@pytest.mark.parametrize("policy", ["aggregate", "general"])
@pytest.mark.parametrize("more", [{}, {"generators": True}, {"battery_schedule": True, "curtailment": True}])
def test_cheap_headroom_is_given_up_under_every_policy_and_control(run, policy, more):
    solved = run(
        with_control("planner_caps", output_caps=True, cap_price_per_mwh=1, **more) | {"policy": policy}
    )
    summary = solved.validated()
    assert (summary["status"], summary["caps_chosen"], summary["cost"]) == (
        "optimal",
        True,
        pytest.approx(1300),
    )


def test_dear_headroom_is_kept_as_far_as_the_line_allows(run):
    solved = run(with_control("planner_caps", output_caps=True, cap_price_per_mwh=100))
    assert (solved.validated()["cost"], caps_mw(solved)) == (pytest.approx(2500), pytest.approx([80]))
    effect = solved.table("cap_effects").iloc[0]
    assert (effect.branch, effect.overload_mw) == (1, pytest.approx(30))


def test_the_default_price_is_a_tenth_of_the_mean_cost(run):
    assert run(with_control("planner_caps", output_caps=True))["cap_price_per_mwh"] == pytest.approx(
        1300 / 100 / 10
    )


def test_a_cap_below_the_forecast_shrinks_the_shortfall_to_what_the_battery_can_give(run):
    study = known("planner_caps_below", batteries=[battery(discharge_mw=30)])
    solved = run(study)
    assert (solved.validated()["cost"], caps_mw(solved)) == (
        pytest.approx(50 * 10 + 20 * 50),
        pytest.approx([30]),
    )


@pytest.mark.parametrize("name", ["planner_caps", "planner_caps_below", "export_1"])
def test_a_plan_whose_cap_is_nudged_up_fails(run, name):
    solved = run(known(name))
    assert solved.validated()["certified"]
    caps = solved.table("caps")
    caps.loc[0, "cap_mw"] += 0.01
    caps.to_parquet(solved.folder / "caps.parquet")
    assert not solved.validated()["certified"]


def test_a_cap_needs_its_control(run):
    solved = run(known("planner_generators"))
    pd.DataFrame({"period": [1], "farm": ["w"], "cap_mw": [25.0]}).to_parquet(solved.folder / "caps.parquet")
    assert "Output cap" in solved.validated()["reason"]


def test_an_infeasible_study_is_told_of_caps_only_where_they_help(run):
    [advice] = run(with_control("planner_caps")).validated()["advice"]
    assert "farm 'w'" in advice and "1,300.00" in advice and "control.output_caps" in advice
    assert run(with_control("planner_caps") | {"load": {"scale": 9}}).validated()["advice"] == []


def test_caps_leave_a_study_infeasible_only_if_no_wind_error_is_to_blame(run):
    study = known("planner_caps", load={"error": 0.5}, batteries=[battery(charge_mw=10, discharge_mw=10)])
    summary = run(study).validated()
    assert (summary["status"], summary["max_scale"]) == ("infeasible", pytest.approx(0.2, abs=2e-6))


def test_an_export_limit_does_not_shrink_with_the_set(run):
    """The line takes 30 MW of surplus: half of the set's 60, though three quarters of the 40 left."""
    farms = [{"name": "w", "bus": 1, "forecast_mw": 50, "export_limit_mw": 90}]
    summary = run(with_control("planner_caps") | {"wind": {"farms": farms}}).validated()
    assert summary["max_scale"] == pytest.approx(0.5, abs=2e-6)


def test_replays_apply_the_cap_itself_and_count_the_spill(run):
    solved = run(known("planner_caps"))
    solved.validated()
    replay = solved.record("validation")["plans"]["robust"]["inside_set"]
    assert replay["broken"] == 0 and 0 < replay["mean_spilled_mwh"] < 60


def test_a_farm_that_cannot_be_capped_keeps_its_surplus_in_the_plan_for_a_smaller_set(run):
    study = with_control("planner_caps", output_caps=True)
    study["wind"]["farms"][0]["controllable"] = False
    summary, uncapped = run(study).validated(), run(study | {"control": {}}).validated()
    assert 0 < uncapped["max_scale"] < 1
    assert summary["max_scale"] == pytest.approx(uncapped["max_scale"], abs=1e-5)


def test_a_reserve_only_plan_that_finds_no_caps_takes_the_robust_ones(run, monkeypatch):
    def for_the_robust_plan_alone(problem, *more, choose=best_plan.choose_caps):
        return choose(problem, *more) if problem.lines_see_errors else Outcome(problem)

    monkeypatch.setattr(best_plan, "choose_caps", for_the_robust_plan_alone)
    solved = run(with_control("planner_caps", output_caps=True, cap_price_per_mwh=100))
    assert solved.table("reserve_only/caps").cap_mw.tolist() == pytest.approx([80])
    summary = solved.validated()
    assert summary["reserve_only_cost"] == pytest.approx(1300) and summary["reserve_only_borrows_caps"]
    report(solved.case_dir, solved.folder)
    first_screen = Page.of(solved.folder).first_screen
    assert (
        "no better caps of its own" in first_screen and "Certified and optimal for these caps" in first_screen
    )
