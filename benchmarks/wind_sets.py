"""Held-out coverage of the fitted set, and what it asks of a fleet beside a plain box of equal coverage.

python -m benchmarks.wind_sets [--speeds FILE] [--power DIR] [--periods N]

Exits 1 if coverage misses its target.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from battopf.fitting.calibration import Calibration, conformal_quantile, coverage_error
from battopf.fitting.forecast_set import make_forecast_set
from battopf.fitting.shape import BOX, BUDGET, HORIZON_BUDGET, FittedSet, Tuning
from battopf.fitting.weibull import EXCESS, SHORTFALL
from battopf.history.wind.reader import WindHistory, read_history
from battopf.history.wind.split import CALIBRATION, DEALS, HELD_OUT
from battopf.study import Study
from benchmarks.histories import COVERAGE, Source, parse_arguments, sources

MEAN_TOLERANCE = 0.03
FORECASTS_PER_DEAL = 500
UNTUNED = Tuning(tail=0.05, floor=0.05, miss_shares=(1.0,) * 7)
NO_LIMIT = 1e9


def main() -> int:
    arguments = parse_arguments(__doc__)
    with TemporaryDirectory() as scratch:
        met = [report(source, arguments.periods) for source in sources(Path(scratch), arguments)]
    return 0 if all(met) else 1


def report(source: Source, periods: int) -> bool:
    study = source.study(periods)
    rows = [
        {"set": name, **measured(calibration, history)}
        for history in (read_history(study, deal) for deal in DEALS)
        for name, calibration in candidates(study, history)
    ]
    by_set = pd.DataFrame(rows).groupby("set", sort=False)
    fitted = by_set.get_group("fitted")
    misses = fitted.coverage - COVERAGE
    met = bool(
        misses.abs().max() <= (0.02 if source.is_synthetic else 0.07) and abs(misses.mean()) <= MEAN_TOLERANCE
    )
    print(f"\n{source.name}, {source.farms} farms: coverage {'meets' if met else 'MISSES'} its target")
    print("By deal:", *(f"{row.coverage:.3f}±{row.error:.3f}" for row in fitted.itertuples()))
    print(by_set.mean().drop(columns="error").round(3).to_string(), flush=True)
    return met


def candidates(study: Study, history: WindHistory) -> Iterator[tuple[str, Calibration]]:
    fitted, untuned = (
        make_forecast_set(study, history, tuning).calibration for tuning in (Tuning(), UNTUNED)
    )
    assert fitted and untuned
    yield from (("box", plain_box(fitted, history)), ("untuned", untuned), ("fitted", fitted))


def plain_box(fitted: Calibration, history: WindHistory) -> Calibration:
    """The same quantiles without any row, scaled on the same weeks to the same coverage."""
    windows = fitted.by_farm[CALIBRATION]
    scores = fitted.sizer.demands(windows)[0][:, BOX]
    scores /= fitted.curve.at(fitted.sizer.weather(windows.level))
    limits = np.full_like(fitted.limits, NO_LIMIT)
    limits[BOX] = conformal_quantile(scores, history.split.independent(windows.starts_s), COVERAGE)
    return replace(fitted, limits=limits)


def measured(calibration: Calibration, history: WindHistory) -> dict[str, float | None]:
    """Sizes are means over held-out forecasts, for each MW of the fleet's capacity."""
    held_out, fleet_mw = calibration.by_farm[HELD_OUT], calibration.sizer.capacity_mw.sum()
    inside = calibration.needed_scale(held_out) <= 1
    calm, _, windy = np.array_split(inside[np.argsort(calibration.sizer.weather(held_out.level))], 3)
    picks = np.linspace(0, len(inside) - 1, FORECASTS_PER_DEAL).astype(int)
    sets = [calibration.set_at(held_out.level[pick], held_out.span[pick]) for pick in picks]
    storage_mwh = worst_energy_mwh(sets, EXCESS) + worst_energy_mwh(sets, SHORTFALL)
    return {
        "coverage": inside.mean(),
        "error": coverage_error(inside, history.split.block(held_out.starts_s)),
        "calmest third": calm.mean(),
        "windiest third": windy.mean(),
        "shortfall MW/MW": np.mean([each.worst_totals_mw()[SHORTFALL].max() for each in sets]) / fleet_mw,
        "storage MWh/MW": storage_mwh / fleet_mw,
    }


def worst_energy_mwh(sets: list[FittedSet], side: int) -> float:
    """The most energy in the fleet's errors of one sign, over hourly periods, as a mean over the sets."""
    periods, farms = sets[0].gamma_mw[side].shape
    totals, blocks, limits = np.kron(np.eye(periods), np.ones(farms)), [], []
    for fitted in sets:
        budgets = totals / fitted.gamma_mw[side].ravel()
        blocks.append(sparse.coo_array(np.vstack([totals, budgets, totals.sum(axis=0), budgets.sum(axis=0)])))
        limits += [
            *fitted.fleet_mw[side],
            *[fitted.limits[BUDGET]] * periods,
            fitted.horizon_fleet_mw[side],
            fitted.limits[HORIZON_BUDGET],
        ]
    most = np.ravel([fitted.box_mw[side] for fitted in sets])
    bounds = np.column_stack([np.zeros(len(most)), most])
    return -float(
        linprog(-np.ones(len(most)), A_ub=sparse.block_diag(blocks), b_ub=limits, bounds=bounds).fun
    ) / len(sets)


if __name__ == "__main__":
    raise SystemExit(main())
