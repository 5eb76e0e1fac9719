"""From an explicit study and its case to the problem."""

from operator import attrgetter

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
from battopf.solver.problem.spill import build_spill
from battopf.study import Study, by_period
from battopf.uncertainty import EXCESS, error_set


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

    forecast_mw = by_farm([farm.forecast_mw or (0.0,) for farm in farms])
    errors = error_set(study, load_box_mw(study, areas, load))
    problem = Problem(
        hours=np.full(periods, study.horizon.hours),
        demand_mw=load + case.buses["shunt_mw"].to_numpy(),
        network=network,
        contingencies=build_contingencies(study, case),
        generators=generators,
        dclines=build_dclines(study, case),
        batteries=batteries,
        farm_bus=farm_bus,
        forecast_mw=forecast_mw,
        caps_mw=by_farm([farm.export_limit_mw or (np.inf,) for farm in farms]),
        controllable=controllable,
        source_names=[*(farm.name for farm in farms), *(area.name for area in areas)],
        errors=errors,
        policy=build_policy(study, generators, battery_bus, source_bus, network.island),
        is_scheduled=study.control.battery_schedule and bool(batteries),
        may_curtail=study.control.curtailment,
        chooses_caps=study.control.output_caps and bool(controllable.any()),
        real_time=study.real_time,
        spill=build_spill(study, forecast_mw, errors.box_mw[EXCESS, :, : len(farms)]),
    )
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


def in_fixed_order(study: Study) -> Study:
    """With farms and batteries by bus and name, so that their order in the study changes nothing."""
    fleets = {
        key: fleet.model_copy(update={"farms": tuple(sorted(fleet.farms, key=attrgetter("bus", "name")))})
        for key, fleet in study.fleets.items()
    }
    return study.model_copy(
        update={**fleets, "batteries": tuple(sorted(study.batteries, key=attrgetter("at", "name")))}
    )
