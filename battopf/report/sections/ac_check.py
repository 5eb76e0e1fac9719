"""The plan in an AC power flow, beside the DC figures."""

from typing import Any

import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Section, Table
from battopf.report.results import Results
from battopf.report.wording import counted, number, percent

_METHOD = (
    "Generators hold their voltages within their reactive limits, and share the losses by their output. "
    "Taps and shunts stay as in the case. Farms, batteries and DC lines give no reactive power."
)


def ac_check(results: Results) -> Section | None:
    if not results.plan or not (figures := results.validation.get("ac")):
        return None
    flows, lines = results.table("ac_flows"), results.table("ac_lines")
    blocks: Blocks = [
        _by_period(results, flows) if figures["converged"] else None,
        _lines(lines),
        _flows(flows),
    ]
    return Section("AC check", _lead(figures), blocks, results.scale_notice)


def _lead(figures: dict[str, Any]) -> str:
    count, solved = figures["power_flows"], figures["converged"]
    sentences = [f"{solved:,} of {counted(count, 'AC power flow')} converged."]
    if solved < count:
        sentences.append("One that does not may mean that the grid cannot hold its voltages with this plan.")
    if solved:
        sentences.append(
            f"Losses, which the DC plan leaves out, reach {number(figures['highest_losses_mw'])} MW. "
            f"Voltages are {figures['lowest_voltage_pu']:.3f} to {figures['highest_voltage_pu']:.3f} pu, "
            f"and leave their limits in {counted(figures['with_voltages_out_of_range'], 'power flow')}."
        )
    if figures["highest_ac_loading"] is not None:
        sentences.append(
            f"The highest loading is {percent(figures['highest_ac_loading'])} in MVA, against "
            f"{percent(figures['highest_dc_loading'])} in the DC model."
        )
    return " ".join([*sentences, "This check has no bearing on the verdict."])


def _by_period(results: Results, flows: pd.DataFrame) -> Chart:
    by_period, x = flows.groupby("period"), results.periods

    def view(unit: str, *series: tuple[str, pd.Series, str]) -> dict[str, Any]:
        traces = [charts.line(name, x, values.astype(float), colour) for name, values, colour in series]
        return charts.figure(traces, results.period_axis, unit, showlegend=True)

    loading = view(
        "Highest loading (% of rating)",
        ("AC, in MVA", 100 * by_period["ac_loading"].max(), charts.ORANGE),
        ("DC, in MW", 100 * by_period["dc_loading"].max(), charts.BLUE),
    )
    voltages = view(
        "Voltage (pu)",
        ("Highest", by_period["highest_voltage_pu"].max(), charts.ORANGE),
        ("Lowest", by_period["lowest_voltage_pu"].min(), charts.BLUE),
    )
    losses = view("Losses (MW)", ("Highest", by_period["losses_mw"].max(), charts.ORANGE))
    views = [("Loading", loading)] * bool(flows["ac_loading"].notna().any())
    views += [("Voltages", voltages), ("Losses", losses)]
    return Chart("AC figures by period", views, _METHOD, menu="Figure", wide=True)


def _errors(rows: pd.DataFrame) -> list[str]:
    return [f"Worst for branch {branch}" if branch else "As forecast" for branch in rows["worst_for"]]


def _lines(lines: pd.DataFrame) -> Table:
    worst = lines.sort_values("ac_loading", ascending=False, kind="stable").drop_duplicates("branch")
    columns = {
        "Branch": worst["branch"],
        "From bus": worst["from_bus"],
        "To bus": worst["to_bus"],
        "Period": worst["period"],
        "Errors": _errors(worst),
        "Rating (MVA)": worst["rate_mva"],
        "DC (MW)": worst["dc_mw"],
        "AC (MW)": worst["ac_mw"],
        "AC (MVA)": worst["ac_mva"],
        "DC (%)": 100 * worst["dc_loading"],
        "AC (%)": 100 * worst["ac_loading"],
    }
    note = "Each where its AC loading is highest. MW are at the from end, and MVA at the more loaded end."
    return Table("Most loaded lines, DC and AC", pd.DataFrame(columns), note)


def _flows(flows: pd.DataFrame) -> Table:
    columns = {
        "Period": flows["period"],
        "Errors": _errors(flows),
        "Converged": flows["converged"],
        "Losses (MW)": flows["losses_mw"],
        "Lowest voltage (pu)": flows["lowest_voltage_pu"],
        "Highest voltage (pu)": flows["highest_voltage_pu"],
        "Buses out of range": flows["buses_out_of_range"].astype(float),
        "DC loading (%)": 100 * flows["dc_loading"],
        "AC loading (%)": 100 * flows["ac_loading"],
        "Branches over rating": flows["overloaded_branches"].astype(float),
    }
    return Table("AC power flows", pd.DataFrame(columns), "All are in ac_flows.parquet.", folded=True)
