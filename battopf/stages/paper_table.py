"""Stage: the paper's table of the Polish runs, rebuilt beside the published one."""

from pathlib import Path

from battopf.files.store import read_json, write_text
from battopf.study import read_study

# By periods: variables, rows, cost, rounds and seconds, from "Robust linear control of nonconvex battery
# operation in transmission systems".
PUBLISHED = {
    6: (20940, 57519, 7263172, 20, 366),
    8: (27920, 76651, 9738804, 17, 442),
    10: (34900, 95825, 12260289, 19, 670),
    12: (41880, 114995, 14784028, 18, 848),
}
_HEADING = """\
| T | Source | Variables | Rows | Cost | Cost ÷ hours | Rounds | Seconds |
|--:|---|--:|--:|--:|--:|--:|--:|
"""
_NOTE = """
The paper's sites, load growth and period length are unpublished, so only the size of the costs compares.
Its costs look like sums of hourly rates, which "Cost ÷ hours" gives here. Its times are Gurobi's, on its
own machine.
"""


def paper_table(folders: list[Path], path: Path) -> None:
    """`folders` hold the results of the Polish study, one for each entry of `PUBLISHED`."""
    lines = []
    for (periods, published), folder in zip(PUBLISHED.items(), folders, strict=True):
        variables, rows, cost, rounds, seconds = published
        lines.append(_line(periods, "paper", f"{variables:,}", f"{rows:,}", "", f"{cost:,}", rounds, seconds))
        lines.append(_line(periods, "battopf", *_measured(folder)))
    write_text(path, _HEADING + "".join(lines) + _NOTE)


def _measured(folder: Path) -> list[object]:
    summary, solved = read_json(folder / "summary.json"), read_json(folder / "solve.json")
    hours = read_study(folder / "explicit.yaml").horizon.hours
    costs = [summary["status"], ""]
    if summary["certified"]:
        costs = [f"{summary['cost']:,.0f}", f"{summary['cost'] / hours:,.0f}"]
    size = [f"{solved[key]:,}" for key in ("variables", "rows")]
    return [*size, *costs, summary["iterations"], f"{solved['seconds']:.1f}"]


def _line(*cells: object) -> str:
    return f"| {' | '.join(map(str, cells))} |\n"
