"""For a study with no plan: what stands in the way, and what to try."""

import pandas as pd

from battopf.report.blocks import Blocks, Prose, Section, Table
from battopf.report.results import Results
from battopf.report.wording import percent_at_least


def obstacles(results: Results) -> Section | None:
    summary = results.summary
    if summary["certified"]:
        return None
    if "limits" not in summary:
        return Section("What to try", "", [Prose(_when_unsolved(results))])
    columns = {"text": "What is short", "period": "Period", "amount": "By", "unit": "Unit"}
    limits = pd.DataFrame(summary["limits"], columns=list(columns)).astype({"period": "Int64"})
    whole = "the whole set" if summary["nominal_cost"] is not None else "the study"
    lead = f"For {whole} to have a plan, these limits would have to give. " if len(limits) else ""
    steps = [*summary.get("advice", []), *_remedies(results)]
    if summary["status"] == "unsolved":
        steps = _when_unsolved(results) + steps
    blocks: Blocks = [Table("Limits in the way", limits.rename(columns=columns)), Prose(steps, "What to try")]
    return Section("What stops it", lead + summary["reason"], blocks)


def _when_unsolved(results: Results) -> list[str]:
    if results.checked and not results.certified:
        return [
            "If the plan's files were edited, solve the study again. If they were not, this is a fault in "
            "battopf or in the solver: report it with explicit.yaml, which reproduces the study."
        ]
    steps = ["Allow more time with solver.time_limit_s, or accept a wider solver.gap."]
    if not results.study.solver.branching:
        steps.insert(0, "Switch solver.branching on: cuts alone cannot settle every battery's speed limit.")
    return steps


def _remedies(results: Results) -> list[str]:
    study, scale = results.study, results.summary["max_scale"]
    forecast_fits = results.summary["nominal_cost"] is not None
    options = [
        (
            bool(results.summary["limits"]),
            "Relieve the limits above. Another may bind once they are eased, so solve again.",
        ),
        (
            forecast_fits and not study.control.generators,
            "Let generators take a share of the errors: control: {generators: true}.",
        ),
        (
            bool(study.batteries) and not study.control.battery_schedule,
            "Let batteries charge and discharge by plan: control: {battery_schedule: true}.",
        ),
        (
            bool(study.farms) and not study.control.curtailment,
            "Let the plan withhold wind: control: {curtailment: true}.",
        ),
        (
            forecast_fits and study.policy != "general" and len(study.farms) > 1,
            "Give each farm shares of its own: policy: general.",
        ),
        (
            not forecast_fits and study.grid.min_output == "case",
            "If generators' minima are in the way, let them run down to zero: grid: {min_output: zero}.",
        ),
        (
            bool(scale),
            f"Accept more risk, with a set no larger than {percent_at_least(scale or 0)} of this one.",
        ),
    ]
    return [text for applies, text in options if applies]
