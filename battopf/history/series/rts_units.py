"""RTS-GMLC's units, from the package's gen.csv."""

import csv

from battopf.grid.case import Case
from battopf.history.input_files import rts_gmlc_folder
from battopf.study import Study
from battopf.study.commitment import UnitCommitment
from battopf.study.wind import RTS_GMLC

_THERMAL = ("CC", "CT", "STEAM", "NUCLEAR")


def rts_units(study: Study, key: tuple[str, str]) -> dict[int, dict[str, str]]:
    """By generator. The package lists them in the order of MATPOWER's case, as far as the hydro units go."""
    if "rts_gmlc" not in study.grid.case.lower():
        raise study.error(
            key, f"{RTS_GMLC} numbers generators as matpower:case_RTS_GMLC does. Use that case, or a file."
        )
    with (rts_gmlc_folder() / "SourceData" / "gen.csv").open(encoding="utf-8") as file:
        return dict(enumerate(csv.DictReader(file), start=1))


def with_rts_commitment(study: Study, case: Case) -> Study:
    if study.generators.commitment != RTS_GMLC:
        return study
    has_fast_units = bool(study.real_time and study.real_time.fast_units)
    units = {
        number: _commitment(row, is_fast=has_fast_units and row["Unit Type"] == "CT")
        for number, row in rts_units(study, ("generators", "commitment")).items()
        if row["Unit Type"] in _THERMAL and number not in case.idle_generators
    }
    return study.model_copy(update={"generators": study.generators.model_copy(update={"commitment": units})})


def _commitment(row: dict[str, str], is_fast: bool) -> UnitCommitment:
    """Where two states have the same time, the colder counts. The nuclear unit must run, as in pglib-uc.

    A fast unit has no minimum times, so the larger combustion turbines lose theirs of 2.2 h.
    """
    per_heat, fixed = float(row["Fuel Price $/MMBTU"]), float(row["Non Fuel Start Cost $"])
    costs = {
        float(row[f"Start Time {state} Hr"]): round(
            float(row[f"Start Heat {state} MBTU"]) * per_heat + fixed, 2
        )
        for state in ("Hot", "Warm", "Cold")
    }
    return UnitCommitment(
        fast=is_fast,
        min_up_hours=0.0 if is_fast else float(row["Min Up Time Hr"]),
        min_down_hours=0.0 if is_fast else float(row["Min Down Time Hr"]),
        must_run=row["Unit Type"] == "NUCLEAR",
        start_cost=costs if len(set(costs.values())) > 1 else max(costs.values()),
        stop_cost=float(row["Non Fuel Shutdown Cost $"]),
    )
