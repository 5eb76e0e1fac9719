"""The commands that look at a study and solve nothing."""

import json
import sys
from pathlib import Path

from battopf.study import read_study, study_from_mapping
from battopf.study.origin import Origin
from battopf.study.schema import study_schema
from battopf.study.variants import at_point, sweep_points


def check(study: Path) -> int:
    loaded = read_study(study)
    points = (
        [at_point(loaded, settings) for settings in sweep_points(loaded).values()] if loaded.sweep else []
    )

    from battopf.fitting.history_summary import history_lines
    from battopf.stages.check import check_all_inputs

    case, (notes, *by_point) = check_all_inputs([loaded, *points])
    in_sweep = dict.fromkeys(note for found in by_point for note in found if note not in notes)
    notes += [f"In part of the sweep, {note}" for note in in_sweep]
    print(f"{study}: {'it can run, but read the notes below' if notes else 'no problems found'}.")
    print(
        f"  {case.name}: {len(case.buses)} buses, {len(case.branches)} branches, "
        f"{len(case.generators)} generators"
    )
    for note in case.notes:
        print(f"  {note}")
    print(f"  periods: {loaded.horizon.periods} of {loaded.horizon.hours:g} h")
    print(f"  farms: {len(loaded.farms)}, batteries: {len(loaded.batteries)}")
    for line in history_lines(loaded):
        print(f"  {line}")
    if points:
        print(f"  sweep: {len(points)} combinations")
    for note in notes:
        print(f"  Note: {note}")
    return 0


def costs(case: str) -> int:
    from battopf.grid.locate import locate_case
    from battopf.grid.reader import parse_case
    from battopf.history.series.unit_costs import blank_table

    study = study_from_mapping({"grid": {"case": case}}, Origin(Path("battopf costs")))
    table = blank_table(parse_case(locate_case(study))).to_csv(index=False, lineterminator="\n")
    sys.stdout.buffer.write(table.encode())  # it becomes a file, so the terminal's encoding must not count
    return 0


def schema() -> int:
    print(json.dumps(study_schema(), indent=1))
    return 0
