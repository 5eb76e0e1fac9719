"""Preventive N-1 security: after each outage, and for every error, each line keeps its emergency rating.

Millions of pairs of line and outage are sifted in three steps: by the lines' ratings, by the range of each
intact flow, and by a sort. Only what is left gets an exact worst case. The bounds take the intact limits as
met, since a candidate that breaks one is cut off for that.
"""

from functools import partial

import numpy as np

from battopf.solver.formulation.network.flow_ranges import FlowRanges
from battopf.solver.formulation.network.monitored import MonitoredSet, Overload
from battopf.solver.formulation.separation import TOLERANCE, Candidate
from battopf.solver.problem.contingencies import Pairs
from battopf.solver.problem.network import FlowConstraint
from battopf.solver.problem.problem import Problem
from battopf.uncertainty import SIGNS


def overloads_after_outages(
    problem: Problem, monitored: MonitoredSet, intact: FlowRanges, candidate: Candidate
) -> list[Overload]:
    """For each line and side that any outage overloads in this period, one such outage at least."""
    if not (contingencies := problem.contingencies):
        return []
    normal_mw, ratings_mw = problem.network.limits_mw, contingencies.emergency_mw.copy()
    most_mw = np.clip(intact.box_bound_mw, -normal_mw[::-1], normal_mw)
    for (period, line), allowance_mw in monitored.allowances.used_mw(candidate).items():
        ratings_mw[line] += allowance_mw * (period == intact.period)
    pairs = contingencies.pairs(most_mw.max(axis=0))
    if not len((pairs := pairs.only(_in_doubt(pairs, most_mw, ratings_mw))).line):
        return []
    flows, limit_mw = intact.after_outages(pairs.line, pairs.lodf), ratings_mw[pairs.line]
    side, pair = np.nonzero(flows.box_bound_mw > limit_mw + TOLERANCE)
    side, pair, rank = _ranked(side, pair, flows.sorted_bound_mw(side, pair) - limit_mw[pair], pairs)

    def overloads(tried: np.ndarray) -> list[Overload]:
        named = partial(_constraint, pairs, intact.period)
        return flows.overloads(side[tried], pair[tried], limit_mw[pair[tried]], named, monitored)

    count = len(contingencies.names) + 1
    known = [each.line * count + each.outage for each in monitored.monitors if each.period == intact.period]
    found = overloads(first := (rank == 0) | np.isin(pairs.line[pair] * count + pairs.outage[pair], known))
    overloaded = [2 * each.constraint.line + each.constraint.side for each in found]
    return found + overloads(~first & ~np.isin(2 * pairs.line[pair] + side, overloaded))


def _in_doubt(pairs: Pairs, most_mw: np.ndarray, ratings_mw: np.ndarray) -> np.ndarray:
    """By the range of each flow alone. An outage that always adds less than another to a line is passed."""
    if not len(pairs.line):
        return np.zeros(0, int)
    middle_mw = pairs.lodf @ ((most_mw[0] - most_mw[1]) / 2)
    spread_mw = abs(pairs.lodf) @ np.abs(most_mw.mean(axis=0))
    starts = np.flatnonzero(np.diff(pairs.line, prepend=-1))
    doubts = np.zeros(len(pairs.line), bool)
    for sign, own_mw in zip(SIGNS, most_mw, strict=True):
        surely_mw = np.full(len(own_mw), np.inf)
        surely_mw[pairs.line[starts]] = np.maximum.reduceat(sign * middle_mw - spread_mw, starts)
        needed_mw = np.maximum(ratings_mw - own_mw + TOLERANCE, surely_mw)
        doubts |= sign * middle_mw + spread_mw >= needed_mw[pairs.line]
    return np.flatnonzero(doubts)


def _ranked(
    side: np.ndarray, pair: np.ndarray, excess_mw: np.ndarray, pairs: Pairs
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Those that may overload, with the rank of each among its line's and side's, the worst first."""
    kept = np.flatnonzero(excess_mw > TOLERANCE)
    group = 2 * pairs.line[pair[kept]] + side[kept]
    order = np.lexsort((-excess_mw[kept], group))
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return side[kept[order]], pair[kept[order]], rank


def _constraint(pairs: Pairs, period: int, side: int, pair: int) -> FlowConstraint:
    own = np.s_[pairs.lodf.indptr[pair] : pairs.lodf.indptr[pair + 1]]
    lodfs = tuple(zip(pairs.lodf.indices[own].tolist(), pairs.lodf.data[own].tolist(), strict=True))
    return FlowConstraint(int(pairs.line[pair]), period, side, int(pairs.outage[pair]), lodfs)
