"""The rules that a plan must keep whatever the errors: its shares' form, and what it fixes at time zero."""

from collections.abc import Iterator

import numpy as np

from battopf.validate.model.cost import overload_price
from battopf.validate.model.error_set import SHORTFALL
from battopf.validate.model.limits import delivered_mw
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem
from battopf.validate.proof.findings import Findings, by_period_and_element

_SHARE_ROUNDING = 1e-9


def rule_findings(problem: Problem, plan: Plan) -> list[Findings]:
    shares = [
        by_period_and_element(family, _misplaced_mw(problem, shares, allowed))
        for family, shares, allowed in _responders(problem, plan)
        if shares.any()
    ]
    return [
        *shares,
        _curtailment(problem, plan),
        _caps(problem, plan),
        _allowances(problem, plan),
        dcline_findings(problem, plan),
        *_schedule(problem, plan),
    ]


def rule_faults(problem: Problem, plan: Plan) -> Iterator[str]:
    """Breaches that have no size in MW, or that W may be too small to show."""
    yield from problem.size_faults
    for period, generator, _ in np.argwhere(
        (plan.generator_shares > _SHARE_ROUNDING) & ~plan.commitment.on[:, :, None]
    )[:1]:
        yield f"In period {period + 1}, {problem.label('generator', generator)} is off, and yet has a share."
    for family, shares, allowed in _responders(problem, plan):
        for wrong, problem_text in [
            (shares < -_SHARE_ROUNDING, "has a negative share of {}"),
            ((shares > _SHARE_ROUNDING) & ~allowed, "has a share of {}, to which it does not respond"),
        ]:
            if wrong.any():
                period, element, source = np.argwhere(wrong)[0]
                breach = problem_text.format(problem.sources[source])
                yield f"In period {period + 1}, {problem.label(family, element)} {breach}."


def _responders(problem: Problem, plan: Plan) -> list[tuple[str, np.ndarray, np.ndarray]]:
    """Each kind of responder with its shares, and which sources it may answer, by (responder, source)."""
    study = problem.study
    batteries = problem.island[problem.battery_bus, None] == problem.source_island
    if study.policy == "local":
        source_bus = np.pad(problem.farm_bus, (0, len(problem.load_sources)), constant_values=-1)
        batteries &= problem.battery_bus[:, None] == source_bus
    for answers, battery in zip(batteries, study.batteries, strict=True):
        if battery.responds_to is not None:
            answers &= np.array([name in battery.responds_to for name in problem.sources], dtype=bool)
    generators = problem.island[problem.generator_bus, None] == problem.source_island
    return [
        ("battery_shares", plan.battery_shares, batteries),
        ("generator_shares", plan.generator_shares, generators & study.control.generators),
    ]


def _misplaced_mw(problem: Problem, shares: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """By (period, responder): the most power that one share moves by straying from the policy's form."""
    reach = problem.errors.reach.max(axis=0)[:, None, :]
    proper = np.maximum(shares, 0)
    if problem.study.policy != "general":
        # One share serves all of a responder's sources. That of the widest is taken to be the one meant.
        proper = np.take_along_axis(proper, (reach * allowed).argmax(axis=2)[:, :, None], axis=2)
    return (np.abs(shares - proper * allowed) * reach).max(axis=2)


def _curtailment(problem: Problem, plan: Plan) -> Findings:
    """0 ≤ curtailed ≤ max(0, forecast − the largest shortfall in W), if plan and farm allow any."""
    shortfall_mw = problem.errors.reach[SHORTFALL, :, : len(problem.farm_bus)]
    most = (
        np.maximum(problem.forecast_mw - shortfall_mw, 0)
        * problem.study.control.curtailment
        * problem.controllable
    )
    found = by_period_and_element("curtailment", np.maximum(plan.curtailed_mw - most, -plan.curtailed_mw))
    return found.only((plan.curtailed_mw.ravel() != 0) | problem.study.control.curtailment)


def _caps(problem: Problem, plan: Plan) -> Findings:
    """0 ≤ cap ≤ the export limit, and no lower than that unless the plan may cap this farm."""
    listed, limits_mw = np.isfinite(plan.caps_mw), np.minimum(problem.export_limits_mw, 1e12)
    caps_mw = np.where(listed, plan.caps_mw, 0)
    least_mw = np.where(problem.study.control.output_caps & problem.controllable, 0, limits_mw)
    return by_period_and_element("cap", np.maximum(caps_mw - limits_mw, least_mw - caps_mw)).only(
        listed.ravel()
    )


def _allowances(problem: Problem, plan: Plan) -> Findings:
    """None is negative, and without a price there are none."""
    excess = -plan.allowances_mw if overload_price(problem) else np.abs(plan.allowances_mw)
    return by_period_and_element("allowance", excess).only(plan.allowances_mw.ravel() != 0)


def dcline_findings(problem: Problem, plan: Plan) -> Findings:
    """A negative limit applies at the to end."""
    least, most = problem.case.dclines[["min_mw", "max_mw"]].to_numpy(float).T
    breaches = [
        np.where(most < 0, plan.received_mw, plan.sent_mw) - most,
        least - np.where(least < 0, plan.received_mw, plan.sent_mw),
        np.abs(plan.received_mw - delivered_mw(problem, plan)),
    ]
    return by_period_and_element("dcline", np.max(breaches, axis=0))


def _schedule(problem: Problem, plan: Plan) -> Iterator[Findings]:
    """With a schedule, the nominal final charge is at least `final_mwh`. Without, there is none."""
    if problem.study.control.battery_schedule:
        charges = problem.fleet.trajectory(problem.hours * plan.schedule_mw.T)
        batteries = np.arange(len(charges))
        last = np.full(len(charges), problem.periods - 1)
        yield Findings("final_charge", batteries, last, problem.fleet.final - charges[:, -1])
    elif plan.schedule_mw.any():
        yield by_period_and_element("schedule", np.abs(plan.schedule_mw))
