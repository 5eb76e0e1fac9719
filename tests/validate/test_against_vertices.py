"""The adversary and the sampler against brute force over the vertices of small random sets."""

from itertools import product
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.optimize
from pytest import approx
from scipy.spatial import HalfspaceIntersection

from battopf.study import study_from_mapping
from battopf.study.origin import Origin
from battopf.validate.model.error_set import build_error_set
from battopf.validate.model.worst_case import Section
from battopf.validate.replays.sampling import SetSampler
from tests.validate.by_hand import Results, battery, case_file

PERIODS, FARMS = 2, ("v", "w")
SIZE = PERIODS * len(FARMS)
SEEDS = range(12)


class RandomSet:
    """A box, two budgets and a row over the horizon: as a study's section, and as plain inequalities."""

    def __init__(self, rng):
        box, weights = rng.uniform(4, 20, (2, PERIODS, 2)), rng.uniform(0, 1, (2, PERIODS, 2))
        budget, horizon_budget, limit = rng.uniform([0.8, 1.2, 10], [1.9, 3, 30]).tolist()
        excess, shortfall, up, down = (dict(zip(FARMS, a.T.tolist(), strict=True)) for a in (*box, *weights))
        self.section = {
            "excess_mw": excess,
            "shortfall_mw": shortfall,
            "budget": budget,
            "horizon_budget": horizon_budget,
            "rows": [{"excess": up, "shortfall": down, "limit": limit, "periods": "all"}],
        }
        rows = [np.eye(PERIODS)[t][:, None] / box / budget for t in range(PERIODS)]
        rows += [1 / box / horizon_budget, weights / limit]
        self.rows = np.vstack([np.reshape(rows, (-1, 2 * SIZE)), np.diag(1 / box.ravel())])
        self.vertices = np.vstack([self._orthant(np.array(sides)) for sides in product((0, 1), repeat=SIZE)])

    def _orthant(self, sides):
        rows = self.rows[:, np.arange(SIZE) + SIZE * sides]
        rows = rows[rows.any(axis=1)]
        halfspaces = np.block([[rows, -np.ones((len(rows), 1))], [-np.eye(SIZE), np.zeros((SIZE, 1))]])
        return HalfspaceIntersection(halfspaces, np.full(SIZE, 0.01)).intersections * (1 - 2 * sides)

    def gauge(self, points):
        points = points.reshape(len(points), SIZE)
        return (np.hstack([np.maximum(points, 0), np.maximum(-points, 0)]) @ self.rows.T).max(axis=1)

    def study(self, case="matpower:case9", **sections):
        farms = [{"name": name, "bus": bus, "forecast_mw": 20} for bus, name in enumerate(FARMS, start=2)]
        basics = {"grid": {"case": case}, "horizon": {"periods": PERIODS}, "wind": {"farms": farms}}
        return basics | {"uncertainty": self.section} | sections

    def built(self):
        return build_error_set(
            study_from_mapping(self.study(), Origin(Path("s.yaml"))), np.zeros((2, PERIODS, 0)), 1
        )


@pytest.mark.parametrize("seed", SEEDS)
def test_maxima_are_those_of_the_best_vertex(seed):
    rng = np.random.default_rng(seed)
    random = RandomSet(rng)
    section = Section(random.built(), range(PERIODS))
    gains = rng.normal(size=(20, SIZE)) * rng.integers(3, size=(20, SIZE))
    best = (gains @ random.vertices.T).max(axis=1)
    bound, points = section.maximise(gains)
    assert bound == approx(best, abs=1e-8)
    assert (gains * points).sum(axis=1) == approx(best, abs=1e-8)
    assert random.gauge(points).max() <= 1 + 1e-12
    assert (section.upper_bounds(gains, enough=np.zeros(20)) >= best - 1e-9).all()


@pytest.mark.parametrize("success", [True, False])
def test_a_wrong_lp_answer_cannot_lower_the_bound_or_leave_the_set(monkeypatch, success):
    rng = np.random.default_rng(0)

    def nonsense(costs, b_ub, **_):
        duals = SimpleNamespace(marginals=rng.normal(size=len(b_ub)))
        return SimpleNamespace(success=success, x=rng.uniform(-1, 2, len(costs)), ineqlin=duals)

    monkeypatch.setattr(scipy.optimize, "linprog", nonsense)
    random, gains = RandomSet(rng), rng.normal(size=(200, SIZE))
    bound, points = Section(random.built(), range(PERIODS)).maximise(gains)
    assert (bound >= (gains @ random.vertices.T).max(axis=1) - 1e-9).all()
    assert random.gauge(points).max() <= 1 + 1e-12


@pytest.mark.parametrize("seed", SEEDS[:4])
def test_the_sampler_finds_vertices_of_every_sign_pattern(seed):
    rng = np.random.default_rng(seed)
    random = RandomSet(rng)
    points = SetSampler(random.built()).draw(rng, 2000).reshape(-1, SIZE)
    gauge = random.gauge(points)
    assert gauge.max() <= 1 + 1e-12
    assert np.mean(gauge > 1 - 1e-9) == approx(0.75, abs=0.02)
    on_vertex = np.abs(points[:, None] - random.vertices).max(axis=2).min(axis=1) < 1e-8
    assert on_vertex.mean() >= 0.5
    assert len(np.unique(points < 0, axis=0)) == 2**SIZE


def stepped(unit, charge, energy):
    """The battery's step, one segment at a time, with the end segments carried on."""
    edges = [-np.inf, *unit["levels_mwh"][1:-1], np.inf]
    while abs(energy) > 1e-12:
        up = energy > 0
        segment = np.searchsorted(edges, charge, side="right" if up else "left") - 1
        gain = unit["charge_efficiency"][segment] if up else 1 / unit["discharge_efficiency"][segment]
        reached = np.clip(charge + gain * energy, edges[segment], edges[segment + 1])
        charge, energy = reached, energy - (reached - charge) / gain
    return charge


@pytest.mark.parametrize("seed", SEEDS)
def test_worst_violations_are_those_of_the_worst_vertex(tmp_path, seed):
    rng = np.random.default_rng(seed)
    random = RandomSet(rng)
    ends, reactance = [(1, 2), (2, 3), (3, 4), (4, 1), (1, 3)], rng.uniform(0.05, 0.3, 5)
    buses = [(1, 3, 0, 0, 1), (2, 1, 0, 0, 1), (3, 1, 0, 0, 1), (4, 1, 70, 0, 1)]
    branches = [(*pair, x, 20, 0, 0) for pair, x in zip(ends, reactance, strict=True)]
    efficiencies = {
        key: rng.uniform(0.6, 1, 3).tolist() for key in ("charge_efficiency", "discharge_efficiency")
    }
    unit = battery(bus=4, levels_mwh=[0, 2, 5, 7], initial_mwh=rng.uniform(0, 7), **efficiencies)
    case = case_file(tmp_path, buses, [(1, 28, 33, 10)], branches)
    study = random.study(case, batteries=[unit], policy="general", control={"generators": True})
    study["grid"]["ramp_mw_per_hour"] = {1: 1}
    shares = rng.uniform(0.2, 0.8, (PERIODS, 2))
    results = Results(tmp_path, study).plan(
        dispatch={1: 30},
        policy={("b", farm): shares[:, j] for j, farm in enumerate(FARMS)},
        generator_policy={(1, farm): 1 - shares[:, j] for j, farm in enumerate(FARMS)},
    )

    errors = random.vertices.reshape(-1, PERIODS, 2)
    taken, output = (errors * shares).sum(axis=2), 30 - (errors * (1 - shares)).sum(axis=2)
    injections = np.dstack([output, 20 + errors, -70 - taken])
    incidence = np.array([np.eye(4)[f - 1] - np.eye(4)[t - 1] for f, t in ends])
    weighted = incidence / reactance[:, None]
    flows = injections @ (weighted @ np.linalg.pinv(incidence.T @ weighted)).T
    after_one = [stepped(unit, unit["initial_mwh"], first) for first in taken[:, 0]]
    charges = np.array(
        [after_one, [stepped(unit, y, u) for y, u in zip(after_one, taken[:, 1], strict=True)]]
    )
    expected = {
        "line": np.abs(flows).max() - 20,
        "generator": max(output.max() - 33, 28 - output.min()),
        "ramp": np.abs(np.diff(output)).max() - 1,
        "battery_energy": max(
            (charges.max() - 7) / unit["charge_efficiency"][-1],
            -charges.min() * unit["discharge_efficiency"][0],
        ),
    }
    assert results.broken() == approx(expected)
    assert {family: results.replayed()[family] for family in expected} == approx(expected)
