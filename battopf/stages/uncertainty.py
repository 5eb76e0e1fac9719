"""The uncertainty stage: the farms' forecast and the set W, written out in full."""

from pathlib import Path
from typing import Any

from battopf.files.store import write_json
from battopf.fitting.error_model import write_error_model
from battopf.study import Study

_NOTHING_READ: dict[str, Any] = {
    "model": "explicit",
    "held_out_windows": 0,
    "forecast": "study",
    **dict.fromkeys(("coverage", "held_out_coverage", "held_out_coverage_error", "cap", "start")),
    **dict.fromkeys(("fits", "speed_fits", "farms", "data", "defaults", "doubts", "notes", "credits"), ()),
    "inputs": {},
}


def uncertainty(study: Study, out_dir: Path) -> None:
    """Write set.json, uncertainty.json and errors.npz, from the horizon, farms and histories alone."""
    explicit, errors, record = study, None, _NOTHING_READ
    if study.has_history:
        # Imported here, so that a study without history does not wait for the table readers.
        from battopf.fitting.fit_summary import calibration_record
        from battopf.fitting.forecast_set import make_forecast_set
        from battopf.fitting.history_summary import history_record

        forecast_set = make_forecast_set(study)
        explicit, record = forecast_set.explicit_study(), record | history_record(forecast_set)
        if forecast_set.calibration:
            errors = forecast_set.error_model()
            record |= calibration_record(forecast_set, forecast_set.calibration, errors)
    write_error_model(out_dir, errors)
    write_json(out_dir / "uncertainty.json", record)
    written: dict[str, Any] = {
        "farms": [farm.model_dump(exclude_none=True) for farm in explicit.farms],
        "uncertainty": {"model": "explicit", **explicit.uncertainty.model_dump(exclude_defaults=True)},
    }
    if study.load_history:
        written["load_error"] = explicit.load.model_dump(mode="json")["error"]
    write_json(out_dir / "set.json", written)
