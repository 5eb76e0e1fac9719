"""The AC power flow of a case, by lightsim2grid, one island at a time.

Generators hold their buses' voltages within their reactive limits, and share the losses. Taps and shunts
stay as the case has them. Everything else is a fixed injection.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from battopf.grid.case import Case
from battopf.validate.model.network import bus_positions

_MOST_ITERATIONS = 30
_TOLERANCE_MVA = 1e-6
# What stands for a branch of no impedance: 100 MW through it turn the angle by 0.0006° on 100 MVA.
_TIE_REACTANCE_PU = 1e-5
_NO_LIMIT_MVAR = 1e9


class Solution(NamedTuple):
    voltage_pu: np.ndarray
    """Complex, by bus."""
    entering_mva: np.ndarray
    """Complex, by (end, branch): the power that enters at the from end, and at the to end."""


class PowerFlow:
    def __init__(self, case: Case) -> None:
        self._case = case
        self._ends = np.array([bus_positions(case, case.branches[end]) for end in ("from_bus", "to_bus")])
        impedance = case.branches["resistance_pu"] + 1j * case.branches["reactance_pu"] / case.branches["tap"]
        self._impedance_pu = np.where(impedance == 0, 1j * _TIE_REACTANCE_PU, impedance)
        units = case.generators.assign(at=bus_positions(case, case.generators["bus"]))
        # A unit with no reactive range, such as pandapower's sgen, has no say in the voltage.
        has_range = units["max_mvar"] > units["min_mvar"]
        holds = case.buses["holds_voltage"].to_numpy(bool)[units["at"]] & has_range
        fixed_mvar = units["output_mvar"].where(has_range, units["max_mvar"])[~holds]
        self._fixed_mvar = np.bincount(units["at"][~holds], fixed_mvar, len(case.buses))
        plants = units[holds].groupby("at").agg({"voltage_pu": "first", "min_mvar": "sum", "max_mvar": "sum"})
        island = case.buses["island"].to_numpy()
        self._islands = [self._island(np.flatnonzero(island == each), plants) for each in np.unique(island)]

    def solve(self, injections_mva: np.ndarray, output_mw: np.ndarray) -> Solution | None:
        """None if it does not converge. Both are by bus; losses are shared in proportion to `output_mw`."""
        injections_mva = injections_mva + 1j * self._fixed_mvar
        voltage_pu = np.ones(len(injections_mva), dtype=complex)
        for island in self._islands:
            if (found := island.solve(injections_mva[island.buses], output_mw[island.buses])) is None:
                return None
            voltage_pu[island.buses] = found
        return Solution(voltage_pu, self._entering_mva(voltage_pu))

    def _entering_mva(self, voltage_pu: np.ndarray) -> np.ndarray:
        """MATPOWER's branch: an ideal transformer at the from end, then a Π."""
        branches = self._case.branches
        inner = voltage_pu[self._ends]
        inner[0] /= (branches["tap"] * np.exp(1j * branches["shift_rad"])).to_numpy()
        current = (inner - inner[::-1]) / self._impedance_pu + 0.5j * branches[
            "charging_pu"
        ].to_numpy() * inner
        return self._case.base_mva * inner * current.conj()

    def _island(self, buses: np.ndarray, plants: pd.DataFrame) -> "_Island":
        case, local = self._case, pd.Index(buses)
        plants = plants[plants.index.isin(buses)]
        if plants.empty:  # its reference bus must then stand in for one
            reference = buses[case.buses["is_reference"].to_numpy(bool)[buses]]
            plants = pd.DataFrame({"voltage_pu": 1.0, "min_mvar": -np.inf, "max_mvar": np.inf}, reference)
        inside = np.isin(self._ends[0], buses)
        lines = case.branches[inside].assign(
            start=local.get_indexer(self._ends[0, inside]),
            end=local.get_indexer(self._ends[1, inside]),
            impedance_pu=self._impedance_pu[inside],
        )
        return _Island(case, buses, lines, plants.set_axis(local.get_indexer(plants.index)))


class _Island:
    """Each bus that holds its voltage has one generator. A load at every bus makes up the rest."""

    def __init__(self, case: Case, buses: np.ndarray, lines: pd.DataFrame, plants: pd.DataFrame) -> None:
        self.buses, self._plants = buses, plants.index.to_numpy()
        self._flat_pu = np.ones(len(buses), dtype=complex)
        self._flat_pu[self._plants] = plants["voltage_pu"]
        self._tolerance_pu = _TOLERANCE_MVA / case.base_mva
        self._model = _model(case.base_mva, case.buses.iloc[buses], lines, plants) if len(buses) > 1 else None

    def solve(self, injections_mva: np.ndarray, output_mw: np.ndarray) -> np.ndarray | None:
        if (model := self._model) is None:
            return self._flat_pu
        sharing_mw = np.where(output_mw[self._plants] > _TOLERANCE_MVA, output_mw[self._plants], 0)
        sharing_mw += not sharing_mw.any()  # where none runs, they share alike
        for plant, power_mw in enumerate(sharing_mw.tolist()):
            model.change_p_gen(plant, power_mw)
            model.remove_gen_slackbus(plant)
            if power_mw:
                model.add_gen_slackbus(plant, power_mw)
        taken_mva = np.bincount(self._plants, sharing_mw, len(self.buses)) - injections_mva
        for bus, taken in enumerate(taken_mva.tolist()):
            model.change_p_load(bus, taken.real)
            model.change_q_load(bus, taken.imag)
        # Each solve starts afresh, from the DC angles, so that none depends on those before it.
        model.tell_solver_need_reset()
        angles = model.dc_pf(self._flat_pu.copy(), 1, self._tolerance_pu)
        start = self._flat_pu * np.exp(1j * np.angle(angles)) if len(angles) else self._flat_pu.copy()
        found = model.ac_pf(start, _MOST_ITERATIONS, self._tolerance_pu)
        return np.array(found[: len(self.buses)]) if len(found) else None


def _model(base_mva: float, buses: pd.DataFrame, lines: pd.DataFrame, plants: pd.DataFrame) -> Any:
    """Built from MATPOWER's matrices, with every bus at 1 kV: a case may leave out the real voltages."""
    from lightsim2grid.algorithm import DistributedSlack, ReactiveLimits
    from lightsim2grid.network import init_from_matpower

    def matrix(rows: int, *columns: Any) -> np.ndarray:
        return np.column_stack([np.broadcast_to(np.asarray(column, float), rows) for column in columns])

    kinds = np.ones(len(buses))
    kinds[plants.index], kinds[plants.index[0]] = 2, 3
    numbers, impedance = np.arange(len(buses)) + 1, lines["impedance_pu"].to_numpy()
    least, most = (plants[limit].clip(-_NO_LIMIT_MVAR, _NO_LIMIT_MVAR) for limit in ("min_mvar", "max_mvar"))
    matrices = {
        "bus": matrix(
            len(buses), numbers, kinds, 1, 0, buses["shunt_mw"], buses["shunt_mvar"], 1, 1, 0, 1, 1, 2, 0
        ),
        "gen": matrix(
            len(plants), plants.index + 1, 0, 0, most, least, plants["voltage_pu"], 1, 1, np.inf, -np.inf
        ),
        "branch": matrix(
            len(lines),
            *(lines["start"] + 1, lines["end"] + 1, impedance.real, impedance.imag, lines["charging_pu"]),
            *(0, 0, 0, lines["tap"], np.degrees(lines["shift_rad"]), 1, -360, 360),
        ),
    }
    model = init_from_matpower(matrices | {"baseMVA": base_mva})
    model.change_algorithm("NROuterDist_KLU")
    model.clear_outer_loops()
    # Without this loop in the list, one bus takes all the losses.
    model.add_outer_loop(DistributedSlack(fail_on_residue=False))
    model.add_outer_loop(ReactiveLimits())
    return model
