"""What the methods of one solve share: the strategy, the deadline, and the record of their rounds."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from battopf.lp.clock import Clock
from battopf.solver.formulation.network.block import Binding
from battopf.solver.formulation.separation import Finding
from battopf.solver.plan import Plan
from battopf.solver.strategy import Method, Strategy


@dataclass(frozen=True)
class Run:
    strategy: Strategy
    clock: Clock
    show: Callable[[str], None] = lambda line: None
    task: str = "robust"
    rounds: list[dict[str, Any]] = field(default_factory=list)
    """Those of this task."""
    binding: Binding = field(default_factory=dict)
    """The flow constraints that bound in the last master. The next one starts with them."""
    plan_to_beat: Plan | None = None
    """One that holds for this task's problem too. The search for caps starts from it."""

    def for_task(self, task: str) -> "Run":
        return replace(self, task=task, rounds=[])

    def with_strategy(self, **changes: Any) -> "Run":
        return replace(self, strategy=replace(self.strategy, **changes))

    def with_gap(self, gap: float) -> "Run":
        """For a search that needs a plan, and no proof that it is the best."""
        return self.with_strategy(gap=gap, cap_step_gain=4 * gap)

    def without(self, method: Method) -> "Run":
        return self.with_strategy(
            methods={key: why for key, why in self.strategy.methods.items() if key != method}
        )

    def record(self, step: str, bound: float, finding: Finding, objective: float = math.inf) -> None:
        """One line of progress for each round. `objective` is that of the best plan so far."""
        number, seconds, is_known = len(self.rounds) + 1, self.clock.elapsed_s, math.isfinite(bound)
        made = {"round": number, "step": step, "bound": bound if is_known else None}
        self.rounds.append(
            made | {"worst_violation": finding.violation, "cuts": finding.cuts, "seconds": seconds}
        )
        self.show(
            f"{self.task} round {number:3} {step:6}  bound {f'{bound:,.4f}' if is_known else 'none':>16}  "
            f"worst violation {finding.violation:9.3g}  cuts {finding.cuts:5}  {seconds:6.2f} s"
            f"{_gap(objective, bound)}"
        )

    def show_branching(self, nodes: int, objective: float, bound: float) -> None:
        """From within an integer solver. It is no round, since the clock decides when it comes."""
        found = _gap(objective, bound) or "  no plan yet"
        self.show(f"{self.task} branching, {nodes:,} nodes  {self.clock.elapsed_s:6.2f} s{found}")


def _gap(objective: float, bound: float) -> str:
    is_known = math.isfinite(objective - bound)
    return f"  gap {100 * max(objective - bound, 0) / max(1.0, abs(objective)):.3g} %" if is_known else ""
