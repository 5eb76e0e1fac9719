"""Grow a set until a random battery plan stops being certified, then simulate a grid of errors around it."""

from pathlib import Path

import numpy as np
import pytest

from battopf.grid.reader import parse_case
from battopf.study import study_from_mapping
from battopf.study.origin import Origin
from battopf.validate.model.commitment import Commitment
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem
from battopf.validate.proof.battery_adversary import battery_findings
from battopf.validate.proof.battery_reach import BatteryReach
from tests.validate.by_hand import TWO_BUS, battery, two_bus

PERIODS = 3
LEVELS = np.array([0.0, 12, 20, 32])
GRID = np.stack(np.meshgrid(*[np.linspace(-1, 1, 41)] * PERIODS), axis=-1).reshape(-1, PERIODS)


class RandomPlan:
    def __init__(self, seed, coupled, scheduled):
        rng = np.random.default_rng(seed)
        self.efficiency, self.limit_mw = rng.uniform(0.7, 1, (2, 3)), rng.uniform(2, 12, (2, 3))
        self.initial = rng.choice([12, rng.uniform(8, 24), rng.uniform(8, 24)])
        self.box, self.shares = rng.uniform(10, 30, (2, PERIODS)), rng.uniform(0.2, 1, PERIODS)
        self.schedule = rng.uniform(-1.5, 1.5, PERIODS) * scheduled
        self.budget = 1.6 if coupled else PERIODS
        keys = ("charge_efficiency", "discharge_efficiency", "charge_mw", "discharge_mw")
        curves = dict(zip(keys, [*self.efficiency.tolist(), *self.limit_mw.tolist()], strict=True))
        unit = battery(levels_mwh=LEVELS.tolist(), initial_mwh=float(self.initial), **curves)
        rows = {"horizon_budget": self.budget} if coupled else None
        study = two_bus(PERIODS, 40, *self.box.tolist(), rows=rows, batteries=[unit])
        study["control"] = {"battery_schedule": scheduled}
        self.study = study_from_mapping(study, Origin(Path("study.yaml")))

    def certified(self, case, scale):
        unused = np.zeros((PERIODS, 0))
        problem = Problem(self.study, case, scale)
        commitment = Commitment(problem, np.ones((PERIODS, len(case.generators)), bool))
        plan = Plan(
            commitment, unused, self.shares[:, None, None], unused, self.schedule[:, None], *[unused] * 5
        )
        findings = battery_findings(BatteryReach(problem, plan))
        return all((found.excess <= TOLERANCE).all() for found in findings)

    def simulated_violation(self, scale):
        """The model's step, with the limit of the segment that holds the charge. A breakpoint is in both."""
        points = GRID[np.abs(GRID).sum(axis=1) <= self.budget + 1e-9]
        powers = self.schedule + self.shares * scale * points * np.where(points > 0, *self.box)
        levels = LEVELS + np.array([-1000, 0, 0, 1000])
        up, down = (
            np.cumsum([0, *np.diff(levels) * g]) for g in (1 / self.efficiency[0], self.efficiency[1])
        )
        charge, worst = np.full(len(points), self.initial, dtype=float), 0.0
        for power in powers.T:
            inside = (levels[:-1] + 1e-3 < charge[:, None]) & (charge[:, None] < levels[1:] - 1e-3)
            at_start = np.abs(charge - self.initial)[:, None] < 1e-9
            inside |= at_start & (levels[:-1] <= self.initial) & (self.initial <= levels[1:])
            for sign, limit_mw in zip((1, -1), self.limit_mw, strict=True):
                worst = max(worst, np.where(inside, sign * power[:, None] - limit_mw, 0).max())
            moved = [np.interp(np.interp(charge, levels, axis) + power, axis, levels) for axis in (up, down)]
            charge = np.where(power >= 0, *moved)
            worst = max(worst, -charge.min(), charge.max() - LEVELS[-1])
        return worst


@pytest.fixture(scope="module")
def case():
    return parse_case(Path(TWO_BUS))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("coupled", [False, True])
@pytest.mark.parametrize("scheduled", [False, True])
def test_certification_ends_where_simulation_first_breaks_a_battery(case, seed, coupled, scheduled):
    plan = RandomPlan(seed, coupled, scheduled)
    passes, fails = 0.0, 2.0
    for _ in range(9):
        middle = (passes + fails) / 2
        passes, fails = (middle, fails) if plan.certified(case, middle) else (passes, middle)
    assert passes > 0
    assert plan.simulated_violation(passes) <= 2 * TOLERANCE
    if not (coupled and scheduled):  # There the envelope is safe, but asks for more than is needed.
        assert plan.simulated_violation(1.1 * fails) > TOLERANCE
