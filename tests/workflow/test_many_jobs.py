"""The targets that fan out: sweeps and the backtest."""

import json

import pytest

from battopf.stages.backtest import tally
from battopf.stages.sweep import mark_frontier
from tests.workflow.project import STUDY


def test_a_sweep_shares_its_set_and_shows_infeasible_points(project, built):
    project.append(STUDY, "sweep: {batteries.discharge_mw: [60, 1]}")
    outcome = project.run("results/small/sweep.html")
    assert outcome.rules == sorted(
        ["uncertainty", "sweep", *["share_set", "solve", "validate", "report"] * 2]
    )
    strong, weak = project.json("small/sweep.json")["points"]
    assert (strong["cost"], strong["on_frontier"]) == (built.json("small/summary.json")["cost"], True)
    assert (weak["status"], weak["cost"], weak["on_frontier"]) == ("infeasible", None, False)
    page = (project.folder / "results/small/sweep.html").read_text()
    for point in (strong, weak):
        assert f'href="{point["folder"]}/report.html"' in page
        assert (project.folder / "results/small" / point["folder"] / "report.html").is_file()

    project.replace(STUDY, "[60, 1]", "[60, 30, 1]")
    again = project.run("--dry-run", "results/small/sweep.html", "results/small/report.html")
    assert again.rules == ["report", "share_set", "solve", "sweep", "validate"]


def test_the_frontier_leaves_out_dominated_and_uncertified_points():
    rated = [(10, 0.5, True), (12, 0.2, True), (12 - 1e-7, 0.3, True), (13, 0.2, True), (1, 0.0, False)]
    points = [dict(zip(("cost", "risk", "certified"), point, strict=True)) for point in rated]
    mark_frontier(points)
    assert [point["on_frontier"] for point in points] == [True, True, False, False, False]


def test_a_backtest_plans_each_day_from_its_own_forecast(project):
    outcome = project.run("results/small/backtest.html", "--config", "backtest_batches=2", "backtest_days=5")
    assert outcome.rules == ["backtest", "backtest_batch", "backtest_batch"]
    record = project.json("small/backtest.json")
    days = record["days"]
    assert record["compared_days"] == len({day["start"] for day in days}) == 5 < record["held_out_days"]
    assert len({day["nominal"]["cost"] for day in days}) == 5
    safe = [day for day in days if day["inside_set"] and day["followed"] == "robust"]
    assert safe and not any(day["robust"]["broken"] for day in safe)
    assert (project.folder / "results/small/backtest.html").is_file()


def test_the_tally_compares_both_plans_on_the_same_days():
    def side(cost, excess_mw):
        return {"cost": cost, "broken": excess_mw > 0, "worst": {"line": excess_mw}}

    sides = [(side(110, 0), side(100, 7)), (side(330, 2), side(300, 3)), (None, None)]
    days = [
        {
            "start": f"2020-0{month}-01",
            "inside_set": True,
            "followed": "robust",
            "robust": one,
            "nominal": other,
        }
        for month, (one, other) in enumerate(sides, 1)
    ]
    record = json.loads(json.dumps(tally(days)))
    assert (record["planned_days"], record["compared_days"], record["premium"]) == (3, 2, pytest.approx(0.1))
    assert (record["robust"]["rate"], record["nominal"]["rate"]) == (0.5, 1)
    assert record["nominal"]["families"] == {"line": {"broken": 2, "worst": 7}}
