"""`timings.json`, the one result that differs between two runs of a study."""

from pathlib import Path

from battopf.files.store import read_json, write_json


def write_timings(out_dir: Path, seconds: dict[str, float]) -> None:
    """Seconds by stage. `solve` is the solver's own clock, and `solve_stage` adds reading and writing."""
    solving = {"solve": read_json(out_dir / "solve.json")["seconds"], "solve_stage": seconds["solve"]}
    write_json(
        out_dir / "timings.json", {name: round(value, 4) for name, value in (seconds | solving).items()}
    )
