"""What a user sees while a long search or a backtest runs."""

import re
from datetime import datetime

from battopf.lp import clock
from battopf.solver import strategy
from battopf.stages import progress
from tests.solver.running import known


def gaps(lines):
    return [float(found[1]) for line in lines if (found := re.search(r"gap (\S+) %$", line))]


def test_the_search_over_the_commitment_shows_its_gap_closing(run):
    lines = []
    run(known("commit_1"), lines.append)
    shown = gaps(line for line in lines if line.startswith("robust"))
    assert shown[0] > shown[-1] and shown[-1] <= 1e-4


def test_so_does_the_integer_solver_and_that_changes_no_round(run, monkeypatch):
    monkeypatch.setattr(strategy, "_NODES_BEFORE_INTEGER_SOLVER", 0)
    study, lines = known("commit_1", uncertainty={}), []
    quiet = run(study)
    monkeypatch.setattr(clock, "_SECONDS_BETWEEN_NEWS", 0.0)
    told = run(study, lines.append)
    assert gaps(line for line in lines if "branching" in line)
    assert (told["cost"], told["iterations"]) == (quiet["cost"], quiet["iterations"])


def test_a_batch_says_how_many_days_are_done_and_how_long_the_rest_will_take(monkeypatch, capsys):
    monkeypatch.setattr(progress, "perf_counter", iter([0, 120, 180, 200]).__next__)
    counter = progress.DayCounter(3, 2, 8)
    for day in (1, 2, 3):
        counter.show(datetime(2020, 1, day), "optimal")
    assert re.findall(r"\((.*)\)", capsys.readouterr().out) == [
        "batch 2 of 8: 1 of 3 days, about 4 min left",
        "batch 2 of 8: 2 of 3 days, about 2 min left",
        "batch 2 of 8: 3 of 3 days",
    ]
