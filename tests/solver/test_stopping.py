"""A search that is cut short keeps its best plan and bound, and claims no more."""

import signal

import pytest

from battopf.lp.clock import Clock
from tests.solver.oracle import Oracle
from tests.solver.running import known
from tests.solver.tiny import stalling_study


def at_first_plan(action):
    def watch(line):
        if line.startswith("robust") and "repair" in line and line.split("cuts")[1].split()[0] == "0":
            action()

    return watch


def assert_feasible_with_its_gap(solved, reason):
    summary = solved.validated()
    assert (summary["status"], summary["certified"]) == ("feasible", True)
    assert summary["lower_bound"] <= Oracle(stalling_study()).optimum() <= summary["cost"] + 1e-6
    assert summary["gap"] > 1e-4 and reason in summary["reason"]


def test_ctrl_c_keeps_the_best_plan(run):
    handler = signal.getsignal(signal.SIGINT)
    solved = run(stalling_study(), at_first_plan(lambda: signal.raise_signal(signal.SIGINT)))
    assert_feasible_with_its_gap(solved, "Interrupted")
    assert signal.getsignal(signal.SIGINT) is handler


def test_the_time_limit_keeps_the_best_plan(run, monkeypatch):
    def run_out():
        monkeypatch.setattr(Clock, "remaining_s", 0.0)

    assert_feasible_with_its_gap(run(stalling_study(), at_first_plan(run_out)), "time limit")


def test_no_time_at_all_is_unsolved_and_not_infeasible(run):
    solved = run(known("aggregate_1", solver={"time_limit_s": 1e-9}))
    assert solved.validated()["status"] == "unsolved"
    assert solved.table("dispatch").empty


@pytest.mark.parametrize("name", ["general_1", "coupled_general_1"])
def test_a_rationed_masters_cost_is_never_given_as_a_bound(run, name, monkeypatch):
    monkeypatch.setattr("battopf.solver.problem.problem._MANY_SHARES", 0)
    solved = run(known(name))
    assert any(step["step"] == "ration" for step in solved["rounds"])
    assert all((step["bound"] or 0) <= solved["cost"] + 1e-6 for step in solved["rounds"])


def test_a_general_search_that_is_cut_short_falls_back_on_the_aggregate_plan(run, monkeypatch):
    def stop_after_the_first_round(line):
        if line.startswith("robust"):
            monkeypatch.setattr(Clock, "remaining_s", 0.0)

    summary = run(known("polish_explicit", policy="general"), stop_after_the_first_round).validated()
    assert (summary["status"], summary["certified"]) == ("feasible", True)
    assert summary["cost"] == pytest.approx(7279628.12, rel=1e-6)


def test_a_search_for_the_largest_scale_that_is_cut_short_gives_its_best(run):
    def stop_once_there_is_a_plan(line):
        if (
            line.startswith("scale")
            and " guide " in line
            and float(line.split("violation")[1].split()[0]) < 1e-6
        ):
            signal.raise_signal(signal.SIGINT)

    summary = run(
        known("polish_uncapped", horizon={"periods": 3, "hours": 2}), stop_once_there_is_a_plan
    ).validated()
    assert summary["status"] == "infeasible" and "cut short" in summary["reason"]
    assert 0 < summary["max_scale"] < 1
