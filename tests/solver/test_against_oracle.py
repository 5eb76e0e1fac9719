"""Seeded tiny studies, solved again by enumerating the disjunctions."""

import math
from itertools import product

import numpy as np
import pytest

from tests.solver.oracle import Oracle
from tests.solver.tiny import STARTS, tiny_study


def study_of(seed, start, **shape):
    return tiny_study(np.random.default_rng([seed, STARTS.index(start)]), start=start, **shape)


def assert_agrees(run, study):
    solved, optimum = run(study), Oracle(study).optimum()
    summary = solved.validated()
    if math.isinf(optimum):
        assert summary["status"] == "infeasible"
        return
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert summary["lower_bound"] <= optimum * (1 + 1e-6)
    assert summary["cost"] == pytest.approx(optimum, rel=1e-4 if solved["binaries"] else 2e-6)


@pytest.mark.parametrize(("seed", "start"), list(product(range(4), STARTS)))
def test_speed_limits(run, seed, start):
    assert_agrees(run, study_of(seed, start, periods=3))


@pytest.mark.parametrize(("seed", "start"), list(product(range(4, 6), STARTS)))
def test_generators_shares(run, seed, start):
    study = study_of(seed, start, periods=3) | {"control": {"generators": True}}
    assert_agrees(run, study | {"batteries": study["batteries"][:1]})


@pytest.mark.parametrize(("seed", "start"), list(product(range(6, 8), STARTS)))
def test_schedule(run, seed, start):
    study = study_of(seed, start, periods=2, segments=2)
    control = {"battery_schedule": True, "generators": True}
    assert_agrees(run, study | {"batteries": study["batteries"][:1], "control": control})


@pytest.mark.parametrize(("seed", "start"), list(product([8], STARTS)))
def test_a_horizon_budget_lies_between_no_taper_and_no_budget(run, seed, start):
    study = study_of(seed, start, periods=3)
    coupled = study | {"uncertainty": study["uncertainty"] | {"horizon_budget": 2.5}}
    fastest = {key: max(study["batteries"][0][key]) for key in ("charge_mw", "discharge_mw")}
    untapered = coupled | {"batteries": [study["batteries"][0] | fastest, study["batteries"][1]]}
    summary = run(coupled).validated()
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert run(untapered)["cost"] * (1 - 1e-6) <= summary["cost"] <= Oracle(study).optimum() * (1 + 1e-4)


@pytest.mark.parametrize("control", ["generators", "battery_schedule", "curtailment"])
@pytest.mark.parametrize("coupling", [{}, {"horizon_budget": 2.5}], ids=["per period", "time-coupled"])
@pytest.mark.parametrize("start", ["inside", "breakpoint"])
def test_switching_a_control_on_never_costs_more(run, control, coupling, start):
    study = study_of(9, start, periods=3)
    study["uncertainty"] |= coupling
    without, summary = run(study), run(study | {"control": {control: True}}).validated()
    assert summary["certified"]
    assert summary["lower_bound"] <= summary["cost"] <= without["cost"] * (1 + 1e-4)
