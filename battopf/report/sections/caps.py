"""Which farms are capped, when, for which line, and what that spills."""

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Section, Table
from battopf.report.results import Results
from battopf.report.wording import counted, number, percent

_MOST_ROWS = 32
_GUARDS = (
    "The line is the one that would be most overloaded if this farm alone lost its cap. With none, the cap "
    "saves reserve or is the farm's export limit. Every period is in cap_effects.parquet."
)


def caps(results: Results) -> Section | None:
    if not results.plan or not (
        results.study.control.output_caps or np.isfinite(results.problem.caps_mw).any()
    ):
        return None
    effects = results.table("cap_effects")
    if effects.empty:
        return Section("Output caps", f"No cap holds a farm back anywhere in {results.the_set}.", [])
    farms = _by_farm(results, effects)
    blocks: Blocks = [
        _lost(results, effects, list(farms["Farm"])),
        _by_period(results, list(farms["Farm"])),
        Table("Capped farms", farms, _GUARDS),
    ]
    return Section("Output caps", _lead(results, len(farms)), blocks, results.scale_notice)


def _lead(results: Results, count: int) -> str:
    farms = len(results.study.farms)
    lead = "A capped farm delivers no more than its cap, whatever the wind."
    lead += f" Caps hold back {count} of {counted(farms, 'farm')}."
    whole_mw, kept_mw = (
        each.errors.reach[0, :, :farms].sum() for each in (results.uncapped, results.problem)
    )
    if whole_mw and not results.scaled:
        lead += f" They leave {percent(kept_mw / whole_mw)} of the set's surplus uncapped."
    if results.checked and (replay := results.checked["held_out"]):
        spilled_mwh, forecast_mwh = (
            replay["mean_spilled_mwh"],
            results.problem.hours * results.problem.wind_mw.sum(),
        )
        lead += f" On held-out history they spill {number(spilled_mwh, 3)} MWh on average"
        lead += f", {percent(spilled_mwh / forecast_mwh)} of the forecast." if forecast_mwh else "."
    if results.study.control.output_caps:
        price = results.solve["cap_price_per_mwh"]
        worth = (
            "their expected spill at the price of the energy that it would replace"
            if price is None
            else f"headroom at {number(price, 3)} per MWh"
        )
        lead += (
            f" They were chosen by a local search that values {worth}. That is no part of the cost, "
            "and other caps may give a cheaper plan."
        )
    return lead


def _by_farm(results: Results, effects: pd.DataFrame) -> pd.DataFrame:
    branches, rows = results.case.branches.set_index("branch"), []
    for farm, own in effects.groupby("farm", sort=False):
        branch = own["branch"].iloc[own["overload_mw"].argmax()]
        rows.append(
            {
                "Farm": farm,
                "Periods capped": float(len(own)),
                "First": results.when(own["period"].min()),
                "Last": results.when(own["period"].max()),
                "Headroom lost (MWh)": results.problem.hours * (own["highest_mw"] - own["cap_mw"]).sum(),
                "Mean spill on held-out history (MWh)": own["held_out_spill_mwh"].sum(min_count=1),
                "For line": ""
                if pd.isna(branch)
                else f"{branches.from_bus[branch]}-{branches.to_bus[branch]} (#{branch})",
            }
        )
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    return table.sort_values("Headroom lost (MWh)", ascending=False, kind="stable")


def _lost(results: Results, effects: pd.DataFrame, names: list[str]) -> Chart:
    lost = effects.assign(lost=effects["highest_mw"] - effects["cap_mw"]).pivot(
        index="farm", columns="period", values="lost"
    )
    shown = names[: min(_MOST_ROWS, results.most_elements)]
    cells = lost.reindex(index=shown, columns=results.periods).fillna(0).to_numpy()
    return Chart(
        "Headroom lost",
        charts.heatmap(shown, results.period_axis, cells, "MW"),
        "How far each cap lies below the farm's highest output in the set.",
    )


def _by_period(results: Results, names: list[str]) -> Chart:
    problem, x, views = results.uncapped, results.periods, []
    for name in names[: results.most_elements]:
        j = problem.sources.index(name)
        forecast_mw, (up_mw, down_mw) = (
            problem.wind_mw[:, j],
            results.validation["scale"] * problem.errors.reach[:, :, j],
        )
        traces = [
            *charts.band("Set", x, forecast_mw - down_mw, forecast_mw + up_mw, charts.SKY),
            charts.line("Forecast", x, forecast_mw, charts.BLUE),
            charts.line("Cap", x, results.problem.caps_mw[:, j], charts.RED),
        ]
        views.append(
            (
                name,
                charts.figure(traces, results.period_axis, {"title": "Output (MW)", "rangemode": "tozero"}),
            )
        )
    return Chart("Cap and forecast", views, menu="Capped farm")
