"""The uncertainty stage: the farms' forecast and the set W, written out in full."""

from pathlib import Path

from battopf.files.store import write_json
from battopf.study import Study
from battopf.wind.error_model import write_error_model


def uncertainty(study: Study, out_dir: Path) -> None:
    """Write set.json, uncertainty.json and errors.npz, from `horizon`, `wind` and `uncertainty` alone."""
    if study.wind.history:
        raise study.error(("wind", "history"), "is not read yet. Give the forecast and set inline.")
    farms = [
        farm.model_dump(include={"name", "bus", "forecast_mw", "capacity_mw"}, exclude_none=True)
        for farm in study.wind.farms
    ]
    written = {"model": "explicit", **study.uncertainty.model_dump(exclude_defaults=True)}
    write_error_model(out_dir, None)
    write_json(
        out_dir / "uncertainty.json",
        {
            "model": "explicit",
            "held_out_windows": 0,
            "held_out_coverage": None,
            "held_out_coverage_error": None,
            "coverage": None,
            "cap": None,
            "start": None,
            "forecast": "study",
            "fits": [],
            "speed_fits": [],
            "farms": [],
            "data": [],
            "defaults": [],
            "notes": [],
            "inputs": {},
            "credits": [],
        },
    )
    write_json(out_dir / "set.json", {"farms": farms, "uncertainty": written})
