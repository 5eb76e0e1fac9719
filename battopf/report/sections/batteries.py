"""Each battery's range of charge, its power, and where they fall on its curves."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Figure, Section, Table
from battopf.report.results import Results
from battopf.report.wording import listed

_AT_AN_END = 0.001
_FEW = 12


def batteries(results: Results) -> Section | None:
    if not results.plan or not any(battery.levels_mwh[-1] for battery in results.study.batteries):
        return None
    fleet = results.problem.fleet
    names = [battery.name for battery in results.study.batteries]
    ranges = results.table("battery_range").drop(columns=["period", "battery"])
    by_battery = {column: values.to_numpy().reshape(-1, len(names)).T for column, values in ranges.items()}
    for column in ("nominal_mwh", "lowest_mwh", "highest_mwh"):
        by_battery[column] = np.hstack([fleet.initial, by_battery[column]])
    reached = np.column_stack([by_battery["lowest_mwh"].min(axis=1), by_battery["highest_mwh"].max(axis=1)])
    filled = _fraction_full(results, reached)
    lead = f"Whatever the errors in {results.the_set}, each battery's charge stays in the range drawn here. "
    lead += _ends_reached(filled)
    shown = results.top(filled[:, 1] - filled[:, 0])

    def each(title: str, draw: Callable[[int], Figure], note: str) -> Chart:
        return Chart(title, [(names[i], draw(i)) for i in shown], note, menu="Battery")

    band = "The band holds every trajectory."
    if results.problem.errors.time_coupled:
        band += " As the set ties periods together, the true range may be narrower."
    if len(shown) < len(names):
        band += f" The menu has the {len(shown)} batteries that move most."
    if fleet.levels.shape[1] > 2:
        band += " Dotted: the breakpoints of the curves."
    shaded = "Shaded: the reachable range."
    speeds = f"A period's limit is that of the charge at its start. {shaded}"
    energies = f"What it takes to charge from empty to a level, and what that gives back. {shaded}"
    tapered = bool(np.ptp(fleet.power_mw, axis=2).any())
    blocks: Blocks = [
        _overview(results, names, filled, wide=tapered or len(names) > _FEW),
        each("Charge", partial(_charge, results, by_battery), band),
        each("Power", partial(_power, results, by_battery), "Above zero the battery charges."),
        each("Power limits by charge", partial(_speed_curves, results, reached), speeds) if tapered else None,
        each("Charging and discharging curves", partial(_energy_curves, results, reached), energies),
        _table(results, by_battery, reached),
    ]
    return Section("Batteries", lead, blocks, results.scale_notice)


def _ends_reached(filled: np.ndarray) -> str:
    ends = {"run empty": filled[:, 0] < _AT_AN_END, "fill up": filled[:, 1] > 1 - _AT_AN_END}
    reached = [f"{np.count_nonzero(can)} may {end}" for end, can in ends.items() if can.any()]
    if not reached:
        return "None can run empty or fill up."
    if len(filled) == 1:
        return f"It may {' or '.join(end for end, can in ends.items() if can.any())}."
    return f"Of {len(filled):,} batteries, {listed(reached)}."


def _fraction_full(results: Results, charge_mwh: np.ndarray) -> np.ndarray:
    """NaN for a site that holds a share of the errors, though nothing is built there."""
    levels = results.problem.fleet.levels
    range_mwh = levels[:, -1:] - levels[:, :1]
    return (charge_mwh - levels[:, :1]) / np.where(range_mwh > 0, range_mwh, np.nan)


def _overview(results: Results, names: list[str], filled: np.ndarray, wide: bool) -> Chart:
    order = np.argsort((filled[:, 0] - filled[:, 1]).round(6), kind="stable")
    x, (low, high) = charts.labels(names[i] for i in order), 100 * filled[order].T
    span = charts.bars("Reachable", [], high - low, charts.SKY) | {"x": x, "base": charts.values(low)}
    span |= {
        "customdata": charts.values(np.column_stack([low, high]).round(3)),
        "hovertemplate": "%{customdata[0]} to %{customdata[1]} %",
        "width": min(0.75, 0.12 * len(names)),
    }
    start = 100 * _fraction_full(results, results.problem.fleet.initial)[order, 0]
    initial = charts.line("At the start", [], start, charts.INK) | {"x": x, "mode": "markers"}
    upright = {"tickangle": -90, "tickfont": {"size": 10}} if len(names) > _FEW else {}
    axes = (
        {"title": "Battery", "type": "category", **upright},
        {"title": "Charge (% of range)", "range": [-3, 103]},
    )
    return Chart("Range of charge over the horizon", charts.figure([span, initial], *axes), wide=wide)


def _charge(results: Results, by_battery: dict[str, np.ndarray], i: int) -> Figure:
    hours = results.problem.hours * np.arange(len(results.periods) + 1)
    ends = results.problem.fleet.levels[i, [0, -1]]
    traces = [
        *charts.band(
            "Reachable", hours, by_battery["lowest_mwh"][i], by_battery["highest_mwh"][i], charts.BLUE
        ),
        charts.line("As forecast", hours, by_battery["nominal_mwh"][i], charts.BLUE),
        charts.line(
            "Full and empty",
            hours[[0, -1, 0, 0, -1]],
            np.insert(ends.repeat(2), 2, np.nan),
            charts.INK,
            dash="dash",
            width=1,
        )
        | {"hoverinfo": "skip"},
    ]
    breakpoints = [
        {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "layer": "below"}
        | {"line": {"color": charts.GREY, "width": 1, "dash": "dot"}}
        for level in results.study.batteries[i].levels_mwh[1:-1]
    ]
    return charts.figure(traces, results.hour_axis, "Charge (MWh)", shapes=breakpoints)


def _power(results: Results, by_battery: dict[str, np.ndarray], i: int) -> Figure:
    x = results.periods
    traces = [
        charts.bars("Most charging", x, by_battery["most_charge_mw"][i], charts.BLUE),
        charts.bars("Most discharging", x, -by_battery["most_discharge_mw"][i], charts.ORANGE),
    ]
    if results.plan and results.study.control.battery_schedule:
        traces.append(charts.line("Schedule", x, results.plan.schedule_mw[:, i], charts.INK))
    return charts.figure(traces, results.period_axis, "Power taken in (MW)")


def _on_charge_axis(traces: list[charts.Trace], reached: np.ndarray, y: str) -> Figure:
    low, high = charts.values(reached)
    shade = {"type": "rect", "x0": low, "x1": high, "y0": 0, "y1": 1, "yref": "paper", "layer": "below"}
    shade |= {"fillcolor": charts.SKY, "opacity": 0.22, "line": {"width": 1, "color": charts.BLUE}}
    top = 1.1 * max(max(trace["y"]) for trace in traces) or 1
    return charts.figure(traces, "Charge (MWh)", {"title": y, "range": [0, top]}, shapes=[shade])


def _speed_curves(results: Results, reached: np.ndarray, i: int) -> Figure:
    fleet = results.problem.fleet
    edges = fleet.levels[i].repeat(2)[1:-1]
    traces = [
        charts.line("Charging", edges, fleet.power_mw[0, i].repeat(2), charts.BLUE, dash="solid"),
        charts.line("Discharging", edges, fleet.power_mw[1, i].repeat(2), charts.ORANGE, dash="dash"),
    ]
    return _on_charge_axis(traces, reached[i], "Power limit (MW)")


def _energy_curves(results: Results, reached: np.ndarray, i: int) -> Figure:
    fleet = results.problem.fleet
    taken_in, delivered = fleet.taken_in(fleet.levels)[i], fleet.delivered(fleet.levels)[i]
    traces = [
        charts.line("Taken in", fleet.levels[i], taken_in - taken_in[0], charts.BLUE, dash="solid"),
        charts.line("Given back", fleet.levels[i], delivered - delivered[0], charts.ORANGE, dash="dash"),
    ]
    return _on_charge_axis(traces, reached[i], "Electrical energy (MWh)")


def _table(results: Results, by_battery: dict[str, np.ndarray], reached: np.ndarray) -> Table:
    fleet, units = results.problem.fleet, results.study.batteries
    columns = {
        "Battery": [battery.name for battery in units],
        "Bus": [battery.bus for battery in units],
        "Empty (MWh)": fleet.levels[:, 0],
        "Lowest (MWh)": reached[:, 0].round(6),
        "Initial (MWh)": fleet.initial[:, 0],
        "Highest (MWh)": reached[:, 1],
        "Full (MWh)": fleet.levels[:, -1],
        "Most charging (MW)": by_battery["most_charge_mw"].max(axis=1),
        "Most discharging (MW)": by_battery["most_discharge_mw"].max(axis=1),
    }
    return Table("Batteries", pd.DataFrame(columns), "Every period is in battery_range.parquet.", folded=True)
