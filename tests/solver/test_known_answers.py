"""Studies whose optimal costs were found by other means."""

import csv

import pytest
import yaml

from benchmarks.reference import STUDIES
from tests.solver.running import known
from tests.solver.tiny import battery

EXPECTED = list(csv.reader((STUDIES / "expected.csv").read_text().splitlines()))[1:]
SOLVABLE = [(name[:-5], float(least), float(most)) for name, least, most in EXPECTED if least != "infeasible"]
INFEASIBLE = [name[:-5] for name, least, _ in EXPECTED if least == "infeasible"]


@pytest.mark.parametrize(("name", "least", "most"), SOLVABLE)
def test_cost_is_met_and_certified(run, name, least, most):
    summary = run(known(name)).validated()
    allowed = (1e-4 if name.startswith("speed") else 1e-5) * max(1, most)
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert least - allowed <= summary["cost"] <= most + allowed
    assert summary["cost"] - allowed <= summary["lower_bound"] <= min(summary["cost"], most + 1e-2)


@pytest.mark.parametrize("name", INFEASIBLE)
def test_infeasible_study_has_no_plan(run, name):
    solved = run(known(name))
    assert solved.validated()["status"] == "infeasible"
    assert solved.table("dispatch").empty and solved["cost"] is None


def test_the_papers_example_has_the_papers_shares(run):
    solved = run(known("case9_paper"))
    shares = solved.table("policy").groupby("battery").share.mean()
    assert shares.to_dict() == pytest.approx({"b4": 0.36, "b9": 0.64}, abs=1e-6)
    assert solved["nominal_cost"] == pytest.approx(2387.263, abs=1e-2)


@pytest.mark.parametrize("name", ["coupled_1", "planner_schedule"])
def test_the_explicit_study_has_the_same_cost(run, name):
    first = run(known(name))
    explicit = yaml.safe_load((first.folder / "explicit.yaml").read_text())
    assert run(explicit)["cost"] == pytest.approx(first["cost"], rel=1e-9)


def test_each_round_has_a_line_of_progress(run):
    lines = []
    solved = run(known("aggregate_1"), lines.append)
    robust = [line for line in lines if line.startswith("robust")]
    assert len(robust) == solved["iterations"] > 1
    assert all(word in robust[-1] for word in ("bound", "worst violation", "cuts"))


@pytest.mark.parametrize("policy", ["aggregate", "general"])
def test_shares_that_cost_nothing_follow_the_power_limits(run, policy):
    fleet = [
        battery(name, 2, [0, 900], 800, charge_mw=size, discharge_mw=size)
        for name, size in (("large", 150), ("small", 50))
    ]
    solved = run(known("planner_max_scale", batteries=fleet, policy=policy))
    assert solved.validated()["status"] == "optimal"
    assert solved.table("policy").share.to_list() == pytest.approx([0.75, 0.25] * 2)
