"""A study's report: the verdict, then its sections in reading order."""

from pathlib import Path

from battopf.report.first_screen import subtitle, verdict
from battopf.report.names import with_names
from battopf.report.page import render_page
from battopf.report.results import Results
from battopf.report.sections.ac_check import ac_check
from battopf.report.sections.batteries import batteries
from battopf.report.sections.caps import caps
from battopf.report.sections.commitment import commitment
from battopf.report.sections.costs import costs
from battopf.report.sections.dispatch import dispatch
from battopf.report.sections.lines import lines
from battopf.report.sections.obstacles import obstacles
from battopf.report.sections.outages import outages
from battopf.report.sections.prices import prices
from battopf.report.sections.proof import proof
from battopf.report.sections.provenance import provenance
from battopf.report.sections.replays import replays
from battopf.report.sections.shares import shares
from battopf.report.sections.storage import storage
from battopf.report.sections.wind import wind

_SECTIONS = (
    obstacles,
    storage,
    wind,
    caps,
    commitment,
    dispatch,
    shares,
    batteries,
    lines,
    outages,
    ac_check,
    costs,
    prices,
    proof,
    replays,
    provenance,
)


def study_report(case_dir: Path, out_dir: Path) -> str:
    results = Results(case_dir, out_dir)
    sections = [with_names(section(results), results.case) for section in _SECTIONS]
    return render_page(out_dir.resolve().name, verdict(results), sections, subtitle(results))
