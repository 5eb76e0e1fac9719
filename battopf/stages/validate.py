"""The validation stage: certify the solver's plan from its files, replay it, and give the verdict."""

from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from battopf.files.store import read_json, write_json, write_table
from battopf.fitting.error_model import read_error_model
from battopf.grid.case import read_case
from battopf.stages.folder.plan_hash import KEY, plan_hash
from battopf.study import read_study
from battopf.study.plan_tables import MAX_SCALE_DIR, NOMINAL_DIR, RESERVE_ONLY_DIR, UNSECURED_DIR
from battopf.study.records import Validation
from battopf.validate.ac.check import ac_check
from battopf.validate.assessment import add_replays, assess_folders, faults_at_forecast, faults_of_reserve
from battopf.validate.extremes import extreme_tables
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.problem import Problem
from battopf.validate.security import outage_counts, outage_loading, outage_table
from battopf.validate.verdict import summary


def validate(case_dir: Path, out_dir: Path, settings: Validation, threads: int = 1) -> None:
    """Write validation.json, the tables of extremes and, last, summary.json."""
    # A verdict on an earlier plan must not outlive a run that is cut short.
    (out_dir / "summary.json").unlink(missing_ok=True)
    judged = {KEY: plan_hash(out_dir)}
    solved = read_json(out_dir / "solve.json")
    claims = _claims(solved, out_dir)
    scale = solved["max_scale"] if "at_max_scale" in claims else 1.0
    # Plans stored without this key were priced on the larger set.
    reweights = solved.get("capped_set") == "reweighted"
    model = read_error_model(out_dir)
    # The threads go to whole chunks. Inside the linear algebra they could change the order of a sum.
    with threadpool_limits(limits=1):
        problem = Problem(read_study(out_dir / "explicit.yaml"), read_case(case_dir), scale, reweights)
        assessments, unreadable = assess_folders(problem, claims)
        add_replays(
            [each for name, each in assessments.items() if name != "unsecured"], model, settings, threads
        )
        own = assessments.get("robust") or assessments.get("at_max_scale")
        certified = own if own and own.record()["certified"] else None
        tables = extreme_tables(own)
        tables |= {"outages": outage_table(problem, certified), "outage_loading": outage_loading(certified)}
        ac_figures, ac_tables = ac_check(own if settings.ac else None, tables["line_loading"])
        plans = {name: assessed.record() for name, assessed in assessments.items()} | unreadable
        if nominal := plans.get("nominal"):
            assessed = assessments.get("nominal")
            nominal["faults_at_forecast"] = (
                faults_at_forecast(assessed, assessed.claimed_cost) if assessed else nominal["faults"]
            )
        if reserve := plans.get("reserve_only"):
            assessed = assessments.get("reserve_only")
            reserve["faults_of_reserve"] = faults_of_reserve(assessed) if assessed else reserve["faults"]

    verdict = summary(solved, plans, problem.study.solver.gap)
    verdict["held_out_coverage"] = read_json(out_dir / "uncertainty.json")["held_out_coverage"]
    verdict["caps_chosen"] = problem.study.control.output_caps and bool(problem.controllable.any())
    verdict["outages"] = outage_counts(problem, tables["outages"], bool(certified))
    verdict["notes"] = solved.get("notes", [])
    if model and verdict.get("max_scale") is not None:
        verdict["coverage_at_max_scale"] = model.coverage_at(scale)
    for name, table in (tables | ac_tables).items():
        write_table(out_dir / f"{name}.parquet", table)
    validation = {
        "certified": verdict["certified"],
        "worst_violation": plans["robust"]["worst_violation"] if "robust" in plans else None,
        "tolerance": TOLERANCE,
        "scale": scale,
        "time_coupled": bool(problem.errors.time_coupled),
        "samples": settings.samples,
        "seed": settings.seed,
        "plans": plans,
        "ac": ac_figures,
    }
    write_json(out_dir / "validation.json", validation)
    write_json(out_dir / "summary.json", verdict | judged)


def _claims(solved: dict[str, Any], out_dir: Path) -> dict[str, tuple[Path, float | None]]:
    """The plans that the solver says it wrote, each with its folder and its claimed cost."""
    claims = {}
    if solved["status"] in ("optimal", "feasible"):
        claims["robust"] = (out_dir, solved["cost"])
    elif solved["max_scale"] is not None:
        claims["at_max_scale"] = (out_dir / MAX_SCALE_DIR, solved["cost_at_max_scale"])
    for name in (NOMINAL_DIR, RESERVE_ONLY_DIR, UNSECURED_DIR):
        if (cost := solved.get(f"{name}_cost")) is not None:
            claims[name] = (out_dir / name, cost)
    return claims
