"""Coverage going forward: each set is fitted to the past alone, and judged on the horizons that follow.

python -m benchmarks.forward_test [--speeds FILE] [--power DIR] [--periods N]

Exits 1 if coverage misses its target, overall or in the calm, middle or windy third of the forecasts.
"""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from battopf.files.time_table.dates import HOUR_S
from battopf.fitting.forecast_set import make_forecast_set
from battopf.fitting.weather import third_of
from battopf.fitting.windows import Windows
from battopf.history.wind.output_series import OutputSeries
from battopf.history.wind.reader import WindHistory, read_history
from battopf.history.wind.split import WEEK_S
from battopf.study import Study
from benchmarks.histories import COVERAGE, Source, parse_arguments, sources


def main() -> int:
    arguments = parse_arguments(__doc__)
    with TemporaryDirectory() as scratch:
        met = [
            report(source, arguments.periods, coverage)
            for source in sources(Path(scratch), arguments)
            for coverage in ((0.8, 0.9, 0.97) if source.is_synthetic else (COVERAGE,))
        ]
    return 0 if all(met) else 1


def report(source: Source, periods: int, coverage: float) -> bool:
    first_week, weeks_per_fit = (52, 26) if source.is_synthetic else (12, 1)
    horizons = judged(source.study(periods, coverage), first_week, weeks_per_fit)
    overall, thirds = horizons.inside.mean(), by_third(horizons)
    allowed_overall, allowed_by_third = (0.02, 0.02) if source.is_synthetic else (0.04, 0.07)
    met = abs(overall - coverage) <= allowed_overall and np.abs(thirds - coverage).max() <= allowed_by_third
    print(
        f"{source.name}, at {coverage}: {overall:.3f} of {len(horizons):,} horizons; calm, middle and windy:",
        *(f"{third:.3f}" for third in thirds),
        "" if met else "MISSES its target",
        flush=True,
    )
    return bool(met)


def by_third(horizons: pd.DataFrame) -> np.ndarray:
    weather = horizons.weather.to_numpy()
    return horizons.inside.groupby(third_of(weather, weather)).mean().to_numpy()


def judged(study: Study, first_week: int, weeks_per_fit: int) -> pd.DataFrame:
    """A horizon from every hour, each against the latest set that was fitted before it."""
    history = read_history(study)
    series, step_s, found = history.actual, weeks_per_fit * WEEK_S, []
    for now_s in range(series.first_s + first_week * WEEK_S, series.end_s, step_s):
        fitted = make_forecast_set(study, before(history, now_s))
        calibration, forecaster = fitted.calibration, replace(fitted.forecaster, history=history)
        assert calibration
        starts_s = np.arange(now_s, now_s + step_s, HOUR_S)
        level = forecaster.forecast(starts_s)
        error = forecaster.actual(starts_s) - level
        complete = np.isfinite(error).all(axis=(1, 2))
        starts_s, level, error = starts_s[complete], level[complete], error[complete]
        inside = (
            calibration.needed_scale(Windows(starts_s, level, error, forecaster.span(starts_s, level))) <= 1
        )
        found.append(pd.DataFrame({"weather": calibration.sizer.weather(level), "inside": inside}))
    return pd.concat(found, ignore_index=True)


def before(history: WindHistory, now_s: int) -> WindHistory:
    series = history.actual
    values = series.values()[: (now_s - series.first_s) // series.step_s]
    return replace(history, actual=OutputSeries(series.first_s, series.step_s, values))


if __name__ == "__main__":
    raise SystemExit(main())
