"""What went in: settings, assumptions, data dropped, hashes, versions and credits."""

import hashlib
import platform
from importlib.metadata import version

import pandas as pd

from battopf import __version__
from battopf.report.blocks import Blocks, Prose, Section, Table
from battopf.report.results import Results
from battopf.report.wording import listed, percent

_PACKAGES = ("highspy", "pyomo", "numpy", "scipy", "pandas", "plotly")
_CASE_CREDITS = {
    "matpower": "The grid is a case distributed with MATPOWER. Its file names its authors and terms.",
    "pglib": (
        "The grid is a case of the IEEE PES Power Grid Library (PGLib-OPF). Its file names its "
        "authors and terms."
    ),
}
_DATA_COLUMNS = {
    "key": "Key",
    "file": "File",
    "first": "From",
    "last": "To",
    "step_minutes": "Step (min)",
    "values": "Values",
    "dropped": "Dropped",
    "clipped": "Clipped",
}


def provenance(results: Results) -> Section:
    fitted = results.uncertainty
    data = pd.DataFrame(fitted["data"], columns=list(_DATA_COLUMNS))
    data = data.astype(dict.fromkeys(("values", "dropped", "clipped"), float)).rename(columns=_DATA_COLUMNS)
    credit = _CASE_CREDITS.get(results.study.grid.case.partition(":")[0])
    blocks: Blocks = [
        Prose(fitted["defaults"], "Defaults assumed"),
        Prose(fitted["notes"], "Notes on the history"),
        Prose(results.case.notes, "Notes on the case"),
        Table("History read", data, "Dropped values are missing or implausible. No gap is filled."),
        Table("Settings and versions", pd.DataFrame(_settings(results), columns=["Item", "Value"])),
        Table("Input hashes", pd.DataFrame(_hashes(results), columns=["Input", "File", "SHA-256"])),
        Prose([*filter(None, [credit]), *fitted["credits"]], "Credits"),
    ]
    lead = (
        "To reproduce this result, solve explicit.yaml, beside this page. It holds the whole study, with its "
        "forecast and set written out."
    )
    return Section("Inputs", lead, blocks)


def _settings(results: Results) -> list[tuple[str, str]]:
    study, validation = results.study, results.validation
    load_error = f"of ± {percent(study.load.error)}" if isinstance(study.load.error, float) else "by area"
    features = {
        "generators' shares": study.control.generators,
        "battery schedule": study.control.battery_schedule,
        "curtailment": study.control.curtailment,
        "chosen output caps": study.control.output_caps,
        "unit commitment": study.control.commitment,
        "re-dispatch in real time": study.real_time,
        "spinning reserve": results.problem.spinning_mw.any(),
        "export limits": any(farm.export_limit_mw for farm in study.farms),
        "ramp limits": study.grid.ramp_mw_per_hour or study.grid.ramp_down_mw_per_hour,
        "initial outputs": study.generators.initial_mw,
        "minimum outputs by period": study.generators.minimum_mw,
        f"load error {load_error}": study.load.error,
        "generators' minima lowered to zero": study.grid.min_output == "zero",
    }
    return [
        ("Policy", study.policy),
        ("Options on", listed([name for name, on in features.items() if on]) or "none"),
        (
            "Set",
            f"{results.uncertainty['model']}, "
            f"{'time-coupled' if validation['time_coupled'] else 'per period'}",
        ),
        ("Random replays", f"{validation['samples']:,} samples each, seed {validation['seed']}"),
        ("Solver", study.solver.name),
        ("Program", f"battopf {__version__}, Python {platform.python_version()}"),
        ("Libraries", ", ".join(f"{name} {version(name)}" for name in _PACKAGES)),
    ]


def _hashes(results: Results) -> list[tuple[str, str, str]]:
    explicit = hashlib.sha256((results.folder / "explicit.yaml").read_bytes()).hexdigest()
    return [
        ("grid.case", results.case.name, results.case.sha256),
        *((key, source["file"], source["sha256"]) for key, source in results.uncertainty["inputs"].items()),
        ("The study, written out", "explicit.yaml", explicit),
    ]
