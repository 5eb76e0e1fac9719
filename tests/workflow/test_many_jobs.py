"""The targets that fan out: sweeps and the backtest."""

import json

import pytest

import battopf
from battopf.stages.backtest import tally
from battopf.stages.sweep import mark_frontier
from tests.report.pages import Page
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


def test_sizing_for_a_year_backtests_the_fleet_beside_nothing_built(project):
    assert "nothing to size" in project.attempt("-j1", "results/small/sizing.html").output
    project.replace(STUDY, "0.9}", "0.9, build: {cost_per_mw_year: 900, cost_per_mwh_year: 500}}")
    project.replace(STUDY, "b4, bus: 4", "new, bus: [4, 6]")
    settings = ["backtest_batches=1", "backtest_days=3", "sizing_days=4"]
    outcome = project.run("results/small/sizing.html", "--config", *settings)
    assert outcome.rules == ["sizing_choose", "sizing_fleets", "sizing_page"]
    record, folder = project.json("small/sizing.json"), project.folder / "results/small"
    assert sum(day["times_a_year"] for day in record["days"]) == pytest.approx(8760 / 2)
    assert record["gap"] < 1e-4 and record["investment"] > 0
    tried = record["backtest"]
    assert not {day["start"] for day in record["days"]} & {day["start"] for day in tried["days"]}
    assert tried["built"]["certified"] > 0 == tried["unbuilt"]["certified"]
    page = Page((folder / "sizing.html").read_text())
    assert f"Days with a guarantee {tried['built']['certified']} of 3" in page.first_screen
    assert "To build" in page.traces("The sites") and "Cost against storage built" in page.figures
    sized = battopf.load_study(folder / "sizing/sized.yaml")
    assert battopf.solve(sized).summary["held_out_coverage"] and not sized.has_candidates


def test_the_tally_compares_both_plans_on_the_same_days():
    def side(cost, excess_mw):
        costs = {"cost": cost, "idle_cost": 0, "real_cost": cost, "spilled_mwh": 0}
        return costs | {"broken": excess_mw > 0, "worst": {"line": excess_mw}}

    sides = [(side(110, 0), side(100, 7)), (side(330, 2), side(300, 3)), (None, None)]
    days = [
        {
            "start": f"2020-0{month}-01",
            "inside_set": True,
            "followed": "robust",
            "robust": one,
            "reserve_only": None,
            "nominal": other,
        }
        for month, (one, other) in enumerate(sides, 1)
    ]
    record = json.loads(json.dumps(tally(days)))
    assert (record["planned_days"], record["compared_days"], record["premium"]) == (3, 2, pytest.approx(0.1))
    assert (record["robust"]["rate"], record["nominal"]["rate"]) == (0.5, 1)
    assert record["nominal"]["families"] == {"line": {"broken": 2, "worst": 7}}
