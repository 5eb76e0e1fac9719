"""Sizes and sites for one horizon."""

from itertools import product

import numpy as np
import pytest
import yaml

import battopf
from tests.report.pages import Page, solved
from tests.solver.oracle import Oracle
from tests.solver.running import known
from tests.solver.tiny import tiny_study

PRICES = {"cost_per_mw_year": 20_000, "cost_per_mwh_year": 8_000}


def with_candidate(seed, scheduled, **build):
    """One tapered candidate, beside generators whose reserve is dear."""
    shape = {"periods": 2, "segments": 2} if scheduled else {"periods": 3}
    study = tiny_study(np.random.default_rng(seed), start="inside", **shape)
    return study | {
        "batteries": [study["batteries"][0] | {"build": PRICES | build}],
        "generators": {"reserve_cost_per_mwh": 15},
        "control": {"generators": True, "battery_schedule": scheduled},
    }


def cost_with(study, power_mw, energy_mwh):
    """By brute force, for a battery of that fixed size."""
    (shape,), horizon = study["batteries"], study["horizon"]
    power = power_mw / max(np.max(shape["charge_mw"]), np.max(shape["discharge_mw"]))
    factors = dict.fromkeys(("charge_mw", "discharge_mw"), power)
    factors |= dict.fromkeys(("levels_mwh", "initial_mwh"), energy_mwh / shape["levels_mwh"][-1])
    battery = shape | {key: np.multiply(shape[key], factor).tolist() for key, factor in factors.items()}
    per_year = np.dot(list(PRICES.values()), [power_mw, energy_mwh])
    return (
        Oracle(study | {"batteries": [battery]}).optimum()
        + per_year * horizon["periods"] * horizon["hours"] / 8760
    )


@pytest.mark.parametrize(("seed", "scheduled"), [*product([1, 2], [False]), (3, True)])
@pytest.mark.usefixtures("uncompared")
def test_no_fixed_size_beats_the_optimum(run, seed, scheduled):
    study = with_candidate(seed, scheduled)
    found = run(study)
    summary, (_, power_mw, energy_mwh) = found.validated(), found.table("sizes").iloc[0]
    assert summary["status"] == "optimal" and power_mw > 0
    assert summary["cost"] == pytest.approx(
        cost_with(study, 1.000001 * power_mw, 1.000001 * energy_mwh), rel=1e-4
    )
    steps = [0.7, 1.3] if scheduled else [0.3, 0.9, 1.1, 2.5]
    least = min(
        cost_with(study, power * power_mw, energy * energy_mwh) for power, energy in product(steps, steps)
    )
    assert summary["lower_bound"] <= summary["cost"] <= least * (1 + 1e-4)


@pytest.mark.parametrize(("seed", "scheduled"), list(product(range(4, 6), [False, True])))
@pytest.mark.usefixtures("uncompared")
def test_a_cheaper_battery_never_raises_the_cost(run, seed, scheduled):
    prices = ({key: part * price for key, price in PRICES.items()} for part in (30, 1, 0.1))
    costs = np.array([run(with_candidate(seed, scheduled, **each)).validated()["cost"] for each in prices])
    assert (np.diff(costs) <= 1e-4 * costs[1:]).all() and costs[-1] < costs[0]


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"policy": "general"},
        {"control": {"battery_schedule": True}},
        {"security": {"outages": "all", "rating": 1.5, "overload_cost_per_mwh": 50}},
    ],
)
def test_the_sized_study_costs_the_same_less_the_investment(run, more):
    found = run(known("sizing_1", **more))
    summary, sized = found.validated(), yaml.safe_load((found.folder / "sized.yaml").read_text())
    assert not any("build" in battery for battery in sized["batteries"])
    operating = summary["cost"] - summary["cost_parts"]["investment"]
    assert run(sized).validated()["cost"] == pytest.approx(operating, rel=max(summary["gap"], 1e-6))


@pytest.mark.parametrize("column", ["power_mw", "energy_mwh"])
@pytest.mark.usefixtures("uncompared")
def test_a_size_nudged_down_fails(run, column):
    study = known("sizing_1")
    study["batteries"].pop()
    found = run(study)
    found.table("sizes").eval(f"{column} = {column} - 0.01").to_parquet(found.folder / "sizes.parquet")
    assert not found.validated()["certified"] and "Battery" in found.validated()["reason"]


@pytest.mark.usefixtures("uncompared")
def test_a_size_beyond_its_limit_fails_and_the_investment_is_worked_out_again(run):
    found = run(known("sizing_1"))
    found.table("sizes").assign(power_mw=200.0, energy_mwh=800.0).to_parquet(found.folder / "sizes.parquet")
    reason = found.validated()["reason"]
    assert "its `build` does not allow" in reason and "but the solver claims" in reason


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"policy": "general"},
        {"control": {"generators": True, "battery_schedule": True}, "uncertainty": {"excess_mw": {"w1": 20}}},
    ],
)
@pytest.mark.usefixtures("uncompared")
def test_pricing_sites_in_gives_the_cost_with_all_of_them_there(run, monkeypatch, more):
    study = known("sizing_1", **more)
    study["batteries"] = [study["batteries"][1] | {"bus": "all"}]
    study["generators"] = {"reserve_cost_per_mwh": 30}
    priced = run(study)
    monkeypatch.setattr("battopf.solver.strategy._FEW_SITES", 9)
    whole, summary = run(study), priced.validated()
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(whole["cost"], rel=2e-6))
    assert priced["variables"] != whole["variables"]
    assert priced.table("sizes").battery.tolist() == [f"b2@{bus}" for bus in range(1, 10)]


@pytest.mark.usefixtures("uncompared")
def test_a_site_is_built_just_below_its_break_even_price_and_not_above(run):
    def at(part):
        return run(with_candidate(1, False, **{key: 30 * part * price for key, price in PRICES.items()}))

    part = float(at(1).table("sites").break_even[0])
    assert 0 < part < 1
    assert [at(factor * part).table("sizes").power_mw[0] > 0 for factor in (0.97, 1.001)] == [True, False]


def test_chosen_caps_and_the_report(tmp_path):
    study = known("sizing_1", control={"output_caps": True, "cap_price_per_mwh": 40})
    study["batteries"][1]["bus"] = [4, 6, 8]
    page = Page.of(solved(tmp_path, study))
    assert "Certified and optimal" in page.first_screen and "of 4 sites" in page.first_screen
    assert "The next best sites" in page.sections["Storage to build"]


def test_candidates_in_a_table(tmp_path):
    (tmp_path / "b.csv").write_text(
        "name,bus,initial_mwh,levels_mwh,charge_efficiency,discharge_efficiency,charge_mw,discharge_mw,"
        "cost_per_mw_year,cost_per_mwh_year,hours\nold,4,1,0 2,1,1,1,1,,,\nnew,4 5,1,0 2,1,1,1,1,9,8,4\n"
        "any,all,1,0 2,1,1,1,1,7,6,\n"
    )
    old, new, anywhere = battopf.load_study(
        {"grid": {"case": "matpower:case9"}, "batteries": str(tmp_path / "b.csv")}
    ).batteries
    assert (old.build, new.bus, new.build.hours, anywhere.bus) == (None, (4, 5), 4, "all")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"build": dict.fromkeys(PRICES, 0) | {"max_mw": 5}}, "free and unlimited"),
        ({"build": PRICES | {"cost_per_mw_year": -1}}, "build.cost_per_mw_year"),
        ({"build": None, "bus": [4, 5]}, "only a candidate may name several buses"),
        ({"bus": [4, 50]}, "has no bus 50"),
    ],
)
def test_a_mistake_is_named(run, change, message):
    study = known("sizing_1")
    study["batteries"][1] |= change
    with pytest.raises(battopf.InputError, match=message):
        run(study)


def one_farm(**more):
    shape = {"initial_mwh": 50, "levels_mwh": [0, 100], "charge_mw": 50, "discharge_mw": 50}
    shape |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    return {
        "grid": {"case": "matpower:case9"},
        "wind": {"farms": [{"name": "w", "bus": 5, "forecast_mw": 40}]},
        "uncertainty": {"excess_mw": {"w": 15}, "shortfall_mw": {"w": 15}},
        "batteries": [{"name": "new", "bus": 4, "build": PRICES} | shape],
        "validation": {"samples": 20},
    } | more


def test_the_report_compares_a_fleet_with_a_plan_that_builds_nothing(tmp_path):
    study = one_farm(control={"generators": True}, generators={"reserve_cost_per_mwh": 30})
    page = Page.of(solved(tmp_path, study))
    assert "Build 15 MW and 30 MWh" in page.first_screen and "non-robust plan" in page.sections["Replays"]


def test_a_site_with_nothing_built_is_not_drawn_as_a_battery(tmp_path):
    study = one_farm()
    study["batteries"][0]["initial_mwh"] = 0
    assert "Batteries" not in Page.of(solved(tmp_path, study)).sections


@pytest.mark.parametrize("chosen", [True, False])
@pytest.mark.usefixtures("uncompared")
def test_the_sized_study_runs_where_a_cap_removes_every_error_and_nothing_is_built(run, chosen):
    """Capped at its lowest output of 25 MW, the farm is as good as a certain one of that size."""
    study = one_farm(control={"output_caps": chosen})
    study["wind"]["farms"][0]["export_limit_mw"] = None if chosen else 25
    study["batteries"][0] |= {"bus": [4, 6], "build": dict.fromkeys(PRICES, 1e7)}
    sized = run(yaml.safe_load((run(study).folder / "sized.yaml").read_text()))
    certain = {"grid": study["grid"], "wind": {"farms": [{"name": "w", "bus": 5, "forecast_mw": 25}]}}
    assert sized.validated()["cost"] == pytest.approx(run(certain)["cost"], rel=1e-5)
    (battery,) = battopf.load_study(sized.folder / "study.yaml").batteries
    assert (battery.name, battery.power_mw, battery.build) == ("new@4", 0, None)
