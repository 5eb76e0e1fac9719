"""What the plan fixes at time zero: generation, curtailment and transfers."""

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Chart, Figure, Section, Table
from battopf.report.results import Results
from battopf.report.wording import number
from battopf.validate.model.demand import inline_series
from battopf.validate.model.families import TOLERANCE
from battopf.validate.model.plan import Plan

_MOST_ROWS = 20
_MOST_BARS = 12
_MOST_CURVES = 5


def dispatch(results: Results) -> Section | None:
    if not (plan := results.plan):
        return None
    problem = results.problem
    lead = (
        "If the forecast comes true, generators supply "
        f"{number(problem.hours * plan.output_mw.sum())} MWh of the "
        f"{number(problem.hours * problem.demand_mw.sum())} MWh demanded."
    )
    if results.study.control.curtailment:
        withheld_mwh = round(problem.hours * plan.curtailed_mw.sum(), 3)
        lead += (
            f" The plan curtails {number(withheld_mwh)} MWh of {results.farm_kinds}."
            if withheld_mwh
            else f" No {results.farm_kinds} is curtailed."
        )
    parts = (_supply, _outputs, _changes, _ramps, _curtailment, _transfers, _data_by_period, _generators)
    return Section("Dispatch", lead, [part(results, plan) for part in parts], results.scale_notice)


def _supply(results: Results, plan: Plan) -> Chart:
    problem, x = results.problem, results.periods
    parts = [
        ("Generators", plan.output_mw.sum(axis=1), charts.GREY),
        (results.farm_kinds.capitalize(), (problem.forecast_mw - plan.curtailed_mw).sum(axis=1), charts.SKY),
        ("Batteries", -plan.schedule_mw.sum(axis=1), charts.GREEN),
    ]
    traces = [charts.bars(name, x, mw, colour) for name, mw, colour in parts if mw.any()]
    demand = charts.line("Demand", x, problem.demand_mw.sum(axis=1), charts.INK)
    note = "Batteries below zero are charging." if plan.schedule_mw.any() else ""
    if results.study.load.error:
        error_mw = results.validation["scale"] * problem.load_error_mw
        demand = charts.with_intervals(demand, "y", demand["y"] - error_mw, demand["y"] + error_mw)
        note += " The whiskers are the load error that the plan withstands."
    return Chart(
        "Supply and demand", charts.figure([*traces, demand], results.period_axis, "Power (MW)"), note
    )


def _outputs(results: Results, plan: Plan) -> Chart:
    output_mw = plan.output_mw.T
    if len(output_mw) <= len(charts.PALETTE):
        traces = charts.stacked(
            results.generator_names(np.arange(len(output_mw))), results.periods, output_mw
        )
        return Chart("Output by generator", charts.figure(traces, results.period_axis, "Output (MW)"))
    shown = results.top(np.ptp(output_mw, axis=1) + 1e-3 * output_mw.mean(axis=1), _MOST_ROWS)
    note = f"The {len(shown)} of {len(output_mw):,} whose output varies most. All are in dispatch.parquet."
    view = charts.heatmap(results.generator_names(shown), results.period_axis, output_mw[shown], "MW")
    return Chart("Output by generator", view, note if len(shown) < len(output_mw) else "")


def _change_mwh(results: Results, plan: Plan) -> np.ndarray | None:
    if not (results.nominal_plan and results.uncertain):
        return None
    return results.problem.hours * (plan.output_mw - results.nominal_plan.output_mw).sum(axis=0)


def _changes(results: Results, plan: Plan) -> Chart | None:
    change = _change_mwh(results, plan)
    if change is None or not (np.abs(change) > 0.01).any():
        return None
    shown = results.top(np.abs(change), min(_MOST_BARS, int((np.abs(change) > 0.01).sum())))
    shown = shown[np.argsort(-change[shown])]
    trace = charts.sideways("Change", results.generator_names(shown), change[shown], charts.ROBUST)
    view = charts.ranking([trace], "Change in energy (MWh)")
    note = "The generators that differ most from the non-robust plan, over the horizon."
    return Chart("What robustness moves", view, note)


def _ramps(results: Results, plan: Plan) -> Chart | None:
    problem = results.problem
    limited = np.flatnonzero((np.isfinite(problem.ramp_limits_mw) & (problem.ramp_limits_mw > 0)).any(axis=0))
    if not len(limited) or len(results.periods) == 1:
        return None
    change_mw = np.diff(plan.output_mw, axis=0, prepend=problem.initial_mw[None])[:, limited].T
    limit_mw = np.where(change_mw > 0, *plan.commitment.ramp_limits_mw[:, :, limited].swapaxes(1, 2))
    used = 100 * np.abs(change_mw) / np.maximum(limit_mw, TOLERANCE)
    shown = results.top(np.nanmax(used, axis=1), _MOST_ROWS)
    view = charts.heatmap(
        results.generator_names(limited[shown]), results.period_axis, used[shown], "% of ramp limit"
    )
    note = "The planned change into each period. What is left is room for a generator's share of the errors."
    note += " A start or a stop counts as none." * results.study.control.commitment
    return Chart("Ramps", view, note)


def _curtailment(results: Results, plan: Plan) -> Chart | None:
    curtailed = np.flatnonzero((plan.curtailed_mw > TOLERANCE).any(axis=0))
    if not len(curtailed):
        return None
    names = [results.problem.sources[j] for j in curtailed]
    traces = charts.stacked(names, results.periods, plan.curtailed_mw.T[curtailed])
    axis = f"{results.farm_kinds.capitalize()} withheld (MW)"
    return Chart("Curtailment", charts.figure(traces, results.period_axis, axis, showlegend=True))


def _transfers(results: Results, plan: Plan) -> Chart | None:
    names = [f"DC {row.dcline}: {row.from_bus} to {row.to_bus}" for row in results.case.dclines.itertuples()]
    if not names:
        return None
    traces = charts.stacked(names, results.periods, plan.sent_mw.T)
    return Chart("DC lines", charts.figure(traces, results.period_axis, "Sent (MW)", showlegend=True))


def _data_by_period(results: Results, _: Plan) -> Chart:
    study, minimum = results.study, results.study.generators.minimum_mw
    views = []
    for title, kind, unit, stated in [
        ("Load by area", "Area", "MW", study.load.by_area_mw),
        ("Load by bus", "Bus", "MW", study.load.by_bus_mw),
        ("Available capacity", "Gen", "MW", study.generators.available_mw),
        ("Minimum output", "Gen", "MW", {} if isinstance(minimum, str) else minimum),
        ("Generators' prices", "Gen", "currency/MWh", study.generators.cost_per_mwh),
        ("Cost multipliers", "Gen", "× cost", study.generators.cost_scale),
    ]:
        if series := inline_series(stated, len(results.periods)):
            names, cells = [f"{kind} {key}" for key in series], np.array(list(series.values()))
            views.append((title, _series(results, names, cells, unit)))
    note = f"As the study gives them, before load.scale. At most the {_MOST_ROWS} that vary most."
    return Chart("Data by period", views, note, menu="Series")


def _series(results: Results, names: list[str], cells: np.ndarray, unit: str) -> Figure:
    if len(names) > _MOST_CURVES:
        shown = results.top(np.ptp(cells, axis=1), _MOST_ROWS)
        return charts.heatmap([names[i] for i in shown], results.period_axis, cells[shown], unit)
    curves = zip(names, cells, charts.PALETTE, strict=False)
    traces = [charts.line(name, results.periods, row, colour) for name, row, colour in curves]
    return charts.figure(traces, results.period_axis, {"title": unit, "rangemode": "tozero"}, showlegend=True)


def _generators(results: Results, plan: Plan) -> Table:
    problem = results.problem
    table = pd.DataFrame(
        {
            "Generator": results.case.generators["generator"],
            "Bus": results.case.generators["bus"],
            "Energy (MWh)": problem.hours * plan.output_mw.sum(axis=0),
            "Lowest output (MW)": plan.output_mw.min(axis=0),
            "Highest output (MW)": plan.output_mw.max(axis=0),
            "Capacity (MW)": problem.output_limits_mw[1].max(axis=0),
        }
    )
    if (change := _change_mwh(results, plan)) is not None:
        table["Change from non-robust (MWh)"] = change.round(6)
    if np.isfinite(problem.ramp_limits_mw).any():
        table["Ramp up (MW per period)"], table["Ramp down (MW per period)"] = problem.ramp_limits_mw
    note = "Each generator's output in each period is in dispatch.parquet."
    return Table(
        "Generators", table.sort_values("Energy (MWh)", ascending=False, kind="stable"), note, folded=True
    )
