"""Small studies and wind files for the tests."""

from pathlib import Path

import numpy as np

from battopf.history.wind.reader import read_history
from battopf.study import study_from_mapping
from battopf.study.origin import Origin

ROOT = Path(__file__).parents[2]
FITTED = {"model": "weibull", "coverage": 0.9}


def make_study(folder, history=None, farms=1, periods=1, hours=1, start=None, **sections):
    """`farms` is a number of farms of 100 MW, or a list of what each one adds to a name and a bus."""
    listed = [{"capacity_mw": 100}] * farms if isinstance(farms, int) else farms
    wind = {
        "history": history,
        "start": start,
        "farms": [{"name": f"farm{number}", "bus": 1, **farm} for number, farm in enumerate(listed, 1)],
    }
    data = {"grid": {"case": "matpower:case9"}, "horizon": {"periods": periods, "hours": hours}}
    data |= {"wind": wind} if history else {}
    return study_from_mapping(data | sections, Origin(folder / "study.yaml"))


def history_of(folder, text, farms=1, start=None, forecast_text=None, **keys):
    (folder / "actual.csv").write_text(text, encoding="utf-8")
    if forecast_text:
        (folder / "forecast.csv").write_text(forecast_text, encoding="utf-8")
        keys["forecast"] = "forecast.csv"
    return read_history(make_study(folder, {"actual": "actual.csv", **keys}, farms, start=start))


def steps_of(series):
    """(steps, sites): the fractions of capacity, as they were read."""
    edges_s = series.first_s + series.step_s * np.arange(series.steps + 1)
    return series.means(edges_s[None])[0]


def hourly(header, *columns):
    """A plain table from 2021-03-01 00:00."""
    times = np.datetime64("2021-03-01T00:00") + np.arange(len(columns[0])) * np.timedelta64(60, "m")
    rows = (",".join(map(str, row)) for row in zip(times, *columns, strict=True))
    return "\n".join([f"time,{header}", *rows]) + "\n"
