"""Other tools on the solver's own input arrays. Each returns the optimal cost, by the same HiGHS."""

import logging

import highspy
import numpy as np
import pandas as pd
from scipy import sparse

from battopf.grid.case import Case
from battopf.grid.topology import loop_marks
from battopf.solver.problem.problem import Problem

_SOLVER = {"solver_name": "highs", "solver_options": {"output_flag": False}}


def pypsa_nominal(problem: Problem, case: Case) -> float:
    network = _pypsa_network(problem, case)
    network.optimize(**_SOLVER)
    return float(network.objective)


def pypsa_secure(problem: Problem, case: Case) -> float:
    """Against every line that is no bridge, at the normal ratings."""
    network, branches = _pypsa_network(problem, case), case.branches
    meshed = branches.branch[[bool(mark) for mark in loop_marks(branches)]].astype(str)
    network.optimize.optimize_security_constrained(branch_outages=pd.Index(meshed), **_SOLVER)
    return float(network.objective)


def pypsa_sizing(problem: Problem, case: Case) -> tuple[float, list[float]]:
    """The cost and each candidate's power."""
    network = _pypsa_network(problem, case)
    for battery in problem.batteries:
        sizes = np.array([1, battery.site.energy_per_power])
        power_mw, energy_mwh = battery.shape * sizes
        network.add(
            "StorageUnit",
            battery.name,
            bus=str(case.buses.bus.iloc[battery.bus]),
            p_nom_extendable=True,
            max_hours=energy_mwh / power_mw,
            capital_cost=battery.site.price @ sizes / power_mw,
        )
    network.optimize(**_SOLVER)
    return float(network.objective), network.storage_units.p_nom_opt.tolist()


def _pypsa_network(problem: Problem, case: Case):
    """No uncertainty and no batteries. Wind is negative load, since it may not be curtailed."""
    import pypsa

    logging.disable(logging.WARNING)
    network = pypsa.Network()
    network.set_snapshots(range(problem.periods))
    network.snapshot_weightings = network.snapshot_weightings * problem.hours[0]
    buses = pd.Index(case.buses.bus.astype(str))
    network.add("Bus", buses)
    network.add("Load", buses, bus=buses, p_set=pd.DataFrame(_net_load_mw(problem), columns=buses))
    low_mw, high_mw = problem.generators.units.min_mw[0], problem.generators.units.max_mw[0]
    network.add(
        "Generator",
        case.generators.generator.astype(str),
        bus=case.generators.bus.astype(str).to_numpy(),
        p_nom=high_mw,
        p_min_pu=np.divide(low_mw, high_mw, out=np.zeros(len(low_mw)), where=high_mw > 0),
        marginal_cost=_prices(problem),
    )
    for shifts, branches in case.branches.groupby(case.branches.shift_rad != 0):
        rating_mw, reactance = branches.rate_mw.to_numpy(), branches.reactance_pu.to_numpy() / case.base_mva
        ends = {f"bus{end}": branches[key].astype(str).to_numpy() for end, key in enumerate(_ENDS)}
        # A transformer's reactance is per unit of its own rating.
        shifter = {"x": reactance * rating_mw, "phase_shift": np.degrees(branches.shift_rad.to_numpy())}
        kind, physics = ("Transformer", shifter) if shifts else ("Line", {"x": reactance})
        network.add(kind, branches.branch.astype(str), s_nom=rating_mw, **ends, **physics)
    return network


def rsome_robust(problem: Problem, case: Case) -> float:
    """The aggregate policy on a per-period set, with every line's robust row dualised from the start."""
    from rsome import ro

    model, flows, cost, peaks = ro.Model(), problem.network, 0, []
    factors = flows.ptdf.columns(problem.generators.bus)[flows.branches]
    battery_factors = flows.ptdf.columns(problem.policy.bus)[flows.branches]
    batteries = [battery.curves for battery in problem.batteries]
    net_load_mw = _net_load_mw(problem)
    for period, (hours, fixed_mw) in enumerate(
        zip(problem.hours, flows.flows_mw(-net_load_mw.T).T, strict=True)
    ):
        output, shares = model.dvar(factors.shape[1]), model.dvar(len(problem.batteries))
        peaks.append(model.dvar((2, len(problem.batteries))))
        sizes = model.rvar(problem.errors.box_mw[:, period].shape)
        rows = [(row * sizes).sum() <= 1 for row in problem.errors.period_rows[period]]
        inside, error = [sizes >= 0, sizes <= problem.errors.box_mw[:, period], *rows], sizes[0] - sizes[1]
        flow = fixed_mw + factors @ output + flows.source_ptdf(period) @ error
        flow = flow - (battery_factors @ shares) * error.sum()
        for side, sign in enumerate((1, -1)):
            model.st((sign * flow <= flows.limits_mw[side]).forall(inside))
            model.st((sign * shares * error.sum() - peaks[-1][side] <= 0).forall(inside))
            model.st(peaks[-1][side] <= np.array([one.initial_limit_mw(side) for one in batteries]))
        model.st(
            output >= problem.generators.units.min_mw[period],
            output <= problem.generators.units.max_mw[period],
        )
        model.st(output.sum() == net_load_mw[period].sum(), shares >= 0, shares.sum() == 1)
        cost = cost + hours * (_prices(problem) @ output)
    rooms_mwh = np.array([[curves.room_mwh(side) for curves in batteries] for side in (0, 1)])
    model.st(sum(hours * peak for hours, peak in zip(problem.hours, peaks, strict=True)) <= rooms_mwh)
    model.min(cost)
    return _minimum(model.do_math())


_ENDS = ("from_bus", "to_bus")


def _net_load_mw(problem: Problem) -> np.ndarray:
    net_mw = problem.demand_mw.T.copy()
    np.subtract.at(net_mw, problem.farm_bus, problem.forecast_mw.T)
    return net_mw.T


def _prices(problem: Problem) -> np.ndarray:
    units = problem.generators.units
    assert units.slopes.shape == units.max_mw.shape and not (units.quadratic.any() or units.intercepts.any())
    return units.slopes[0]


def _minimum(formula) -> float:
    """RSOME would call the older HiGHS inside SciPy."""
    highs, matrix = highspy.Highs(), sparse.csr_array(formula.linear)
    highs.setOptionValue("output_flag", False)
    highs.addVars(matrix.shape[1], formula.lb, formula.ub)
    highs.changeColsCost(matrix.shape[1], np.arange(matrix.shape[1], dtype=np.int32), formula.obj.ravel())
    lower = np.where(formula.sense == 1, formula.const, -np.inf)
    highs.addRows(
        len(lower), lower, formula.const, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return highs.getObjectiveValue()
