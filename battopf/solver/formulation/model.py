"""The whole formulation: a master with all its blocks."""

import numpy as np

from battopf.solver.formulation.batteries.block import BatteryBlock, Form
from battopf.solver.formulation.commitment import CommitmentBlock
from battopf.solver.formulation.dclines import DcLineBlock
from battopf.solver.formulation.farms import FarmBlock
from battopf.solver.formulation.generators import GeneratorBlock
from battopf.solver.formulation.master import Master
from battopf.solver.formulation.network.block import NetworkBlock
from battopf.solver.formulation.participation import Participation, ReserveCost
from battopf.solver.formulation.separation import Candidate, Cost, Disjunctions, Separator
from battopf.solver.formulation.sizes import SizeBlock
from battopf.solver.plan import Limit, MasterSize, Plan

_TRACE = 1e-12


class Model:
    """Minimise the cost of output, starts, stops, reserve, cycling, overloads and investment."""

    def __init__(
        self, master: Master, form: Form, cost_gap: float, commitment: CommitmentBlock | None = None
    ) -> None:
        """Curved costs are followed to within `cost_gap`. A `commitment` is shared with another model."""
        self.master, self.problem, self.program = master, master.problem, master.program
        self.participation = participation = Participation(master)
        self.reserve = ReserveCost(master, participation)
        self.commitment = commitment or CommitmentBlock(master)
        self.generators = generators = GeneratorBlock(master, participation, self.commitment, cost_gap)
        self.dclines = dclines = DcLineBlock(master, cost_gap)
        self.farms = FarmBlock(master)
        self.sizes = SizeBlock(master)
        self.batteries = batteries = BatteryBlock(master, participation, self.sizes, form)
        self.network = network = NetworkBlock(master, participation)

        self.limits: list[Separator] = [
            network,
            batteries.power,
            batteries.energy,
            generators.capacity,
            generators.ramps,
        ]
        """The convex limits that need cuts."""
        self.disjunctions: list[Disjunctions] = [self.commitment, batteries.disjunctions, dclines]
        self.cost_cuts: list[Separator] = [generators.dispatch, dclines.dispatch, self.reserve]
        """The costs that the objective understates until they have enough cuts."""
        self.costs: list[Cost] = [
            generators.dispatch,
            self.commitment,
            dclines.dispatch,
            self.reserve,
            batteries,
            self.sizes,
            network.monitored.allowances,
        ]

    @property
    def size(self) -> MasterSize:
        return MasterSize(*self.program.size, int(self.program.binary().sum()))

    def cost(self, candidate: Candidate) -> float:
        return sum(part.cost(candidate) for part in self.costs)

    def factors(self, candidate: Candidate) -> np.ndarray:
        """(period, responder, source). Where a source has no error, and so no factors, they are 0."""
        factors, scale = self.participation.factors(candidate), candidate.x[self.master.scale]
        return factors[:, :, self.problem.policy.group_of] / (scale or 1.0)

    def plan(self, candidate: Candidate) -> Plan:
        """A candidate that violates nothing, as plain data."""
        problem = self.problem
        sizes = self.sizes.of(candidate)
        sent_mw = self.dclines.dispatch.output_mw(candidate)
        is_priced, on = candidate.duals is not None, self.commitment.is_on(candidate)
        factors = self.factors(candidate)
        factors[:, len(problem.batteries) :] *= on[:, problem.policy.generators, None]
        return Plan(
            cost=self.cost(candidate),
            on=on,
            output_mw=self.generators.dispatch.output_mw(candidate) * on,
            sent_mw=sent_mw,
            received_mw=problem.dclines.received_mw(sent_mw),
            factors=factors,
            curtailed_mw=np.maximum(candidate.x[self.farms.curtailed], 0),
            caps_mw=self.farms.caps_mw(candidate),
            batteries=[battery.name for battery in problem.batteries],
            schedule_mw=candidate.x[self.batteries.columns],
            sizes=sizes * (sizes > _TRACE).all(axis=0),
            allowances=self.network.allowances(candidate),
            prices_per_mwh=self.network.energy_prices(candidate) / problem.hours[:, None]
            if is_priced
            else None,
            shadow_prices=self._shadow_prices(candidate) if is_priced else [],
        )

    def _shadow_prices(self, candidate: Candidate) -> list[tuple[Limit, float]]:
        duals = ((limit, candidate.dual(row)) for row, limit in self.master.limits.items())
        return [(limit, -dual * limit.weight) for limit, dual in duals if dual]
