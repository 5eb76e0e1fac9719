"""Everything that validation learns about each plan: the adversary's findings, then the replays."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from battopf.fitting.error_model import ErrorModel
from battopf.study.records import Validation
from battopf.validate.model.cost import cost_parts, idle_cost
from battopf.validate.model.families import FAMILIES, TOLERANCE
from battopf.validate.model.plan import Plan, UnreadablePlanError, read_fleet, read_plan
from battopf.validate.model.problem import Problem
from battopf.validate.proof.battery_adversary import battery_findings
from battopf.validate.proof.battery_reach import BatteryReach
from battopf.validate.proof.commitment_rules import commitment_findings, spinning_findings
from battopf.validate.proof.findings import summarise, worst_points
from battopf.validate.proof.linear_adversary import linear_findings
from battopf.validate.proof.outage_adversary import OutageAdversary
from battopf.validate.proof.rules import rule_faults, rule_findings
from battopf.validate.replays import experiments
from battopf.validate.replays.rates import describe
from battopf.validate.replays.replay import Replayer
from battopf.validate.replays.sampling import SetSampler

REPLAYS = ("adversarial", "inside_set", "fitted", "held_out")
_INSIDE_W = {"adversarial": "worst points", "inside_set": "random points"}
_COST_AGREEMENT = 1e-6


class Assessment:
    """One plan under scrutiny. It starts with the adversary; `add_replays` completes it."""

    def __init__(
        self, problem: Problem, plan: Plan, claimed_cost: float | None = None, pays_reserve: bool = True
    ) -> None:
        self.uncapped, problem = problem, problem.under(plan.caps_mw)
        self.problem, self.plan = problem, plan
        self.replayer = Replayer(problem, plan)
        self.reach = BatteryReach(problem, plan)
        self.cost_parts = cost_parts(problem, plan, pays_reserve)
        self.period_costs = np.sum(list(self.cost_parts.values()), axis=0)
        self.cost = float(self.period_costs.sum())
        self.spilled_mwh: dict[str, np.ndarray] = {}
        """By replay: the mean by (period, farm)."""
        self.claimed_cost = claimed_cost
        after = self.replayer.after_outages
        self.outage_adversary = OutageAdversary(problem, after) if after else None
        findings = [
            *rule_findings(problem, plan),
            *commitment_findings(problem, plan.commitment),
            spinning_findings(problem, self.replayer.limits),
            *(found for limits in self.replayer.limits for found in linear_findings(problem, limits)),
            *(self.outage_adversary.findings() if self.outage_adversary else ()),
            *battery_findings(self.reach),
        ]
        self.constraints = summarise(problem, findings)
        self.replays: dict[str, dict[str, Any] | None] = dict.fromkeys(REPLAYS)
        points = replace(experiments.given(worst_points(problem, findings)), of_wind=False)
        _replay([self], "adversarial", points, threads=1)

    @property
    def worst_violation(self) -> float:
        replayed = [replay["worst"] for name in _INSIDE_W if (replay := self.replays[name])]
        return float(np.max([*replayed, *(family["worst"] for family in self.constraints.values())]))

    def faults(self, excused: tuple[str, ...] = ()) -> Iterator[str]:
        """Each reason not to certify the plan, as a sentence. The families `excused` may break."""
        broken = {name: found for name, found in self.constraints.items() if found["broken"]}
        yield from (_breach(name, found) for name, found in broken.items() if name not in excused)
        for name, points in _INSIDE_W.items():
            if not broken and (replay := self.replays[name]) and replay["broken"]:
                yield f"{replay['broken']} {points} of the set break a limit, by up to {replay['worst']:.6g}."
        yield from rule_faults(self.problem, self.plan)
        claimed = self.claimed_cost
        if claimed is not None and not abs(claimed - self.cost) <= _COST_AGREEMENT * max(1, abs(self.cost)):
            yield f"The plan costs {self.cost:.10g}, but the solver claims {claimed:.10g}."

    def record(self) -> dict[str, Any]:
        faults = list(self.faults())
        return {
            "certified": not faults and self.worst_violation <= TOLERANCE,
            "worst_violation": self.worst_violation,
            "faults": faults,
            "cost": self.cost,
            "cost_parts": {name: float(costs.sum()) for name, costs in self.cost_parts.items()},
            "idle_cost": idle_cost(self.problem, self.plan),
            "constraints": self.constraints,
            **self.replays,
        }


def _breach(family: str, found: dict[str, Any]) -> str:
    return (
        f"{FAMILIES[family].title}: {found['element']} is {found['worst']:.6g} {found['unit']} past "
        f"its limit in period {found['period']}; {found['broken']} of {found['checked']} checks fail."
    )


def assess_folders(
    problem: Problem, claims: dict[str, tuple[Path, float | None]]
) -> tuple[dict[str, Assessment], dict[str, dict[str, Any]]]:
    """From each plan's folder and claimed cost: the assessments, and a record for each unreadable plan."""
    assessments = {}
    unreadable: dict[str, dict[str, Any]] = {}
    for name, (folder, cost) in claims.items():
        try:
            # The reserve-only plan holds, and pays for, reserve for the whole set.
            own = read_fleet(folder, problem.whole() if name == "reserve_only" else problem)
            against = own.calm(with_outages=False) if name == "unsecured" else own
            assessments[name] = Assessment(against, read_plan(folder, own), cost, name != "nominal")
        except UnreadablePlanError as error:
            nothing = dict.fromkeys(("worst_violation", "cost", *REPLAYS))
            unreadable[name] = {"certified": False, "faults": [f"{error}."], "constraints": {}, **nothing}
    return assessments, unreadable


def faults_at_forecast(assessed: Assessment, claimed_cost: float | None) -> list[str]:
    """Why a plan fails even with W = {0}, which is all that the non-robust plan has to withstand."""
    problem, plan = assessed.uncapped, assessed.plan
    # With no errors the shares move nothing, and without them the periods share one set of gains.
    unshared = replace(
        plan, battery_shares=0 * plan.battery_shares, generator_shares=0 * plan.generator_shares
    )
    return list(Assessment(problem.calm(with_outages=True), unshared, claimed_cost).faults())


def faults_of_reserve(assessed: Assessment) -> list[str]:
    """Why a plan does not hold its reserve. Only its lines may break, and those not at the forecast."""
    return [*assessed.faults(excused=("line", "outage")), *faults_at_forecast(assessed, None)]


def add_replays(
    plans: list[Assessment], model: ErrorModel | None, settings: Validation, threads: int
) -> None:
    """Monte-Carlo inside W and, where the set comes from history, from the fits and on held-out windows."""
    if not plans:
        return
    errors = plans[0].uncapped.errors
    count = settings.samples if errors.reach.any() else 1
    _replay(
        plans, "inside_set", experiments.sampled(SetSampler(errors).draw, count, (settings.seed, 0)), threads
    )
    if not model:
        return
    in_mw = partial(experiments.with_load_errors, plans[0].uncapped, areas=model.load_areas.tolist())
    fitted = experiments.sampled(
        lambda rng, size: in_mw(model.draw(rng, size)), settings.samples, (settings.seed, 1)
    )
    _replay(plans, "fitted", fitted, threads)
    if len(model.held_out_mw):
        _replay(plans, "held_out", experiments.given(in_mw(model.held_out_mw), model.held_out_week), threads)


def _replay(plans: list[Assessment], name: str, experiment: experiments.Experiment, threads: int) -> None:
    outcomes = experiments.run(experiment, [plan.replayer for plan in plans], threads)
    for plan, (breaches, outturn) in zip(plans, outcomes, strict=True):
        plan.spilled_mwh[name] = outturn.spilled_mwh / experiment.count
        means = {
            "mean_cost": plan.cost + outturn.extra_cost / experiment.count,
            "mean_spilled_mwh": float(plan.spilled_mwh[name].sum()),
        }
        plan.replays[name] = describe(plan.problem, breaches, experiment.weeks) | (
            means if experiment.of_wind else {}
        )
