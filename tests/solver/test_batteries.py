"""The exact step, and what a taper does to a plan."""

import numpy as np
import pytest
import yaml

from battopf.battery import Curves
from battopf.study import Battery
from tests.solver.oracle import Oracle
from tests.solver.running import known
from tests.solver.tiny import STARTS, battery, curved_battery, near_and_far, stalling_study


def test_the_step_crosses_a_breakpoint_at_each_segments_efficiency():
    efficiencies = {"charge_efficiency": [1.0, 0.5], "discharge_efficiency": [0.5, 0.8]}
    curves = Curves(Battery(**battery("b", 1, [0, 50, 100], 40, **efficiencies)))
    assert curves.step(40, 30) == pytest.approx(50 + 20 * 0.5)
    assert curves.step(60, -18) == pytest.approx(50 - 10 / 0.5)
    assert (curves.room_mwh(0), curves.room_mwh(1)) == pytest.approx((10 + 100, 20))


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("seed", range(3))
def test_lemma_2_mixed_histories_stay_between_their_one_signed_parts(seed, start):
    rng = np.random.default_rng(seed)
    curves = Curves(Battery(**curved_battery(rng, "b", 1, start, segments=4)))
    for energies_mwh in rng.normal(0, 8, (40, 6)):
        mixed = curves.trajectory(energies_mwh)
        highest = [curves.step(curves.initial_mwh, total) for total in np.maximum(energies_mwh, 0).cumsum()]
        lowest = [curves.step(curves.initial_mwh, total) for total in np.minimum(energies_mwh, 0).cumsum()]
        assert (mixed[1:] <= np.array(highest) + 1e-9).all() and (mixed[1:] >= np.array(lowest) - 1e-9).all()


def test_a_plan_that_ignores_the_taper_breaks_in_replay(run):
    tapered, ignoring = run(near_and_far(slow_mw=2)), run(near_and_far(slow_mw=20))
    assert ignoring["cost"] < tapered["cost"] and tapered.validated()["certified"]
    explicit = ignoring.folder / "explicit.yaml"
    real = yaml.safe_load((tapered.folder / "explicit.yaml").read_text())
    explicit.write_text(yaml.safe_dump(real))
    assert not ignoring.validated()["certified"]
    assert ignoring.record("validation")["worst_violation"] == pytest.approx(16 - 2)


def test_cuts_alone_fall_short_and_branching_closes_the_gap(run):
    optimum = Oracle(stalling_study()).optimum()
    cuts_alone = run(stalling_study(solver={"branching": False}))
    assert cuts_alone.validated()["status"] == "unsolved" and cuts_alone.table("dispatch").empty
    assert "stalled" in cuts_alone["stop_reason"] and cuts_alone["binaries"] == 0
    assert cuts_alone["nominal_cost"] < cuts_alone["lower_bound"] < optimum * (1 - 1e-3)
    branched = run(stalling_study())
    assert branched.validated()["status"] == "optimal" and branched["binaries"] > 0
    assert branched["cost"] == pytest.approx(optimum, rel=1e-4)


def test_the_slowest_limit_everywhere_is_not_the_answer(run):
    study = known("speed_1")
    for curves in study["batteries"]:
        curves.update({key: min(curves[key]) for key in ("charge_mw", "discharge_mw")})
    assert run(study)["status"] == "infeasible"
