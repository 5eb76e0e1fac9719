"""From an explicit study and its case to the problem."""

import numpy as np

from battopf.grid.case import Case
from battopf.grid.ptdf import ShiftFactors
from battopf.solver.problem.batteries import build_batteries
from battopf.solver.problem.contingencies import build_contingencies
from battopf.solver.problem.dclines import build_dclines
from battopf.solver.problem.generators import build_generators
from battopf.solver.problem.loads import load_box_mw, load_mw, load_sources, spread
from battopf.solver.problem.network import build_network
from battopf.solver.problem.policy import build_policy
from battopf.solver.problem.positions import bus_positions
from battopf.solver.problem.problem import Problem
from battopf.solver.problem.scaling import magnification, magnified
from battopf.study import Study, by_period
from battopf.uncertainty import error_set


def build_problem(study: Study, case: Case, ptdf: ShiftFactors) -> Problem:
    periods, farms, load = study.horizon.periods, study.farms, load_mw(study, case)
    areas, generators = load_sources(study, case, load), build_generators(study, case)
    batteries, farm_bus = build_batteries(study, case), bus_positions(case, [farm.bus for farm in farms])
    network = build_network(study, case, ptdf, farm_bus, [spread(area, load) for area in areas])
    battery_bus = np.array([battery.bus for battery in batteries], dtype=int)
    source_bus = np.array([*farm_bus, *(area.buses[0] for area in areas)], dtype=int)
    controllable = np.array([farm.controllable is not False for farm in farms], dtype=bool)

    def by_farm(series: list[tuple[float, ...]]) -> np.ndarray:
        return np.reshape([by_period(each, periods) for each in series], (-1, periods)).T

    problem = Problem(
        hours=np.full(periods, study.horizon.hours),
        demand_mw=load + case.buses["shunt_mw"].to_numpy(),
        network=network,
        contingencies=build_contingencies(study, case),
        generators=generators,
        dclines=build_dclines(study, case),
        batteries=batteries,
        farm_bus=farm_bus,
        forecast_mw=by_farm([farm.forecast_mw or (0.0,) for farm in farms]),
        caps_mw=by_farm([farm.export_limit_mw or (np.inf,) for farm in farms]),
        controllable=controllable,
        source_names=[*(farm.name for farm in farms), *(area.name for area in areas)],
        errors=error_set(study, load_box_mw(study, areas, load)),
        policy=build_policy(study, generators, battery_bus, source_bus, network.island),
        is_scheduled=study.control.battery_schedule and bool(batteries),
        may_curtail=study.control.curtailment,
        chooses_caps=study.control.output_caps and bool(controllable.any()),
        cap_price_per_mwh=study.control.cap_price_per_mwh,
    )
    _check_answered(study, problem)
    return magnified(problem, magnification(_size_mw(problem, load)))


def _size_mw(problem: Problem, load: np.ndarray) -> float:
    """Of the load, the wind or the units that take power. Failing all three, of the largest unit."""
    units = problem.generators.units
    limits_mw = np.abs([units.min_mw, units.max_mw])
    totals_mw = [
        np.abs(load).sum(axis=1),
        problem.forecast_mw.sum(axis=1),
        -units.min_mw.clip(max=0).sum(axis=1),
    ]
    return float(np.max(totals_mw) or limits_mw[np.isfinite(limits_mw)].max(initial=0))


def _check_answered(study: Study, problem: Problem) -> None:
    unanswered = problem.errors.deviates.any(axis=0) & ~problem.policy.answers_source.any(axis=0)
    for source in np.flatnonzero(unanswered).tolist():
        raise study.error(
            study.farm_key(source) if source < len(study.farms) else ("load", "error"),
            f"nothing responds to the errors of {problem.source_names[source]!r}. "
            "Add a battery that does, in the same island, or set control.generators: true.",
        )
