"""Seeded random studies on the triangle, small enough for the oracle."""

from pathlib import Path

import numpy as np

TRIANGLE = str(Path(__file__).with_name("triangle.m"))
STARTS = ("inside", "breakpoint", "full", "empty")


def battery(name, bus, levels_mwh, initial_mwh, **curves):
    flat = {"charge_efficiency": 0.95, "discharge_efficiency": 0.9, "charge_mw": 60, "discharge_mw": 60}
    return {"name": name, "bus": bus, "levels_mwh": levels_mwh, "initial_mwh": initial_mwh} | flat | curves


def curved_battery(rng, name, bus, start, segments):
    """Its limits are in no particular order of the charge, but it mostly starts where it is fast."""
    levels = np.cumsum(rng.uniform(6, 22, segments + 1)).round(2).tolist()
    initial = {
        "inside": round(rng.uniform(levels[0], levels[-1]), 3),
        "breakpoint": levels[1],
        "full": levels[-1],
        "empty": levels[0],
    }[start]
    curves = {
        key: rng.uniform(0.75, 1, segments).round(2).tolist()
        for key in ("charge_efficiency", "discharge_efficiency")
    }
    holds_start = (np.array(levels[:-1]) < initial + 1e-9) & (np.array(levels[1:]) > initial - 1e-9)
    for key in ("charge_mw", "discharge_mw"):
        anywhere, fast = rng.choice([1.0, 3.0, 6.0, 30.0], segments), rng.choice([9.0, 14.0, 30.0], segments)
        curves[key] = np.where(holds_start, fast, anywhere).tolist()
    return battery(name, bus, levels, initial, **curves)


def tiny_study(rng, periods, start, segments=3, farms=2):
    """A curved battery beside the first farm, where it is most use, and a large flat one at the load.

    A full battery gets a set with shortfall only, and an empty one excess only, so that it can still serve.
    """
    names = [f"w{number}" for number in range(1, farms + 1)]

    def by_farm(low, high):
        return {name: rng.uniform(low, high, periods).round(2).tolist() for name in names}

    box = {"excess_mw": by_farm(4, 16), "shortfall_mw": by_farm(4, 16)}
    box.pop({"full": "excess_mw", "empty": "shortfall_mw"}.get(start), None)
    forecasts = by_farm(16, 25)
    return {
        "grid": {"case": TRIANGLE},
        "horizon": {"periods": periods, "hours": float(rng.choice([0.5, 1.0]))},
        "load": {"scale": rng.uniform(0.6, 1.3, periods).round(2).tolist()},
        "wind": {
            "farms": [
                {"name": name, "bus": bus, "forecast_mw": forecasts[name]}
                for bus, name in enumerate(names, 1)
            ]
        },
        "uncertainty": {"model": "explicit", **box, "budget": round(rng.uniform(1, 2), 2)},
        "batteries": [curved_battery(rng, "curved", 1, start, segments), battery("flat", 3, [0, 400], 200)],
        "policy": str(rng.choice(["aggregate", "general"])),
    }


def near_and_far(slow_mw, **more):
    """Excess wind is cheapest to absorb beside the farm, but that battery slows down after 4 MWh."""
    near = battery("near", 1, [0, 54, 150], 50, charge_efficiency=1.0, charge_mw=[20, slow_mw])
    far = battery("far", 3, [0, 400], 200, charge_mw=12)
    return {
        "grid": {"case": TRIANGLE},
        "horizon": {"periods": 3, "hours": 1.0},
        "load": {"scale": [1.0, 1.0, 1.0]},
        "wind": {"farms": [{"name": "w", "bus": 1, "forecast_mw": [20, 20, 20]}]},
        "uncertainty": {"model": "explicit", "excess_mw": {"w": [3, 6, 16]}, "budget": 1},
        "batteries": [near, far],
        "policy": "aggregate",
    } | more


def stalling_study(**more):
    """Its best point in the disjunctions' hulls is 4 % cheaper than any plan, so no cut can finish it."""
    return tiny_study(np.random.default_rng(2), periods=3, start="inside") | more
