"""Line limits. A flow enters the master, for one period and direction, when it is first overloaded."""

from collections.abc import Iterator

import numpy as np

from battopf.solver.master.candidate import Candidate
from battopf.solver.master.master import Master
from battopf.solver.problem.flows import Flows, Place
from battopf.solver.separators import TOLERANCE, Finding
from battopf.solver.separators.network.outages import AfterOutages
from battopf.solver.separators.network.swings import Swings
from battopf.solver.separators.network.watch import Overload, Watch

# Rows are dense, and relieving the worst few lines relieves most of their neighbours.
_NEW_LINES_PER_PERIOD = 12
# Where that does not happen, a round may add this part of the lines that a period already has.
_GROWTH = 0.5


class Lines:
    def __init__(self, master: Master, flows: Flows) -> None:
        self._master, self._flows, self.watch = master, flows, Watch(master, flows)
        self._outages = AfterOutages(flows, self.watch) if master.problem.security else None

    def separate(self, candidate: Candidate) -> Finding:
        nominal_mw, periods, watched = (
            self._nominal_mw(candidate),
            self._master.problem.periods,
            self.watch.places,
        )
        worst_mw, chosen = 0.0, self.watch.recalled(candidate)
        most = max(_NEW_LINES_PER_PERIOD, int(_GROWTH * len(watched) / periods))
        for period in range(periods):
            swings = Swings.of_lines(candidate, self._flows, period, nominal_mw[:, period])
            for found in (self._intact(swings), self._outages.overloads(swings) if self._outages else []):
                found.sort(key=lambda overload: (-overload.excess_mw, overload.place))
                worst_mw = max(worst_mw, found[0].excess_mw if found else 0.0)
                chosen += [overload for overload in found if overload.place in watched]
                chosen += _one_a_line([overload for overload in found if overload.place not in watched])[
                    :most
                ]
        return Finding(worst_mw, self.watch.cut(chosen, candidate))

    def allowances(self, candidate: Candidate) -> Iterator[tuple[int, int, float, str]]:
        """Each one's period, line and size, and the outage that causes it."""
        if self._outages:
            yield from self._outages.causes(candidate, self._nominal_mw(candidate))

    def _nominal_mw(self, candidate: Candidate) -> np.ndarray:
        """(line, period)"""
        columns, bus, weight, _ = self._master.injections
        return self.watch.fixed_flow_mw + self._flows.change(bus, (candidate.x[columns] * weight).T)

    def _intact(self, swings: Swings) -> list[Overload]:
        limits_mw = self._flows.limits_mw
        side, line = np.nonzero(swings.most_mw > limits_mw + TOLERANCE)
        return swings.overloads(
            side, line, limits_mw[side, line], lambda side, line: Place(line, swings.period, side), self.watch
        )


def _one_a_line(overloads: list[Overload]) -> list[Overload]:
    first: dict[tuple[int, int], Overload] = {}
    for overload in overloads:
        first.setdefault((overload.place.line, overload.place.side), overload)
    return list(first.values())
