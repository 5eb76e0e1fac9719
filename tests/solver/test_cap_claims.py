"""What is claimed under caps is true, and the local search for them has the properties of an optimum."""

from itertools import product
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.integrate import quad

from battopf.errors import InputError
from battopf.solver.problem.hidden_shortfalls import real_subsets
from battopf.solver.problem.spill import build_spill
from battopf.study import read_study
from benchmarks.studies import bundled
from tests.solver.running import in_memory, known
from tests.solver.tiny import battery, tiny_study

PRICE = 8.0


def faulty(name, **changes):
    folder = Path(__file__).with_name("claims") / name
    study = yaml.safe_load((folder / "study.yaml").read_text())
    return study | {"grid": {"case": str(folder / study["grid"]["case"])}} | changes


@pytest.mark.parametrize(
    ("name", "cost"),
    [
        ("cap_search_beaten", -960),
        ("caps_shut_out_sites", 4030),
        ("export_limit_false_infeasible", 700),
        ("schedule_search_spins", 2000 - 10 * (22 - 7 / 0.85)),
    ],
)
@pytest.mark.usefixtures("uncompared")
def test_the_optimum_is_found_and_proven(run, name, cost):
    summary = run(faulty(name)).validated()
    assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(cost, rel=1e-5))


def test_caps_do_not_shut_out_the_sites_that_a_large_study_prices(run, monkeypatch):
    monkeypatch.setattr("battopf.solver.strategy._LARGE", 0)
    solved = run(faulty("caps_shut_out_sites"))
    assert "pricing of sites" in solved["strategy"]["methods"] and solved["cost"] == pytest.approx(4030)


def test_max_scale_and_the_limits_count_on_lower_caps(run):
    summary = run(faulty("max_scale_ignores_lower_caps")).validated()
    assert (summary["status"], summary["max_scale"]) == ("infeasible", pytest.approx(0.5, abs=2e-6))
    assert [limit["amount"] for limit in summary["limits"]] == pytest.approx([5, 5])


def limited(power_mw, budget, **more):
    """Two farms that deliver up to 5 MW less, each once it has used half of a whole budget."""
    study = faulty("export_limit_false_infeasible")
    study["batteries"][0] |= {"discharge_mw": power_mw} | more
    study["uncertainty"]["budget"] = budget
    return study


def test_reserve_is_priced_on_the_errors_that_a_limit_lets_through(run):
    assert run(limited(20, 1, reserve_cost_per_mwh=10)).validated()["cost"] == pytest.approx(750)


@pytest.mark.parametrize(
    ("power_mw", "budget", "status"),
    [
        (4.9, 1, "infeasible"),
        (4.9, 1.4, "infeasible"),
        (6, 1.4, "unsolved"),
        (7, 1.4, "optimal"),
        (7.9, 1.8, "infeasible"),
    ],
)
def test_infeasible_rests_on_errors_that_can_come(run, power_mw, budget, status):
    """At a budget of 1.4 the true fall is 5 MW, and the planned one 7. At 1.8 they are 8 and 9."""
    summary = run(limited(power_mw, budget)).validated()
    assert summary["status"] == status and ("may have one" in summary["reason"]) == (status == "unsolved")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.usefixtures("uncompared")
def test_the_planned_set_holds_every_delivery_and_the_real_subsets_nothing_else(run, seed):
    rng = np.random.default_rng(seed)
    study = tiny_study(rng, periods=3, start="inside") | {"control": {"generators": True}}
    study["uncertainty"]["horizon_budget"] = 2.7
    for farm in study["wind"]["farms"]:
        farm["export_limit_mw"] = (farm["forecast_mw"] - rng.uniform(-1, 4, 3)).tolist()
    problem, _ = in_memory(run(study))
    planned, hidden_mw = problem.capped(problem.caps_mw), np.maximum(problem.forecast_mw - problem.caps_mw, 0)

    def fits(own, errors_mw):
        sizes_mw = np.maximum([errors_mw, -errors_mw], 0)
        return (own.errors.loads(sizes_mw) <= 1 + 1e-7).all() and (sizes_mw <= own.errors.box_mw + 1e-7).all()

    for gains, errors in product(rng.normal(-0.5, 1, (6, 3, 2)), real_subsets(problem)):
        real_mw = problem.worst.over_horizon(gains)
        assert fits(planned, np.minimum(problem.forecast_mw + real_mw, problem.caps_mw) - planned.forecast_mw)
        delivered_mw = type(problem.worst)(errors).over_horizon(gains)
        assert fits(problem, delivered_mw - hidden_mw * (delivered_mw < -1e-9))
    assert real_subsets(problem)


def with_sites(seed, count, **control):
    """Reserve is dear and the grid is tight, so that caps, controls and storage all have work to do."""
    study = tiny_study(np.random.default_rng([seed, 22]), periods=2, start="inside", segments=2)
    sites = [
        battery(f"site{number}", 1 + number % 3, [0, 4], 2, charge_mw=1, discharge_mw=1)
        | {"build": {"cost_per_mw_year": 30_000 - 2_500 * number, "cost_per_mwh_year": 8_000}}
        for number in range(count)
    ]
    small = battery("old", 3, [0, 20], 10, charge_mw=6, discharge_mw=6)
    control = {"output_caps": True, "cap_price_per_mwh": PRICE} | control
    return study | {
        "batteries": [small, *sites],
        "generators": {"reserve_cost_per_mwh": 15},
        "control": control,
    }


def objective(run, study):
    solved, excess_mw = run(study), study["uncertainty"]["excess_mw"]
    if not solved.validated()["certified"]:
        return np.inf
    highest_mw = {
        farm["name"]: np.add(farm["forecast_mw"], excess_mw[farm["name"]]) for farm in study["wind"]["farms"]
    }
    lost_mw = sum(
        highest_mw[cap.farm][cap.period - 1] - cap.cap_mw for cap in solved.table("caps").itertuples()
    )
    return solved["cost"] + PRICE * study["horizon"]["hours"] * lost_mw


@pytest.mark.parametrize(("seed", "sites"), [(0, 1), (2, 7)])
@pytest.mark.usefixtures("uncompared")
def test_switching_a_control_on_never_raises_the_objective(run, seed, sites):
    plain = objective(run, with_sites(seed, sites))
    assert plain <= objective(run, with_sites(seed, sites, output_caps=False)) * (1 + 1e-4) and plain < np.inf
    for control in ("generators", "battery_schedule", "curtailment"):
        assert objective(run, with_sites(seed, sites, **{control: True})) <= plain * (1 + 1e-4), control


@pytest.mark.parametrize(("seed", "caps"), [(3, True), (4, False)])
@pytest.mark.usefixtures("uncompared")
def test_adding_a_candidate_never_raises_the_objective(run, seed, caps):
    found = np.array([objective(run, with_sites(seed, count, output_caps=caps)) for count in (1, 6, 7, 9)])
    assert (found[1:] <= found[:-1] * (1 + 1e-4)).all() and found[-1] < found[0]


@pytest.mark.parametrize(("seed", "sites", "caps"), [(6, 6, True), (7, 8, False)])
def test_the_order_of_farms_sites_and_batteries_changes_nothing(run, seed, sites, caps):
    study = with_sites(seed, sites, output_caps=caps, generators=True)
    study["batteries"][-1]["bus"] = [1, 2, 3]
    turned = study | {"wind": {"farms": study["wind"]["farms"][::-1]}, "batteries": study["batteries"][::-1]}
    turned["batteries"][0] = turned["batteries"][0] | {"bus": [3, 1, 2]}
    one, other = run(study), run(turned)
    assert one["cost"] == other["cost"] and other.validated()["certified"]
    for name in ("dispatch", "policy", "caps", "sizes", "sites", "reserve_only/policy"):
        assert sorted(one.table(name).itertuples(index=False)) == sorted(
            other.table(name).itertuples(index=False)
        )


def side(chance, shape, scale_mw):
    return {"chance": chance, "shape": shape, "scale_mw": scale_mw}


FIT = {"excess": side(0.45, 1.3, 12), "shortfall": side(0.5, 1.1, 9)}


def with_fit(fit=FIT, name="w", **control):
    study = known("planner_caps", control={"output_caps": True} | control)
    study["uncertainty"]["fits"] = {name: fit}
    return study


@pytest.mark.parametrize("cap_mw", [100, 62, 50, 30, 0])
def test_a_caps_worth_is_its_expected_spill(run, cap_mw):
    study = read_study(run(with_fit()).folder / "explicit.yaml")
    spill = build_spill(study, np.array([[50.0]]), np.array([[60.0]]))
    counted_mwh = np.sum(spill.chance * np.clip(spill.top_mw - cap_mw, 0, spill.width_mw))

    def chance_above(output_mw):
        if output_mw > 50:
            return 0.45 * np.exp(-(((output_mw - 50) / 12) ** 1.3))
        return 1 - 0.5 * np.exp(-(((50 - output_mw) / 9) ** 1.1))

    assert counted_mwh == pytest.approx(quad(chance_above, cap_mw, 110)[0], abs=0.08)


def test_expected_spill_gives_up_rare_surplus_and_keeps_likely_surplus(run):
    """A MW of headroom costs 2 of reserve here, and the energy that it may save is worth more."""
    rare, likely = (FIT | {"excess": side(0.45, 1.3, scale_mw)} for scale_mw in (0.01, 500))
    study = {"load": {"scale": 0.6}, "generators": {"reserve_cost_per_mwh": 2}, "batteries": []}
    caps = [run(with_fit(fit, generators=True) | study).table("caps").cap_mw.min() for fit in (rare, likely)]
    assert caps[0] == pytest.approx(50) and caps[1] > 55


def test_a_fitted_study_needs_no_price_and_its_explicit_study_costs_the_same(run):
    study = bundled("case9_sweep") | {"sweep": {}, "horizon": {"periods": 2}}
    study |= {"control": {"generators": True, "output_caps": True}, "generators": {"reserve_cost_per_mwh": 1}}
    study["batteries"] = []
    study["wind"]["start"] = "2020-03-09 21:00"
    solved = run(study)
    explicit = yaml.safe_load((solved.folder / "explicit.yaml").read_text())
    assert solved["cap_price_per_mwh"] is None and set(explicit["uncertainty"]["fits"]) == {"w4", "w8"}
    assert len(solved.table("caps")) and run(explicit)["cost"] == solved["cost"]
    summary, plans = solved.validated(), solved.record("validation")["plans"]
    own, other = (plans[name]["held_out"]["mean_cost"] for name in ("robust", "reserve_only"))
    assert (summary["held_out_cost"], summary["premium_over"]) == (own, "reserve_only")
    assert summary["premium"] == pytest.approx(own / other - 1, abs=1e-5)
    assert summary["planned_premium"] == pytest.approx(
        summary["cost"] / summary["reserve_only_cost"] - 1, abs=1e-5
    )


@pytest.mark.parametrize(
    ("study", "message"),
    [
        (with_fit(name="x"), r"uncertainty\.fits.*'x'"),
        (with_fit(FIT | {"excess": side(0.9, 1, 1)}), "sum to more than 1"),
        (with_fit(FIT | {"excess": side(0.4, 0, 1)}), "shape of 0"),
    ],
)
def test_a_fit_that_is_no_distribution_is_refused(run, study, message):
    with pytest.raises(InputError, match=message):
        run(study)


def test_a_stated_price_keeps_its_meaning_beside_fits(run):
    solved = run(with_fit(cap_price_per_mwh=100))
    assert solved["cost"] == pytest.approx(2500) and "uncertainty.fits has no effect" in solved["notes"][-1]
