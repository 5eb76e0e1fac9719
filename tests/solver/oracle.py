"""Brute force on the triangle: every vertex of W, and an LP for each way through the disjunctions.

It is written from the model's definitions and imports nothing of battopf.
"""

from itertools import product

import numpy as np
from scipy.optimize import linprog

PRICE, MAX_MW, LOAD_MW = [10, 25, 60], [200, 60, 200], 150
LINES = [([1 / 3, -1 / 3, 0], 50), ([2 / 3, 1 / 3, 0], 60), ([1 / 3, 2 / 3, 0], 55)]
WIDTH = 120


class Lp:
    """Affine expressions are vectors whose last entry is the constant. Rows say `expression ≤ 0`."""

    def __init__(self):
        self.one, self.rows, self._used = np.eye(WIDTH)[-1], [], 0

    def variable(self):
        self._used += 1
        return np.eye(WIDTH)[self._used - 1]

    def least(self, cost, more_rows):
        rows = np.array(self.rows + more_rows)
        found = linprog(cost[: self._used], rows[:, : self._used], -rows[:, -1], bounds=(None, None))
        assert found.status in (0, 2)
        return found.fun if found.status == 0 else np.inf


def vertices(excess, budget, reach):
    """Of the box `reach`, cut by Σ |w|/γ ≤ budget: each entry is 0 or full, and one may take what is left.

    A full shortfall takes a whole unit of the budget, whatever part of it a cap hides.
    """
    points = []
    for signs in product([-1, 0, 1], repeat=len(excess)):
        full, gamma = (
            np.where(np.array(signs) > 0, *reach) * signs,
            np.where(np.array(signs) > 0, excess, reach[1]),
        )
        used = np.abs(full) / np.maximum(gamma, 1e-12)
        for entry, own in enumerate(used):
            if (left := budget - used.sum() + own) >= 0:
                points.append(full.copy())
                points[-1][entry] *= min(1, left / max(own, 1e-12))
    return np.unique(points, axis=0)


def curve(battery, key):
    return np.broadcast_to(battery[key], len(battery["levels_mwh"]) - 1).astype(float)


def to_axis(battery, charging):
    """For each segment, the slope and intercept that put a charge on the curve's electrical axis."""
    levels = np.array(battery["levels_mwh"], float)
    slope = 1 / curve(battery, "charge_efficiency") if charging else curve(battery, "discharge_efficiency")
    return slope, np.cumsum([0, *(slope * np.diff(levels))])[:-1] - slope * levels[:-1]


def energy_between(battery, level):
    levels, start = battery["levels_mwh"], battery["initial_mwh"]
    slope = to_axis(battery, level > start)[0]
    return slope @ np.diff(np.clip(levels, min(start, level), max(start, level)))


class Oracle:
    def __init__(self, study):
        self.study, self.lp = study, Lp()
        self.periods, self.hours = study["horizon"]["periods"], study["horizon"]["hours"]
        self.control = study.get("control", {})
        self.cost, self.inputs, self.outputs = 0, [], [[] for _ in range(self.periods)]
        for period in range(self.periods):
            self._add_period(period)

    def errors(self, period):
        box = self.study["uncertainty"]
        sides = [
            [box[key][farm["name"]][period] if key in box else 0 for farm in self.study["wind"]["farms"]]
            for key in ("excess_mw", "shortfall_mw")
        ]
        forecast, cap = self.planned(period, capped=False), self.caps(period)
        highest, lowest = np.minimum(forecast + sides[0], cap), np.minimum(forecast - sides[1], cap)
        return vertices(
            sides[0], box["budget"], [highest - self.planned(period), self.planned(period) - lowest]
        )

    def caps(self, period):
        return [
            farm.get("export_limit_mw", [np.inf] * self.periods)[period]
            for farm in self.study["wind"]["farms"]
        ]

    def planned(self, period, capped=True):
        forecast = [farm["forecast_mw"][period] for farm in self.study["wind"]["farms"]]
        return np.minimum(forecast, self.caps(period) if capped else np.inf)

    def _add_period(self, period):
        """Lines and generators' limits at every vertex. Keeps each battery's schedule and shares."""
        lp, farms, batteries = self.lp, self.study["wind"]["farms"], self.study["batteries"]
        output = [lp.variable() for _ in PRICE]
        schedule = [lp.variable() if self.control.get("battery_schedule") else 0 * lp.one for _ in batteries]
        takers = len(batteries) + 3 * self.control.get("generators", False)
        count = len(farms) if self.study["policy"] == "general" else 1
        shares = np.zeros((len(batteries) + 3, len(farms), WIDTH))
        shares[:takers] = [[lp.variable() for _ in range(count)] for _ in range(takers)]
        lp.rows += [-share for share in shares[:takers].reshape(-1, WIDTH)]
        lp.rows += [sign * (total - lp.one) for total in shares.sum(axis=0) for sign in (1, -1)]
        for error in self.errors(period):
            response = np.tensordot(shares, error, (1, 0))
            injected = np.array(output) - response[-3:]
            self.outputs[period].append(injected.copy())
            lp.rows += [*-injected, *(injected - np.outer(MAX_MW, lp.one))]
            injected[2] -= LOAD_MW * self.study["load"]["scale"][period] * lp.one
            for farm, delivered in zip(farms, self.planned(period) + error, strict=True):
                injected[farm["bus"] - 1] += delivered * lp.one
            for number, battery in enumerate(batteries):
                injected[battery["bus"] - 1] -= schedule[number] + response[number]
            lp.rows += [
                sign * (factors @ injected) - limit * lp.one for factors, limit in LINES for sign in (1, -1)
            ]
        lp.rows += [injected.sum(axis=0), -injected.sum(axis=0)]
        self.cost = self.cost + self.hours * (PRICE @ np.array(output))
        self.inputs.append(
            [self._extremes(period, own, shares[number]) for number, own in enumerate(schedule)]
        )
        self._add_response_costs(period, shares[-3:])

    def _add_response_costs(self, period, generator_shares):
        if price := self.study.get("generators", {}).get("reserve_cost_per_mwh"):
            for shares in generator_shares:
                highest, lowest, _ = self._extremes(period, 0, shares)
                self.cost = self.cost + self.hours * price * (highest - lowest)
        for battery, (highest, lowest, planned) in zip(
            self.study["batteries"], self.inputs[period], strict=True
        ):
            self.cost = self.cost + self.hours * battery.get("reserve_cost_per_mwh", 0) * (highest - lowest)
            if price := battery.get("cycle_cost_per_mwh"):
                given = self.lp.variable()
                self.lp.rows += [-given, -planned - given]
                self.cost = self.cost + self.hours * price * given

    def _extremes(self, period, schedule, shares):
        """The battery's highest, lowest and planned input."""
        highest, lowest = self.lp.variable(), self.lp.variable()
        for error in self.errors(period):
            self.lp.rows += [schedule + error @ shares - highest, lowest - schedule - error @ shares]
        return highest, lowest, schedule

    def optimum(self):
        ways = self.scheduled_ways if self.control.get("battery_schedule") else self.unscheduled_ways
        choices = product(
            *(list(ways(number, battery)) for number, battery in enumerate(self.study["batteries"]))
        )
        return min(self.lp.least(self.cost, [row for rows in choice for row in rows]) for choice in choices)

    def speed_rows(self, number, battery, period, segments):
        highest, lowest, _ = self.inputs[period][number]
        limits = [
            curve(battery, key)[list(segments)].min() * self.lp.one for key in ("charge_mw", "discharge_mw")
        ]
        return [highest - limits[0], -lowest - limits[1]]

    def unscheduled_ways(self, number, battery):
        """Choose, for each later period, the lowest and highest segment that the charge may have entered."""
        levels, one = battery["levels_mwh"], self.lp.one
        initial = initial_segments(battery)
        spans = list(product(range(initial[0] + 1), range(initial[-1], len(levels) - 1)))
        for chosen in product(spans, repeat=self.periods - 1):
            rows, taken, given = [], 0 * one, 0 * one
            starts, ends = [(initial[0], initial[-1]), *chosen], [*chosen, (0, len(levels) - 2)]
            for period, ((low, high), (next_low, next_high)) in enumerate(zip(starts, ends, strict=True)):
                rows += self.speed_rows(number, battery, period, range(low, high + 1))
                taken = taken + self.hours * self.inputs[period][number][0]
                given = given - self.hours * self.inputs[period][number][1]
                rows += [taken - energy_between(battery, levels[next_high + 1]) * one]
                rows += [given - energy_between(battery, levels[next_low]) * one]
            yield rows

    def scheduled_ways(self, number, battery):
        """Choose, for each period, each of the three paths' direction and the segment that it ends in."""
        levels, one = battery["levels_mwh"], self.lp.one
        segments = range(len(levels) - 1)
        directions = [way for way in product([False, True], repeat=3) if way[1] <= way[2] <= way[0]]
        ends = [way for way in product(segments, repeat=3) if way[1] <= way[2] <= way[0]]
        initial = initial_segments(battery)
        for chosen in product(product(directions, ends), repeat=self.periods):
            rows, charges = [], [battery["initial_mwh"] * one] * 3
            places, in_reach = [initial[0]] * 3, initial
            for period, (charging, after) in enumerate(chosen):
                rows += self.speed_rows(number, battery, period, in_reach)
                for path, power in enumerate(self.inputs[period][number]):
                    slope, intercept = to_axis(battery, charging[path])
                    on_axis = slope[places[path]] * charges[path] + intercept[places[path]] * one
                    charges[path] = (on_axis + self.hours * power - intercept[after[path]] * one) / slope[
                        after[path]
                    ]
                    rows += [-power if charging[path] else power]
                    rows += [
                        levels[after[path]] * one - charges[path],
                        charges[path] - levels[after[path] + 1] * one,
                    ]
                places, in_reach = after, range(after[1], after[0] + 1)
            yield [*rows, battery.get("final_mwh", battery["initial_mwh"]) * one - charges[2]]


def initial_segments(battery):
    levels = battery["levels_mwh"]
    return [k for k in range(len(levels) - 1) if levels[k] <= battery["initial_mwh"] <= levels[k + 1]]
