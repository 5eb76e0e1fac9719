"""A search that is cut short keeps its best plan and bound, and claims no more."""

import signal
from itertools import count
from types import SimpleNamespace

import pytest

from battopf.solver.results.claim import TITLES
from battopf.study.plan_tables import PLAN_COLUMNS
from tests.solver.oracle import Oracle
from tests.solver.running import known
from tests.solver.tiny import stalling_study


@pytest.fixture
def clock(monkeypatch):
    """A false clock. It stands still until `now_s` is set, and then says that."""
    false = SimpleNamespace(now_s=0.0)
    monkeypatch.setattr("battopf.lp.clock.perf_counter", lambda: false.now_s)
    return false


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


def test_the_time_limit_keeps_the_best_plan(run, clock):
    def run_out():
        clock.now_s = 1e9

    assert_feasible_with_its_gap(run(stalling_study(), at_first_plan(run_out)), "time limit")


SECURED = {"outages": "all", "rating": 1.5, "overload_cost_per_mwh": 50}
TIMED = {
    "binaries": stalling_study(),
    "caps and outages": known("case9_paper", control={"output_caps": True}, security=SECURED),
    "sites": known("sizing_1", batteries=[known("sizing_1")["batteries"][1] | {"bus": "all"}]),
    "infeasible": known("planner_caps", control={}),
}


@pytest.mark.parametrize("name", TIMED)
def test_a_time_limit_changes_nothing_or_names_what_it_cut_short(run, clock, name):
    """Each round takes a second, so the limits fall all over the solve, and just after its end."""

    def timed(limit_s):
        clock.now_s, rounds = 0.0, count(1)
        solved = run(
            TIMED[name] | {"solver": {"time_limit_s": limit_s}},
            lambda _: setattr(clock, "now_s", next(rounds)),
        )
        folders = {"the robust plan": "", "the search for max_scale": "at_max_scale/"}
        folders |= {title: f"{folder}/" for folder, title in TITLES.items()}
        found = {
            task: [solved.table(at + table).to_csv() for table in PLAN_COLUMNS]
            for task, at in folders.items()
        }
        found["the robust plan"] += [solved["status"], solved["lower_bound"], solved.table("prices").to_csv()]
        found["the search for the limits in the way"] = solved["limits"]
        found["the trial of output caps"], found["the ranking of sites"] = (
            solved["advice"],
            solved.table("sites").to_csv(),
        )
        return solved, found

    whole, expected = timed(1e6)
    assert whole["cut_short"] == [] and not whole["stop_reason"]
    total_s, named = clock.now_s, set()
    for part in (0.3, 0.7, 0.97):
        solved, found = timed(part * total_s)
        changed = {task for task in expected if found[task] != expected[task]}
        # What follows from a plan is not even started if the deadline left that plan open.
        if "the robust plan" in solved["cut_short"]:
            changed &= {"the robust plan", *TITLES.values()}
        assert changed <= set(solved["cut_short"])
        assert all(task in solved.validated()["reason"] for task in solved["cut_short"][-1:])
        named |= changed
    solved, found = timed(total_s + 1)
    assert named and found == expected and solved["cut_short"] == []


def test_the_robust_plan_branches_on_when_its_first_budget_is_spent(run, monkeypatch):
    monkeypatch.setattr("battopf.solver.methods.branch_and_repair._NODES_PER_ROOT", 30_000)
    study = stalling_study()
    study["uncertainty"]["horizon_budget"] = 3
    solved = run(study)
    assert solved["status"] == "optimal" and sum(made["step"] == "branch" for made in solved["rounds"]) > 1


def test_no_time_at_all_is_unsolved_and_not_infeasible(run):
    solved = run(known("aggregate_1", solver={"time_limit_s": 1e-9}))
    assert solved.validated()["status"] == "unsolved"
    assert solved.table("dispatch").empty


@pytest.mark.parametrize("name", ["general_1", "coupled_general_1"])
def test_a_rationed_masters_cost_is_never_given_as_a_bound(run, name, monkeypatch):
    monkeypatch.setattr("battopf.solver.strategy._LARGE", 0)
    solved = run(known(name))
    assert any(step["step"] == "ration" for step in solved["rounds"])
    assert all((step["bound"] or 0) <= solved["cost"] + 1e-6 for step in solved["rounds"])


def test_a_general_search_that_is_cut_short_falls_back_on_the_aggregate_plan(run, clock):
    def stop_after_the_first_round(line):
        if line.startswith("robust"):
            clock.now_s = 1e9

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
