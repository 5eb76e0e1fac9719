"""Prices by bus, and what more capacity would save."""

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Section, Table
from battopf.report.results import Results
from battopf.report.wording import number

_KINDS = {"line_mw": ("Line", "MW"), "battery_mwh": ("Battery", "MWh"), "battery_mw": ("Battery", "MW")}
_MOST_BARS = 12
_MANY_BUSES = 20
_NEGLIGIBLE = 1e-6
_UPPER_ESTIMATES = (
    "Over the horizon, at the margin (the solver's duals). They are upper estimates: where several limits "
    "bind together, easing one alone may save less, or nothing."
)


def prices(results: Results) -> Section | None:
    table = results.table("prices") if results.summary["certified"] else None
    if table is None or table.empty:
        return None
    by_bus = table.pivot(index="bus", columns="period", values="price")
    low, high = number(round(table["price"].min(), 4)), number(round(table["price"].max(), 4))
    lead = f"One more MWh of load costs {low if low == high else f'from {low} to {high}, by bus and period'}."
    if results.solve["binaries"]:
        lead += " The plan's yes-or-no choices, such as when a battery charges, are held fixed."
    savings = _savings(results)
    if savings.empty:
        lead += " At the margin, no more capacity of any line or battery would lower the cost."
    else:
        best = savings.iloc[0]
        lead += (
            f" One more {best['unit']} of {best['kind'].lower()} {best['element']} would save most: "
            f"up to {number(best['saving'])} over the horizon."
        )
    blocks: Blocks = [
        _spread(results, by_bus),
        _savings_chart(savings),
        _savings_table(savings),
        _buses(by_bus),
    ]
    return Section("Prices", lead, blocks)


def _spread(results: Results, by_bus: pd.DataFrame) -> Chart:
    x = by_bus.columns.to_numpy()
    middle = charts.band("Nine in ten", x, by_bus.quantile(0.05), by_bus.quantile(0.95), charts.BLUE)
    traces = [
        *charts.band("All buses", x, by_bus.min(), by_bus.max(), charts.SKY),
        *(middle if len(by_bus) >= _MANY_BUSES else ()),
        charts.line("Median bus", x, by_bus.median(), charts.BLUE),
    ]
    axis = {"title": "Price (currency/MWh)", "rangemode": "tozero"}
    # On a large grid, buses taken evenly through the order of price show the whole spread.
    ranked = by_bus.iloc[np.argsort(-by_bus.mean(axis=1).to_numpy(), kind="stable")]
    shown = ranked.iloc[
        np.linspace(0, len(ranked) - 1, min(len(ranked), results.most_elements, _MANY_BUSES), dtype=int)
    ]
    cells = charts.heatmap(
        [f"Bus {bus}" for bus in shown.index], results.period_axis, shown.to_numpy(), "currency/MWh"
    )
    views = [
        ("Range", charts.figure(traces, results.period_axis, axis)),
        ("By bus" if len(shown) == len(ranked) else f"{len(shown)} buses, dear to cheap", cells),
    ]
    return Chart(
        "Prices",
        views,
        "Within an island, prices differ between buses when a line is at its limit.",
        menu="View",
    )


def _savings(results: Results) -> pd.DataFrame:
    savings = results.table("savings")
    savings = savings[savings["saving"] > _NEGLIGIBLE].sort_values("saving", ascending=False, kind="stable")
    kinds = [_KINDS[kind] for kind in savings["kind"]]
    return savings.assign(kind=[kind for kind, _ in kinds], unit=[unit for _, unit in kinds])


def _savings_chart(savings: pd.DataFrame) -> Chart | None:
    best = savings.head(_MOST_BARS)
    if best.empty:
        return None
    names = [
        row.element.replace("(branch ", "(#") if row.kind == "Line" else f"{row.element} ({row.unit})"
        for row in best.itertuples()
    ]
    traces = []
    for kind, title, colour in [
        ("Line", "Line, +1 MW", charts.BLUE),
        ("Battery", "Battery, +1 MW or MWh", charts.GREEN),
    ]:
        if (chosen := best["kind"] == kind).any():
            traces.append(charts.sideways(title, names, best["saving"].where(chosen), colour))
    view = charts.ranking(traces, "Saving (currency)", showlegend=True)
    return Chart("What more capacity would save", view, _UPPER_ESTIMATES)


def _savings_table(savings: pd.DataFrame) -> Table:
    columns = {"kind": "Kind", "element": "Element", "unit": "One more", "saving": "Saves up to (currency)"}
    return Table("Savings", savings[list(columns)].rename(columns=columns), _UPPER_ESTIMATES, folded=True)


def _buses(by_bus: pd.DataFrame) -> Table:
    table = pd.DataFrame(
        {
            "Mean (currency/MWh)": by_bus.mean(axis=1),
            "Lowest (currency/MWh)": by_bus.min(axis=1),
            "Highest (currency/MWh)": by_bus.max(axis=1),
        }
    )
    ranked = table.sort_values("Mean (currency/MWh)", ascending=False, kind="stable")
    return Table(
        "Prices by bus", ranked.rename_axis("Bus").reset_index(), "All are in prices.parquet.", folded=True
    )
