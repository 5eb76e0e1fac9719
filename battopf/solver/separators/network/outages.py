"""After each outage, and for every error, each watched line stays within its emergency rating."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from battopf.solver.master.candidate import Candidate
from battopf.solver.problem.flows import INTACT, Flows, Place
from battopf.solver.separators import TOLERANCE
from battopf.solver.separators.network.swings import Swings
from battopf.solver.separators.network.watch import Overload, Watch
from battopf.uncertainty import SIGNS

if TYPE_CHECKING:
    from battopf.solver.problem.outages import Pairs

# A step of the caps proves nothing, so it looks at no more than this many outages for each line.
_TRIED_WHILE_CAPS_MOVE = 4


class AfterOutages:
    """The bounds take the intact limits as met. A candidate that breaks one is cut off for that."""

    def __init__(self, flows: Flows, watch: Watch) -> None:
        self._flows, self._watch = flows, watch

    def overloads(self, intact: Swings) -> list[Overload]:
        """For each line and side that any outage overloads, one such outage at least."""
        normal_mw, ratings_mw = self._flows.limits_mw, self._flows.outages.ratings_mw.copy()
        most_mw = np.clip(intact.most_mw, -normal_mw[::-1], normal_mw)
        allowed = self._watch.allowances.used_mw(intact.candidate) if self._watch.allowances else {}
        for (period, line), allowance_mw in allowed.items():
            ratings_mw[line] += allowance_mw * (period == intact.period)
        pairs = self._flows.outages.near(most_mw.max(axis=0))
        if not len((pairs := pairs.only(_in_doubt(pairs, most_mw, ratings_mw))).line):
            return []
        swings, limit_mw = intact.with_detours(pairs.line, pairs.factors), ratings_mw[pairs.line]
        side, pair = np.nonzero(swings.most_mw > limit_mw + TOLERANCE)
        side, pair, rank = _ranked(side, pair, swings.sorted_bound_mw(side, pair) - limit_mw[pair], pairs)

        def overloads(tried: np.ndarray) -> list[Overload]:
            place = partial(_place, pairs, intact.period)
            return swings.overloads(side[tried], pair[tried], limit_mw[pair[tried]], place, self._watch)

        first = (rank == 0) | self._is_watched(pairs, pair, intact.period)
        found = overloads(first)
        settled = np.isin(
            2 * pairs.line[pair] + side, [2 * each.place.line + each.place.side for each in found]
        )
        is_early = rank < (_TRIED_WHILE_CAPS_MOVE if intact.candidate.master.cap_moves else np.inf)
        return found + overloads(~first & ~settled & is_early)

    def causes(self, candidate: Candidate, nominal_mw: np.ndarray) -> Iterator[tuple[int, int, float, str]]:
        """Each allowance in use: its period, line and size, and the outage that loads that line most."""
        problem, watch = candidate.master.problem, self._watch
        worst: dict[tuple[int, int], tuple[float, int]] = {}
        allowed = watch.allowances.used_mw(candidate) if watch.allowances else {}
        for place in watch.places:
            if place.outage != INTACT and (key := (place.period, place.line)) in allowed:
                flow_mw = SIGNS[place.side] * float(place.of(nominal_mw[:, place.period]))
                if problem.lines_see_errors and problem.source_names:
                    shares = candidate.shares[place.period][:, problem.sharing.group_of]
                    gains = watch.gains(place, candidate.scale, shares)
                    flow_mw += problem.worst.in_period(place.period, gains[None])[0][0]
                worst[key] = max(worst.get(key, (-np.inf, 0)), (flow_mw, place.outage))
        for key, allowance_mw in sorted(allowed.items()):
            yield *key, allowance_mw, self._flows.outages.names[worst[key][1]]

    def _is_watched(self, pairs: "Pairs", pair: np.ndarray, period: int) -> np.ndarray:
        count = len(self._flows.outages.names) + 1
        keys = [place.line * count + place.outage for place in self._watch.places if place.period == period]
        return np.isin(pairs.line[pair] * count + pairs.outage[pair], keys)


def _in_doubt(pairs: "Pairs", most_mw: np.ndarray, ratings_mw: np.ndarray) -> np.ndarray:
    """By the range of each flow alone. An outage that always adds less than another to a line is passed."""
    if not len(pairs.line):
        return np.zeros(0, int)
    middle_mw = pairs.factors @ ((most_mw[0] - most_mw[1]) / 2)
    spread_mw = abs(pairs.factors) @ np.abs(most_mw.mean(axis=0))
    starts = np.flatnonzero(np.diff(pairs.line, prepend=-1))
    doubts = np.zeros(len(pairs.line), bool)
    for sign, own_mw in zip(SIGNS, most_mw, strict=True):
        surely_mw = np.full(len(own_mw), np.inf)
        surely_mw[pairs.line[starts]] = np.maximum.reduceat(sign * middle_mw - spread_mw, starts)
        needed_mw = np.maximum(ratings_mw - own_mw + TOLERANCE, surely_mw)
        doubts |= sign * middle_mw + spread_mw >= needed_mw[pairs.line]
    return np.flatnonzero(doubts)


def _ranked(
    side: np.ndarray, pair: np.ndarray, excess_mw: np.ndarray, pairs: "Pairs"
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Those that may overload, with the rank of each among its line's and side's, the worst first."""
    kept = np.flatnonzero(excess_mw > TOLERANCE)
    group = 2 * pairs.line[pair[kept]] + side[kept]
    order = np.lexsort((-excess_mw[kept], group))
    rank = np.arange(len(order)) - np.searchsorted(group[order], group[order])
    return side[kept[order]], pair[kept[order]], rank


def _place(pairs: "Pairs", period: int, side: int, pair: int) -> Place:
    factors = pairs.factors
    own = np.s_[factors.indptr[pair] : factors.indptr[pair + 1]]
    detours = tuple(zip(factors.indices[own].tolist(), factors.data[own].tolist(), strict=True))
    return Place(int(pairs.line[pair]), period, side, int(pairs.outage[pair]), detours)
