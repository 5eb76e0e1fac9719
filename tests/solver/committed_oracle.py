"""The oracle with units that start and stop: every commitment is tried, one by one.

Like the oracle, it is written from the model's definitions and imports nothing of battopf.
"""

import math
from itertools import groupby, product

import numpy as np

from tests.solver.oracle import MAX_MW, Oracle


def with_units(study, rng, **control):
    """Random minima, ramps, times, costs and states for the two cheap generators. The third must run."""

    def pick(*options):
        return options[rng.integers(len(options))]

    minima = {1: pick(15, 40, 55), 2: pick(10, 25, 40), 3: 0}
    units, initial_mw = {3: {"must_run": True}}, {}
    for number in (1, 2):
        before = pick(-3, -1, -0.5, 0.5, 1, 5)
        units[number] = {
            "min_up_hours": pick(0, 0, 1.2, 2),
            "min_down_hours": pick(0, 0, 1.2, 2),
            "start_cost": pick(0, 150, {0.5: 40, 1: 200, 3: 600}),
            "stop_cost": pick(0, 60),
            "start_mw": minima[number] + pick(0, 12, 200),
            "stop_mw": minima[number] + pick(0, 12, 200),
            "initial_hours": before,
        }
        initial_mw[number] = minima[number] + 5 if before > 0 else 0
    periods = study["horizon"]["periods"]
    return study | {
        "grid": study["grid"] | {"ramp_mw_per_hour": {1: pick(30, 500), 2: pick(30, 500)}},
        "load": {"scale": rng.choice([0.5, 0.7, 1.0, 1.3], periods).tolist()},
        "generators": {
            "minimum_mw": minima,
            "initial_mw": initial_mw,
            "commitment": units,
            "spinning_mw": pick(0, 0, 150),
            "reserve_cost_per_mwh": pick(0, 3),
        },
        "control": {"commitment": True, **control},
    }


def best_of_all_commitments(study):
    """The least cost, and each generator's states that give it."""
    units, horizon = study["generators"]["commitment"], study["horizon"]
    every = list(product([False, True], repeat=horizon["periods"]))
    allowed = [
        [
            (on, cost)
            for on in every
            if (cost := switching_cost(units[number], on, horizon["hours"])) < math.inf
        ]
        for number in (1, 2, 3)
    ]
    return min(
        (Committed(study, states).optimum() + sum(costs), states)
        for states, costs in (zip(*choice, strict=True) for choice in product(*allowed))
    )


def switching_cost(unit, on, hours):
    """Infinite if it breaks a minimum time."""
    if unit.get("must_run"):
        return 0 if all(on) else math.inf
    spells = [(unit["initial_hours"] > 0, abs(unit["initial_hours"])), *((state, hours) for state in on)]
    runs = [(state, sum(h for _, h in own)) for state, own in groupby(spells, lambda spell: spell[0])]
    total = 0
    for was_on, lasted in runs[:-1]:
        if lasted < unit["min_up_hours" if was_on else "min_down_hours"]:
            return math.inf
        by_hours = unit["start_cost"] if isinstance(unit["start_cost"], dict) else {0: unit["start_cost"]}
        start = max(cost for off, cost in by_hours.items() if off <= max(lasted, min(by_hours)))
        total += unit["stop_cost"] if was_on else start
    return total


class Committed(Oracle):
    """For one commitment, given by generator and period."""

    def __init__(self, study, on):
        super().__init__(study)
        written = study["generators"]
        parts = [[self.lp.variable() for _ in range(self.periods)] for _ in on]
        for number, (states, spinning) in enumerate(zip(on, parts, strict=True), 1):
            self._add_unit(number, states, spinning)
        self.lp.rows += list(written["spinning_mw"] * self.lp.one - np.sum(parts, axis=0))

    def _add_unit(self, number, on, spinning):
        written, one, rows = self.study["generators"], self.lp.one, self.lp.rows
        unit, before = written["commitment"][number], [written["initial_mw"].get(number, 0) * one]
        ramp_mw = self.hours * self.study["grid"]["ramp_mw_per_hour"].get(number, 1e4)
        was_on = [unit.get("initial_hours", 1) > 0, *on]
        if was_on[0] and not on[0]:
            rows.append(before[0] - unit["stop_mw"] * one)
        for period, part in enumerate(spinning):
            limits = [MAX_MW[number - 1] * on[period]]
            limits += [unit["start_mw"]] if not was_on[period] else []
            limits += [unit["stop_mw"]] if period + 1 < len(on) and not on[period + 1] else []
            outputs = [each[number - 1] for each in self.outputs[period]]
            rows += [-part, *(output + part - min(limits) * one for output in outputs)]
            rows += [written["minimum_mw"][number] * on[period] * one - output for output in outputs]
            for now, then in product(outputs, before) if was_on[period] and on[period] else ():
                rows += [now + part - then - ramp_mw * one, then - now - ramp_mw * one]
            before = outputs
