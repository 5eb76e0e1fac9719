"""While errors stay in the set, no step loses load or breaks a limit. Without the guard, steps do."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import battopf
from battopf.real_time import sides
from tests.real_time.studies import faults, random_study, vertex

# Each has a plan. Between them they have every feature that `random_study` draws.
SEEDS = [1, 2, 3, 5, 7, 8, 10, 11, 16, 18, 23, 26]
VERTICES = 2


@cache
def solved(seed):
    return battopf.solve(battopf.load_study(random_study(seed)))


def vertices(seed):
    rng = np.random.default_rng(seed)
    return [vertex(random_study(seed), rng) for _ in range(VERTICES)]


@pytest.mark.parametrize("seed", SEEDS)
def test_at_vertices_every_step_holds_and_a_later_row_changes_no_earlier_one(seed):
    for actual in vertices(seed):
        setpoints, steps, _ = battopf.dispatch(solved(seed), actual)
        assert steps.inside_set.all() and faults(steps).empty
        load_mw = actual.get("load:1", 150 * np.array(random_study(seed)["load"]["scale"]))
        assert setpoints.groupby("period").p_mw.sum().tolist() == pytest.approx(list(load_mw), abs=1e-4)
    so_far = 1 + seed % 3
    earlier = battopf.dispatch(solved(seed), actual.head(so_far))
    pd.testing.assert_frame_equal(earlier.setpoints, setpoints[setpoints.period <= so_far], check_exact=True)
    pd.testing.assert_frame_equal(earlier.steps, steps.head(so_far), check_exact=False, atol=1e-9, rtol=0)


def test_with_the_guard_switched_off_the_same_vertices_lose_load_and_validation_saw_it_coming(monkeypatch):
    operate = sides.operate
    monkeypatch.setattr(
        sides, "operate", lambda problem, on, outturn, rule: operate(problem, on, outturn, None)
    )
    failures = 0
    for seed in SEEDS:
        for actual in vertices(seed):
            steps = battopf.dispatch(solved(seed), actual).steps
            if len(failed := steps.index[(steps.unserved_mw > 1e-4) | (steps.broken_limit != "")]):
                failures += 1
                assert not steps.guarded[failed[0] - 1]
    assert failures >= 3


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_far_outside_the_set_a_step_still_answers_within_every_limit_that_shedding_can_keep(seed):
    actual = vertices(seed)[0].assign(w1=[0, 60, 0, 60], w2=[0, 60, 0, 60])
    steps = battopf.dispatch(solved(seed), actual).steps
    assert len(steps) == 4 and not steps.inside_set.any()
    assert set(steps.broken_limit) <= {"", "spinning", "outage" if "security" in random_study(seed) else ""}
