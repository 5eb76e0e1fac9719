"""The table of steps, worked out from the set-points alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from battopf.study.actual import Actual
from battopf.validate.model.after_outages import AfterOutages
from battopf.validate.model.cost import cost_parts, overload_price
from battopf.validate.model.families import FAMILIES, TOLERANCE
from battopf.validate.model.limits import linear_limits
from battopf.validate.model.plan import Plan
from battopf.validate.model.problem import Problem
from battopf.validate.proof.commitment_rules import commitment_findings, spinning_findings
from battopf.validate.proof.findings import Findings, by_period_and_element
from battopf.validate.proof.rules import dcline_findings
from battopf.validate.steps.carried_out import CarriedOut
from battopf.validate.steps.guard import guarded_steps, inside_set

_COSTS = ("generation", "starts", "stops", "dclines", "cycling")


def check_steps(
    problem: Problem, planned: Plan | np.ndarray, actual: Actual, setpoints: pd.DataFrame
) -> pd.DataFrame:
    """`planned` is a certified plan; or a mere commitment, by (period, generator), which nothing guards."""
    plan, on = (planned, planned.commitment.on) if isinstance(planned, Plan) else (None, planned)
    done = CarriedOut(problem, on, actual, setpoints)
    overloads_mw = _overloads_mw(done)
    allowed_mw = plan.allowances_mw if plan else np.inf if overload_price(problem) else 0.0
    worst = pd.DataFrame(0.0, index=range(problem.periods), columns=list(FAMILIES))
    for found in (*_findings(problem, done, on), by_period_and_element("outage", overloads_mw - allowed_mw)):
        of_family = worst[found.family].to_numpy(copy=True)
        np.maximum.at(of_family, found.periods, np.nan_to_num(found.excess, nan=np.inf, neginf=0.0))
        worst[found.family] = of_family
    parts, commitment = cost_parts(done.served, done.plan, pays_reserve=False), done.plan.commitment
    table = pd.DataFrame(
        {
            "period": np.arange(1, problem.periods + 1),
            "cost": sum(parts.get(name, 0.0) for name in _COSTS),
            "unserved_mw": done.unserved_mw.sum(axis=1),
            "spilled_mw": (np.minimum(done.available_mw, problem.export_limits_mw) - done.farms_mw).sum(
                axis=1
            ),
            "starts": (commitment.on & ~commitment.before).sum(axis=1),
            "overload_mw": overloads_mw.sum(axis=1),
            "worst_violation": worst.max(axis=1),
            "broken_limit": worst.idxmax(axis=1).where(worst.max(axis=1) > TOLERANCE, ""),
        }
    ).head(actual.periods)
    inside = inside_set(problem, done)
    table.insert(3, "inside_set", inside)
    table.insert(4, "guarded", guarded_steps(problem, plan, done, inside) if plan else False)
    return table


def _findings(problem: Problem, done: CarriedOut, on: np.ndarray) -> Iterator[Findings]:
    limits, commitment = linear_limits(done.served, done.plan), done.plan.commitment
    for each in limits:
        excess = np.maximum(each.nominal - each.high, each.low - each.nominal)
        yield Findings(each.family, each.elements, np.full(len(excess), each.periods[-1]), excess)
    yield from commitment_findings(problem, commitment)
    is_slow = np.array([not unit.fast for unit in commitment.units])
    yield by_period_and_element("status", 1.0 * ((commitment.on != on) & is_slow))
    yield spinning_findings(done.served, limits)
    yield dcline_findings(problem, done.plan)
    most_mw = np.minimum(done.available_mw, problem.export_limits_mw)
    least_mw = np.where(problem.controllable, np.minimum(most_mw, 0), most_mw)
    yield by_period_and_element("curtailment", np.maximum(done.farms_mw - most_mw, least_mw - done.farms_mw))
    yield by_period_and_element(
        "balance", np.maximum(done.unserved_mw - np.maximum(done.demand_mw, 0), -done.unserved_mw)
    )
    yield from _battery_findings(problem, done)


def _battery_findings(problem: Problem, done: CarriedOut) -> Iterator[Findings]:
    """A stated charge that is not the exact step's counts as a breach of the range."""
    fleet, power_mw = problem.fleet, done.plan.schedule_mw.T
    charge_mwh = fleet.trajectory(problem.hours * power_mw)
    before, after = charge_mwh[:, :-1], charge_mwh[:, 1:]
    beyond = [after - fleet.levels[:, -1:], fleet.levels[:, :1] - after, np.abs(after - done.charge_mwh.T)]
    yield by_period_and_element("battery_energy", np.max(beyond, axis=0).T)
    limits_mw = np.broadcast_to(fleet.power_limits_mw(before), (2, *before.shape)).copy()
    limits_mw[:, :, :1] = fleet.initial_power_mw
    yield by_period_and_element(
        "battery_power", np.maximum(power_mw - limits_mw[0], -power_mw - limits_mw[1]).T
    )


def _overloads_mw(done: CarriedOut) -> np.ndarray:
    """(period, branch): beyond the emergency rating, after the worst outage."""
    overloads_mw = np.zeros(done.plan.allowances_mw.shape)
    if outages := done.served.outages:
        after = AfterOutages(done.served, done.plan, outages)
        flows_mw = np.array([each.nominal for each in after.flows])
        for limits, pairs in after.in_doubt(np.array([flows_mw, flows_mw]), after.limits_mw):
            np.maximum.at(
                overloads_mw[limits.periods.start], pairs.line, np.abs(limits.nominal) - limits.high
            )
    return overloads_mw
