"""One line of progress for each round."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from battopf.lp.clock import Clock
from battopf.solver.separators import Finding


@dataclass
class Progress:
    """The rounds of one task, such as the nominal plan or the robust one."""

    task: str
    clock: Clock
    show: Callable[[str], None]
    magnification: float = 1.0
    rounds: list[dict[str, Any]] = field(default_factory=list)
    _bounds_hold: bool = True

    @contextmanager
    def without_bounds(self) -> Iterator[None]:
        """For the rounds of a restricted model, whose bound is none for the study."""
        before, self._bounds_hold = self._bounds_hold, False
        try:
            yield
        finally:
            self._bounds_hold = before

    def for_task(self, task: str) -> "Progress":
        return Progress(task, self.clock, self.show, self.magnification)

    def record(self, step: str, bound: float, finding: Finding) -> None:
        bound, violation = bound / self.magnification, finding.violation / self.magnification
        known, seconds = self._bounds_hold and math.isfinite(bound), self.clock.elapsed_s
        self.rounds.append(
            {
                "round": len(self.rounds) + 1,
                "step": step,
                "bound": bound if known else None,
                "worst_violation": violation,
                "cuts": finding.cuts,
                "seconds": seconds,
            }
        )
        shown = f"{bound:,.4f}" if known else "none"
        self.show(
            f"{self.task} round {len(self.rounds):3} {step:6}  bound {shown:>16}  "
            f"worst violation {violation:9.3g}  cuts {finding.cuts:5}  {seconds:6.2f} s"
        )
