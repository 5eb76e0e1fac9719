"""The solve stage: the explicit study, and the plans that validation will check."""

from collections.abc import Callable
from pathlib import Path

from battopf.files.store import read_json, write_json, write_table
from battopf.fitting.error_model import read_error_model
from battopf.fitting.weibull import EXCESS, SHORTFALL
from battopf.grid.case import Case, read_case
from battopf.grid.check import check_study
from battopf.grid.in_service import in_service
from battopf.grid.outages.reader import with_outages
from battopf.grid.ptdf import read_shift_factors
from battopf.grid.responders import with_sites
from battopf.history.series.inline import read_series_files, series_doubts, with_series
from battopf.notes import study_notes
from battopf.solver.availability import check_solver
from battopf.solver.solve import solve_study
from battopf.stages.folder.studies import write_seen_from, write_sized
from battopf.study import Farm, Study, Uncertainty
from battopf.study.records import LoadRange, Validation
from battopf.study.wind import ErrorFit, SideFit, Wind


def solve(
    study: Study,
    case_dir: Path,
    out_dir: Path,
    progress: Callable[[str], None] = print,
    compared: bool = True,
) -> None:
    check_solver(study)
    case = read_case(case_dir)
    explicit, notes = checked_explicit(study, case, out_dir)
    claim = solve_study(explicit, case, read_shift_factors(case_dir, case), progress, compared)
    write_seen_from(out_dir / "explicit.yaml", explicit)
    write_sized(
        out_dir,
        with_sites(study, case).model_copy(update={"validation": Validation()}),
        claim.plans[""]["sizes"],
        case,
    )
    for folder, tables in claim.plans.items():
        for name, table in tables.items():
            write_table(out_dir / folder / f"{name}.parquet", table)
    write_table(out_dir / "prices.parquet", claim.prices)
    write_table(out_dir / "savings.parquet", claim.savings)
    write_table(out_dir / "sites.parquet", claim.sites)
    start = study.history_start and study.history_start.isoformat(" ")
    write_json(out_dir / "solve.json", claim.record | {"start": start, "notes": notes})


def checked_explicit(study: Study, case: Case, set_dir: Path) -> tuple[Study, list[str]]:
    """The study as the solver gets it, and the notes on it. `set_dir` has the uncertainty stage's files."""
    files = read_series_files(study)
    explicit = _explicit(with_series(study, files, case), set_dir)
    check_study(explicit, case)
    explicit, on_outages = with_outages(with_sites(explicit, case), case)
    doubts = read_json(set_dir / "uncertainty.json").get("doubts", [])
    return in_service(_without_unwanted_fast_units(explicit), case), [
        *doubts,
        *series_doubts(files),
        *on_outages,
        *study_notes(explicit, case),
    ]


def _without_unwanted_fast_units(study: Study) -> Study:
    if not study.real_time or study.real_time.fast_units or isinstance(study.generators.commitment, str):
        return study
    units = {
        key: each.model_copy(update={"fast": False}) for key, each in study.generators.commitment.items()
    }
    return study.model_copy(update={"generators": study.generators.model_copy(update={"commitment": units})})


def _explicit(study: Study, out_dir: Path) -> Study:
    """The study with its forecast and set inline, and without what does not bear on the plan."""
    fitted = read_json(out_dir / "set.json")
    farms, winds = tuple(map(Farm.model_validate, fitted["farms"])), len(study.wind.farms)
    if study.load_history:
        written = {"error": LoadRange.model_validate(fitted["load_error"]), "format": None}
        study = study.model_copy(update={"load": study.load.model_copy(update=written)})
    uncertainty = Uncertainty.model_validate(fitted["uncertainty"])
    if study.control.output_caps and study.control.cap_price_per_mwh is None:
        uncertainty = uncertainty.model_copy(update={"fits": uncertainty.fits or _fits(farms, out_dir)})
    inline = {
        "wind": Wind(farms=farms[:winds]),
        "solar": Wind(farms=farms[winds:]),
        "uncertainty": uncertainty,
        "horizon": study.horizon.model_copy(update={"start": None}),
        "validation": Validation(),
        "sweep": {},
    }
    return study.model_copy(update=inline)


def _fits(farms: tuple[Farm, ...], out_dir: Path) -> dict[str, ErrorFit]:
    """Of the farms that can be capped. They come from the fitting weeks alone, and are rounded."""
    if not (model := read_error_model(out_dir)):
        return {}
    parts = {"chance": model.share, "shape": model.shape, "scale_mw": model.scale_mw}

    def side(sign: int, farm: int) -> SideFit:
        return SideFit(
            **{key: tuple(float(f"{x:.4g}") for x in part[sign, :, farm]) for key, part in parts.items()}
        )

    return {
        farm.name: ErrorFit(excess=side(EXCESS, at), shortfall=side(SHORTFALL, at))
        for at, farm in enumerate(farms)
        if farm.controllable is not False and model.scale_mw[:, :, at].any()
    }
