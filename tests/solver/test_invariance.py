"""An answer depends neither on the size of the numbers nor on how the same set is written."""

import numpy as np
import pytest

from tests.solver.tiny import tiny_study
from tests.validate.by_hand import case_file

CONTROLS = [{}, {"generators": True, "curtailment": True}, {"battery_schedule": True, "generators": True}]


def study_of(seed):
    """Every third seed has each control. One in six has too little battery power for a plan."""
    study = tiny_study(np.random.default_rng([seed, 11]), periods=3, start="inside", segments=2)
    if seed % 6 == 3:
        study["batteries"][1] |= {"charge_mw": 2, "discharge_mw": 2}
    return study | {"control": CONTROLS[seed % 3]}


def resized(value, size, key=""):
    if isinstance(value, dict):
        return {
            name: resized(each, size, key if key.endswith("_mw") else name) for name, each in value.items()
        }
    if isinstance(value, list):
        return [resized(each, size, key) for each in value]
    return value * size if key.endswith(("_mw", "_mwh")) else value


def triangle(folder, size, price):
    buses = [(1, 2, 0, 0, 1), (2, 2, 0, 0, 1), (3, 3, 150 * size, 0, 1)]
    units = [
        (bus, 0, most * size, cost * price) for bus, most, cost in [(1, 200, 10), (2, 60, 25), (3, 200, 60)]
    ]
    lines = [(*ends, 0.1, limit * size, 0, 360) for *ends, limit in [(1, 2, 50), (1, 3, 60), (2, 3, 55)]]
    return {"case": case_file(folder, buses, units, lines)}


def assert_same(summary, first, times=1):
    assert summary["status"] == first["status"] in ("optimal", "infeasible")
    if first["certified"]:
        assert summary["cost"] == pytest.approx(times * first["cost"], rel=2e-4)
        assert summary["lower_bound"] <= times * first["cost"] * (1 + 1e-6)
    else:
        assert summary["max_scale"] == pytest.approx(first["max_scale"], abs=2e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_size_of_the_numbers(run, tmp_path_factory, seed):
    first = run(study_of(seed)).validated()
    for size, price in [(1e-6, 1e3), (1e-3, 1), (1e4, 1), (1, 1e5)]:
        grid = triangle(tmp_path_factory.mktemp("grid"), size, price)
        assert_same(run(resized(study_of(seed), size) | {"grid": grid}).validated(), first, size * price)


def rewritings(errors):
    sides = {"excess": errors["excess_mw"], "shortfall": errors["shortfall_mw"]}
    weights = {side: {farm: [7 / mw for mw in box[farm]] for farm in box} for side, box in sides.items()}
    budget = weights | {"limit": 7 * errors["budget"]}
    walls = [{side: {farm: 1}, "limit": box[farm]} for side, box in sides.items() for farm in box]
    wide = {f"{side}_mw": dict.fromkeys(box, 500) for side, box in sides.items()}
    yield {"rows": [budget, *walls]}
    yield wide | {"rows": [*walls, budget, budget]}
    yield errors | {"horizon_budget": 3 * errors["budget"]}


@pytest.mark.parametrize("seed", range(4))
def test_how_the_set_is_written(run, seed):
    study = study_of(seed)
    first = run(study).validated()
    for errors in rewritings(study["uncertainty"]):
        assert_same(run(study | {"uncertainty": errors}).validated(), first)


def test_a_horizon_budget_that_no_error_can_reach_ties_nothing(run):
    study = study_of(2)
    box = {key: study["uncertainty"][key] for key in ("excess_mw", "shortfall_mw")}
    loose = box | {"horizon_budget": 6}  # two farms, three periods, and one sign at a time
    assert_same(
        run(study | {"uncertainty": loose}).validated(), run(study | {"uncertainty": box}).validated()
    )
