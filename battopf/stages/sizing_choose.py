"""Stage: the sizes for a year of typical and hard days, with each of those days certified at them."""

import math
from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from battopf.files.store import write_json, write_table
from battopf.fitting.held_out_days import Backtest
from battopf.grid.case import Case, read_case
from battopf.grid.in_service import in_service
from battopf.grid.ptdf import read_shift_factors
from battopf.grid.responders import with_sites
from battopf.lp.clock import Stopped
from battopf.solver.methods.benders.day import Day
from battopf.solver.methods.benders.sizing import YearSizing
from battopf.solver.methods.benders.typical_days import pick_days
from battopf.solver.problem.build import build_problem
from battopf.solver.problem.loads import load_mw
from battopf.solver.results.tables import site_table
from battopf.stages.folder.studies import built, write_sized
from battopf.stages.sizing_fleets import run_with_fleet
from battopf.stages.solve import checked_explicit
from battopf.stages.uncertainty import uncertainty
from battopf.study import Study
from battopf.study.fields import MAX_MAGNITUDE

Record = dict[str, Any]
_NO_COMMITMENT = (
    "the year's sizing cannot commit units, since its bound needs each day's cost to be convex in the sizes. "
    "Size the year without it, or size one horizon with it by an ordinary solve."
)


def choose(
    study: Study, case_dir: Path, out_dir: Path, count: int, threads: int, show: Callable[[str], None] = print
) -> None:
    if study.control.commitment:
        raise study.error(("control", "commitment"), _NO_COMMITMENT)
    case, history = read_case(case_dir), Backtest(study)
    starts, factors = history.other_days(), read_shift_factors(case_dir, case)
    known = [history.day(start).study for start in starts]
    picks = pick_days(
        known, np.array([load_mw(in_service(day, case), case).sum(axis=1) for day in known]), count
    )
    horizons = study.horizon.times_a_year
    explicit = [_explicit(known[pick.day], case) for pick in picks]
    days = [
        Day(build_problem(day, case, factors), study.solver, pick.share * horizons)
        for day, pick in zip(explicit, picks, strict=True)
    ]
    sited = with_sites(study, case)
    try:
        with ThreadPoolExecutor(threads) as pool:
            year = YearSizing(sited, days, pool, show)
            year.search()
            planned = {
                day: _with_caps(own, day) for day, own in zip(days, explicit, strict=True) if day in year.days
            }
            costs = _certified_costs(year, sited, planned, case, case_dir, pool)
            curve = year.curve() if year.days else []
    except (Stopped, ArithmeticError) as reason:
        raise study.error(
            ("solver",), f"a day could not be sized: {reason}. Allow more time_limit_s."
        ) from None
    records = [
        {
            "start": starts[pick.day].isoformat(sep=" ", timespec="minutes"),
            "times_a_year": pick.share * horizons,
        }
        | {"reason": pick.reason, "sized_for": day in planned}
        | costs.get(day, {"built": None, "unbuilt": None, "cut_short": day.was_cut_short})
        for day, pick in zip(days, picks, strict=True)
    ]
    sizes = _size_table(sited, year)
    write_table(out_dir / "sizes.parquet", sizes)
    write_table(
        out_dir / "sites.parquet",
        site_table(sited.batteries, np.where(year.sizes[0], np.nan, year.break_even)),
    )
    write_sized(out_dir, sited, sizes, case)
    write_json(out_dir / "year.json", _record(year, records, curve) | {"history_days": len(starts)})


def _explicit(day: Study, case: Case) -> Study:
    with TemporaryDirectory(prefix="battopf-") as scratch:
        uncertainty(day, Path(scratch))
        return checked_explicit(day, case, Path(scratch))[0]


def _with_caps(study: Study, day: Day) -> Study:
    """The bound holds for the caps that were chosen for the day, so it is solved for those."""
    caps_mw = iter(np.minimum(day.problem.caps_mw / day.problem.magnification, MAX_MAGNITUDE).T.tolist())
    changes: Record = {
        "control": study.control.model_copy(update={"output_caps": False, "cap_price_per_mwh": None})
    }
    changes["uncertainty"] = study.uncertainty.model_copy(update={"fits": {}})
    for section in ("wind", "solar"):
        fleet = getattr(study, section)
        farms = [
            farm.model_copy(update={"export_limit_mw": tuple(own)}) if min(own) < MAX_MAGNITUDE else farm
            for farm, own in zip(fleet.farms, caps_mw, strict=False)
        ]
        changes[section] = fleet.model_copy(update={"farms": tuple(farms)})
    return study.model_copy(update=changes)


def _size_table(study: Study, year: YearSizing) -> pd.DataFrame:
    rows = zip(study.batteries, *(year.sizes * year.shape), strict=True)
    sizes = [(battery.name, power_mw, energy_mwh) for battery, power_mw, energy_mwh in rows if battery.build]
    return pd.DataFrame(sizes, columns=["battery", "power_mw", "energy_mwh"])


def _certified_costs(
    year: YearSizing, sited: Study, planned: dict[Day, Study], case: Case, case_dir: Path, pool: Executor
) -> dict[Day, Record]:
    """Each day's cost with the fleet and with nothing built, from plans that validation has certified."""

    def solved(sizes: pd.DataFrame) -> list[Record]:
        return list(pool.map(lambda day: run_with_fleet(built(day, sizes, case), case_dir), planned.values()))

    with_fleet = first = solved(_size_table(sited, year))
    if failed := [day for day, own in zip(planned, first, strict=True) if own["cost"] is None]:
        year.raise_for(failed)
        with_fleet = solved(_size_table(sited, year))
    without = solved(_size_table(sited, year)[:0]) if year.sizes.any() else with_fleet
    return {
        day: {"built": own["cost"], "unbuilt": other["cost"]}
        | {"cut_short": day.was_cut_short or any(each["cut_short"] for each in (tried, own, other))}
        for day, tried, own, other in zip(planned, first, with_fleet, without, strict=True)
    }


def _record(year: YearSizing, days: list[Record], curve: list[tuple[np.ndarray, float]]) -> Record:
    def operating(side: str) -> float | None:
        counted = [day for day in days if day["sized_for"]]
        if not counted or any(day[side] is None for day in counted):
            return None
        return float(sum(day["times_a_year"] * day[side] for day in counted))

    investment, with_fleet = float(np.sum(year.prices * year.sizes)), operating("built")
    cost, bound = (
        None if with_fleet is None else with_fleet + investment,
        year.bound if math.isfinite(year.bound) else None,
    )
    points = [
        dict(zip(("power_mw", "energy_mwh"), (sizes * year.shape).sum(axis=1).tolist(), strict=True))
        | {"cost": own}
        for sizes, own in curve
    ]
    return {
        "cost": cost,
        "investment": investment,
        "cost_unbuilt": operating("unbuilt"),
        "lower_bound": bound,
        "gap": None if cost is None or bound is None else max(cost - bound, 0) / max(1, abs(cost)),
        "rounds": year.rounds,
        "cut_short": year.was_cut_short,
        "curve": points,
        "days": days,
    }
