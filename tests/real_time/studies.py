"""Seeded random studies on the triangle with each kind of limit that a guard must mind, and their errors."""

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from tests.solver.committed_oracle import with_units
from tests.solver.tiny import battery, tiny_study

PERIODS = 4


def random_study(seed):
    """Small batteries and slow units, so that a step which trusts the forecast soon has no way out."""
    rng = np.random.default_rng([24, seed])
    study = tiny_study(rng, PERIODS, "inside", segments=2)
    curved = study["batteries"][0] | ({"charge_mw": 30, "discharge_mw": 30} if seed % 2 else {})
    study["batteries"] = [battery("flat", 3, [0, 30], 15, charge_mw=12, discharge_mw=12), curved][
        : 1 + (seed % 3 > 0)
    ]
    control = {"generators": True, "battery_schedule": seed % 4 == 1, "curtailment": seed % 5 < 2}
    study["control"] = control | {"output_caps": seed % 10 == 7}
    if seed % 5 == 3:
        study = with_units(study, rng, **study["control"])
        study["generators"]["commitment"][2] = {"fast": True, "start_cost": {0.5: 20, 1: 50}}
        study["generators"] |= {"spinning_mw": 6, "initial_mw": {1: study["generators"]["initial_mw"][1]}}
        study["grid"]["ramp_mw_per_hour"] = {1: 60, 3: 80}
        study["load"] = {"scale": rng.uniform(0.8, 1.0, PERIODS).round(2).tolist()}
    else:
        study["grid"]["ramp_mw_per_hour"] = dict(enumerate(rng.uniform(5, 14, 3).round(1).tolist(), start=1))
        study["load"] = {
            "scale": rng.uniform(0.95, 1.1, PERIODS).round(2).tolist(),
            "error": 0.01 * (seed % 4 == 2),
        }
        study["generators"] = {"spinning_mw": 3 * (seed % 4 == 0)}
    if seed % 3 == 1:
        study["uncertainty"]["horizon_budget"] = round(rng.uniform(2, 4), 2)
    if seed % 7 == 2:
        study["wind"]["farms"][0]["export_limit_mw"] = 18
    if seed % 7 == 4:
        study["security"] = {
            "outages": [1],
            "rating": 1.2,
            **({"overload_cost_per_mwh": 30} if seed % 2 else {}),
        }
    return study | {
        "real_time": {
            "look_ahead_hours": float(rng.choice([0.5, 2, 4])),
            "stored_energy_per_mwh": 30 * (seed % 6 == 5),
        },
        "validation": {"samples": 20},
    }


def vertex(study, rng):
    """What the farms can give, and the load, at the vertex of W that is furthest in a random direction."""
    stated, farms = study["uncertainty"], study["wind"]["farms"]
    box = np.array([[stated[side][farm["name"]] for farm in farms] for side in ("excess_mw", "shortfall_mw")])
    falls = rng.random(box.shape[1:]) < rng.choice([0.3, 0.9, 1])
    rows, limits = np.tile(np.eye(PERIODS), len(farms)), [stated["budget"]] * PERIODS
    if "horizon_budget" in stated:
        rows, limits = np.vstack([rows, np.ones(falls.size)]), [*limits, stated["horizon_budget"]]
    parts = linprog(
        -rng.normal(np.linspace(-0.5, 1.5, PERIODS), 1, falls.shape).ravel(), rows, limits, bounds=(0, 1)
    ).x.reshape(falls.shape)
    errors_mw = parts * np.where(falls, -box[1], box[0])
    table = {farm["name"]: farm["forecast_mw"] + own for farm, own in zip(farms, errors_mw, strict=True)}
    if error := study["load"].get("error"):
        table["load:1"] = 150 * np.array(study["load"]["scale"]) * (1 + error * rng.choice([-1, 1], PERIODS))
    return pd.DataFrame({"period": range(1, PERIODS + 1), **table})


def faults(steps):
    """The periods that lose load, break a limit or are not guarded."""
    return steps[(steps.unserved_mw > 1e-4) | (steps.broken_limit != "") | ~steps.guarded]
