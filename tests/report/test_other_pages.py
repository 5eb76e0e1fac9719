"""The sweep's and the backtest's pages."""

from pytest import approx

from battopf.report.backtest import backtest_page
from battopf.report.sweep import sweep_page
from battopf.stages.backtest import tally
from tests.report.pages import Page, backtest_record, sweep_points


def test_the_frontier_sets_infeasible_points_apart():
    page = Page(sweep_page("s", sweep_points()))
    drawn = {name: (trace["x"], trace["y"]) for name, trace in page.traces("The frontier").items() if name}
    assert drawn == {
        "On the frontier": ([5, 20], [131, 111]),
        "Beaten by another": ([10], [141]),
        "Infeasible": ([4], [151]),
    }
    assert page.traces("What robustness costs")["Premium (%)"]["text"][3:] == [
        "infeasible: holds 80\N{NO-BREAK SPACE}% of the set",
        "infeasible",
    ]
    for words in [
        "3 of 5",
        "Lowest cost 111.00 No. 1",
        "110.00 as planned",
        "Lowest risk 5 % No. 2",
        "Infeasible 2 of 5",
    ]:
        assert words in page.first_screen
    assert all(f'href="sweep/{number}/report.html"' in page.markup for number in range(5))
    assert "<img" not in page.markup


def test_a_sweep_without_history_compares_costs_alone():
    unrated = dict.fromkeys(("risk", "risk_interval", "held_out_coverage", "held_out_cost"))
    page = Page(sweep_page("s", [point | unrated for point in sweep_points()]))
    assert list(page.figures) == ["What robustness costs"]
    assert "not fitted to any" in page.first_screen


def test_the_backtest_sets_the_plans_side_by_side():
    page = Page(backtest_page("s", backtest_record()))
    for words in [
        "1 of 4 days with the robust plan, and on 2 with reserve alone",
        "9.1 % 10.00 a day",
        "As planned, 4.8 %",
        "The worst overload was 3 MW",
        "11.8 % without what idle units are paid",
        "On 1 day even the forecast",
    ]:
        assert words in page.first_screen
    [view] = page.figures["How often"]
    assert view["layout"]["barmode"] == "group"
    assert [trace["x"] for trace in view["data"][::2]] == [approx([rate] * 2) for rate in (25, 50, 75)]


def test_pages_of_many_solves_say_on_how_many_the_time_ran_out():
    points, record = sweep_points(), backtest_record()
    assert "time limit" not in Page(sweep_page("s", points)).first_screen
    points[0]["cut_short"] = record["days"][0]["cut_short"] = ["the reserve-only plan"]
    assert "cut short the search on 1 combination" in Page(sweep_page("s", points)).first_screen
    assert "cut short the search on 1 day" in Page(backtest_page("s", record)).first_screen


def test_a_backtest_with_no_plan_on_any_day():
    days = backtest_record()["days"][-1:]
    page = Page(backtest_page("s", {"held_out_days": 1, **tally(days), "days": days}))
    assert "No held-out day has a plan" in page.first_screen
