"""A result's verdict and main figures, as a notebook shows them."""

from collections.abc import Callable
from html import escape
from typing import Any

from battopf.report.wording import RIVALS, money, percent, percent_at_least
from battopf.stages.folder.verdict import outcome

_FIGURES: dict[str, tuple[str, Callable[[float], str]]] = {
    "cost": ("Cost", money),
    "held_out_cost": ("Mean cost on held-out history, with responses and spill", money),
    "lower_bound": ("Least possible cost", money),
    "nominal_cost": ("Cost of the non-robust plan", money),
    "max_scale": ("Part of the set that a plan can hold", percent_at_least),
    "cost_at_max_scale": ("Cost of that plan", money),
    "held_out_coverage": ("Held-out history inside the set", percent),
}


def result_html(summary: dict[str, Any]) -> str:
    headline, *details = outcome(summary).split("\n")
    figures = {
        label: show(summary[key]) for key, (label, show) in _FIGURES.items() if summary.get(key) is not None
    }
    if summary.get("premium") is not None:
        label = f"Premium over the {RIVALS[summary['premium_over']]}"
        figures[label] = percent(summary["premium"])
        if summary["held_out_cost"] is not None:
            figures[label] += (
                f" on held-out history, and {percent(summary['planned_premium'] or 0)} as planned"
            )
    rows = "".join(f"<tr><th>{label}</th><td>{escape(text)}</td></tr>" for label, text in figures.items())
    notes = "".join(f"<li>{escape(text.strip())}</li>" for text in (*details, *summary.get("notes", [])))
    return f"<div><p><strong>{escape(headline)}</strong></p><table>{rows}</table><ul>{notes}</ul></div>"
