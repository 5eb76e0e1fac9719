"""Sizes that several days share."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from battopf.grid.case import read_case
from battopf.grid.ptdf import read_shift_factors
from battopf.solver.methods.benders.day import Day
from battopf.solver.methods.benders.sizing import YearSizing
from battopf.solver.methods.benders.typical_days import pick_days
from battopf.solver.problem.build import build_problem
from battopf.study import read_study
from tests.solver.running import known

pytestmark = pytest.mark.usefixtures("uncompared")


def sized(solved, horizons, threads=1):
    """For the studies of these runs as days."""
    studies, case = (
        [read_study(each.folder / "explicit.yaml") for each in solved],
        read_case(solved[0].case_dir),
    )
    factors = read_shift_factors(solved[0].case_dir, case)
    days = [
        Day(build_problem(study, case, factors), study.solver, times)
        for study, times in zip(studies, horizons, strict=True)
    ]
    with ThreadPoolExecutor(threads) as pool:
        year = YearSizing(studies[0], days, pool, lambda line: None)
        year.search()
    return year


def day_of(scale, share=1.0):
    """With a candidate at every bus, and a set whose periods are apart."""
    study = known(
        "sizing_1",
        load={"scale": scale},
        control={"generators": True},
        generators={"reserve_cost_per_mwh": 20},
    )
    study["uncertainty"] = {key: {"w1": 20 * share, "w3": 9} for key in ("excess_mw", "shortfall_mw")}
    return study | {"batteries": [study["batteries"][1] | {"bus": "all"}]}


def test_one_day_many_times_is_sized_as_one_horizon(run):
    solved = run(day_of([0.98, 0.9]))
    year = sized([solved] * 2, [1000, 1190])
    assert 1 - 2e-5 <= year.bound / (2190 * solved["cost"]) <= 1 + 1e-6
    assert (year.sizes * year.shape).sum(axis=1) == pytest.approx(
        solved.table("sizes").iloc[:, 1:].sum(), rel=0.02
    )


def test_unlike_days_cost_what_their_sizes_say_and_threads_change_nothing(run):
    days, horizons = [day_of([0.98, 0.9]), day_of([0.7], share=0.3)], [700, 1490]
    solved = list(map(run, days))
    year, shape = sized(solved, horizons), read_study(solved[0].folder / "explicit.yaml").batteries

    def cost(sizes):
        fleet = [
            each.built(*size).model_dump(mode="json")
            for each, size in zip(shape, (sizes * year.shape).T.tolist(), strict=True)
            if size[0]
        ]
        operating = [run(day | {"batteries": fleet}).validated()["cost"] for day in days]
        return np.dot(horizons, operating) + np.sum(year.prices * sizes)

    assert year.sizes.any() and cost(year.sizes) == pytest.approx(year.bound, rel=3e-5)
    assert min(cost(0.5 * year.sizes), cost(1.5 * year.sizes)) > year.bound
    assert np.dot(horizons, [each["cost"] for each in solved]) < year.bound
    assert np.array_equal(sized(solved, horizons, threads=2).sizes, year.sizes)


def test_the_hardest_days_stand_for_themselves_and_the_weights_sum_to_one(run):
    day = read_study(run(day_of([1])).folder / "explicit.yaml")
    loads_mw = np.outer([100, 101, 102, 200, 201, 202, 203, 204, 500, 20], np.ones(4))
    picks = pick_days([day] * 10, loads_mw, 4)
    assert [(pick.day, pick.share) for pick in picks] == [(1, 0.3), (5, 0.5), (8, 0.1), (9, 0.1)]
