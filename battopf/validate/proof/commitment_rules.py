"""Minimum times, what must be on or off, and the spinning reserve."""

from collections.abc import Iterator

import numpy as np

from battopf.validate.model.commitment import Commitment
from battopf.validate.model.limits import Limits
from battopf.validate.model.problem import Problem
from battopf.validate.proof.findings import Findings, by_period_and_element


def commitment_findings(problem: Problem, commitment: Commitment) -> Iterator[Findings]:
    is_wrong = np.where(commitment.on, commitment.must_be_off, commitment.must_be_on)
    has_rule = (commitment.must_be_on | commitment.must_be_off) & problem.study.control.commitment
    yield by_period_and_element("status", is_wrong.astype(float)).only((has_rule | is_wrong).ravel())
    for family, is_start in (("min_up", False), ("min_down", True)):
        own = [switch for switch in commitment.switches if switch.is_start == is_start]
        generators, periods = np.array([(each.generator, each.period) for each in own], int).reshape(-1, 2).T
        yield Findings(family, generators, periods, np.array(list(map(commitment.periods_too_soon, own))))
    excess_mw = commitment.initial_excess_mw
    yield by_period_and_element("start_stop", excess_mw[None]).only(~np.isnan(excess_mw))


def spinning_findings(problem: Problem, limits: list[Limits]) -> Findings:
    """A unit's largest part is the least room that any error leaves it, below each of its upper limits."""
    needed_mw = problem.spinning_mw
    parts_mw = np.full((problem.periods, len(problem.generator_bus)), np.inf)
    for each in limits:
        if each.family in ("generator", "start_stop", "ramp") and needed_mw[period := each.periods[-1]]:
            rise_mw = problem.section(each.periods).maximise(each.gains).bound
            np.minimum.at(parts_mw[period], each.elements, each.high - each.nominal - rise_mw)
    short_mw = needed_mw - np.maximum(parts_mw, 0).sum(axis=1)
    return by_period_and_element("spinning", short_mw[:, None]).only(needed_mw > 0)
