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


def with_caps_and_prices(seed, scheduled):
    shape = {"periods": 2, "segments": 2} if scheduled else {"periods": 3}
    study, rng = study_of(seed, "inside", **shape), np.random.default_rng(seed)
    for farm in study["wind"]["farms"]:
        farm["export_limit_mw"] = rng.uniform(12, 32, shape["periods"]).round(2).tolist()
    store = study["batteries"][0] | {"reserve_cost_per_mwh": 1.5, "cycle_cost_per_mwh": 4}
    if scheduled and seed % 2:
        store["final_mwh"] = min(store["initial_mwh"] + 1, store["levels_mwh"][-1])
    control = {"generators": True, "battery_schedule": scheduled}
    return study | {"batteries": [store], "control": control, "generators": {"reserve_cost_per_mwh": 3}}


@pytest.mark.parametrize(("seed", "scheduled"), list(product(range(10, 14), [False, True])))
def test_export_limits_and_the_costs_of_responses(run, seed, scheduled):
    assert_agrees(run, with_caps_and_prices(seed, scheduled))


@pytest.mark.parametrize(("seed", "scheduled"), [(14, False), (15, False), (18, True)])
def test_chosen_caps_are_solved_exactly_and_beat_both_extremes(run, seed, scheduled):
    study, price = with_caps_and_prices(seed, scheduled), 8
    study["control"] |= {"output_caps": True, "cap_price_per_mwh": price}
    solved, farms = run(study), study["wind"]["farms"]
    summary, table = (
        solved.validated(),
        solved.table("caps").pivot(index="farm", columns="period", values="cap_mw"),
    )
    forecast, limits = (np.array([farm[key] for farm in farms]) for key in ("forecast_mw", "export_limit_mw"))
    highest = forecast + np.array(list(study["uncertainty"]["excess_mw"].values()))

    def judged(caps):
        capped = [farm | {"export_limit_mw": own} for farm, own in zip(farms, caps, strict=True)]
        cost = Oracle(study | {"wind": {"farms": capped}}).optimum()
        return cost, cost + price * study["horizon"]["hours"] * np.maximum(highest - caps, 0).sum()

    cost, objective = judged(table.to_numpy())
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(cost, rel=1e-4))
    assert objective <= min(judged(limits)[1], judged(np.minimum(limits, forecast))[1]) * (1 + 1e-4)
