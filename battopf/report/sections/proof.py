"""How the solver got there, and what the independent check found."""

from typing import Any

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Section, Table
from battopf.report.results import Results
from battopf.report.wording import counted, money, number
from battopf.validate.model.families import FAMILIES, TOLERANCE

# A logarithmic axis has no zero, so smaller violations are drawn here.
_FLOOR = 1e-8
_MOST_ROUNDS = 2000


def proof(results: Results) -> Section | None:
    summary, checked, rounds = results.summary, results.checked, results.solve["rounds"]
    if not (checked or rounds):
        return None
    sentences = []
    if rounds:
        sentences.append(
            "The solver adds the limits that its plan breaks, and solves again: "
            f"{counted(len(rounds), 'round')} here."
        )
    if rounds and not summary["certified"]:
        sentences.append("Those are for the whole set, and ended without a certified plan.")
    if summary["gap"] is not None:
        sentences.append(
            f"No robust plan costs under {money(summary['lower_bound'])}, by the solver's bound."
        )
    if checked and checked["worst_violation"] is not None:
        count = sum(family["checked"] for family in checked["constraints"].values())
        worst = checked["worst_violation"]
        sentences.append(
            f"Separate code checked {counted(count, 'limit')} against every error in {results.the_set}. The "
            f"worst violation is {'under 0.000001' if worst < 1e-6 else f'{worst:,.6f}'} MW or MWh, where "
            f"{number(TOLERANCE)} is allowed."
        )
    blocks: Blocks = [*_convergence(rounds), _certificate(results)]
    return Section("Proof", " ".join(sentences), blocks)


def _convergence(rounds: list[dict[str, Any]]) -> list[Chart | None]:
    if len(rounds) < 2:
        return []
    x = np.unique(np.linspace(1, len(rounds), _MOST_ROUNDS, dtype=int))
    bounds, violations = (
        np.array([rounds[at - 1][key] for at in x], dtype=float) for key in ("bound", "worst_violation")
    )
    axis = charts.whole_numbers("Round", 1, len(rounds))
    rising = charts.figure([charts.line("Lower bound", x, bounds, charts.BLUE)], axis, "Cost (currency)")
    gaps = "" if np.isfinite(bounds).all() else "Rounds with no point look for a plan, and prove no bound."
    traces = [
        charts.line("Worst violation", x, np.maximum(violations, _FLOOR), charts.RED),
        charts.line("Tolerance", x[[0, -1]], [TOLERANCE] * 2, charts.INK, dash="dash", width=1),
    ]
    log_axis = {"title": "Violation (MW or MWh)", "type": "log", "exponentformat": "e", "hoverformat": ".3~g"}
    return [
        Chart("Lower bound on the cost", rising, gaps) if np.isfinite(bounds).any() else None,
        Chart(
            "Worst violation",
            charts.figure(traces, axis, log_axis),
            "Of each round's plan. Zero is drawn at 1e−8.",
        ),
    ]


def _certificate(results: Results) -> Table | None:
    if not results.checked:
        return None
    nominal = (
        results.checked_nominal["constraints"] if results.checked_nominal and results.uncertain else None
    )
    rows = []
    for family, found in results.checked["constraints"].items():
        row = {
            "Limit": FAMILIES[family].title,
            "Checked": float(found["checked"]),
            "Broken": float(found["broken"]),
            "Worst violation": found["worst"],
            "Unit": found["unit"],
        }
        if not results.certified:
            row["Where"] = _where(found)
        if nominal is not None:
            other = nominal.get(family, {"broken": 0, "worst": 0.0})
            row |= {"Non-robust: broken": float(other["broken"]), "Non-robust: worst": other["worst"]}
            row["Non-robust: where"] = _where(other)
        rows.append(row)
    note = "Each limit counts once for each element, period and direction in which it is checked."
    return Table("The independent check", pd.DataFrame(rows), note)


def _where(found: dict[str, Any]) -> str:
    return f"{found['element']}, period {found['period']}" if found["broken"] else ""
