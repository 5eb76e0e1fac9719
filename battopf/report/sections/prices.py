"""Prices by bus, and what more capacity would save."""

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Chart, Section, Table
from battopf.report.results import Results
from battopf.report.wording import money, number

_KINDS = {"line_mw": ("Line", "MW"), "battery_mwh": ("Battery", "MWh"), "battery_mw": ("Battery", "MW")}
_MOST_BARS = 12
_NEGLIGIBLE = 1e-6


def prices(results: Results) -> Section | None:
    table = results.table("prices") if results.summary["certified"] else None
    if table is None or table.empty:
        return None
    by_bus = table.pivot(index="bus", columns="period", values="price")
    low, high = number(round(table["price"].min(), 4)), number(round(table["price"].max(), 4))
    lead = f"One more MWh of load costs {low if low == high else f'from {low} to {high}, by bus and period'}."
    savings = _savings(results)
    if savings.empty:
        lead += " No more capacity of any line or battery would lower the cost."
    else:
        best = savings.iloc[0]
        lead += (
            f" The largest saving, {money(best['saving'])}, comes from one more {best['unit']} of "
            f"{best['name']}."
        )
    blocks = [_spread(results, by_bus), _savings_chart(savings), _savings_table(savings), _buses(by_bus)]
    return Section("Prices", lead, blocks)


def _spread(results: Results, by_bus: pd.DataFrame) -> Chart:
    x = by_bus.columns.to_numpy()
    traces = [
        *charts.band("All buses", x, by_bus.min(), by_bus.max(), charts.BLUE),
        charts.line("Median bus", x, by_bus.median(), charts.BLUE),
    ]
    axis = {"title": "Price (currency/MWh)", "rangemode": "tozero"}
    # On a large grid, buses taken evenly through the order of price show the whole spread.
    ranked = by_bus.iloc[np.argsort(-by_bus.mean(axis=1).to_numpy(), kind="stable")]
    shown = ranked.iloc[
        np.linspace(0, len(ranked) - 1, min(len(ranked), results.most_elements, 30), dtype=int)
    ]
    cells = charts.heatmap(
        [f"Bus {bus}" for bus in shown.index], results.period_axis, shown.to_numpy(), "currency/MWh"
    )
    views = [
        ("Range", charts.figure(traces, results.period_axis, axis)),
        ("By bus" if len(shown) == len(ranked) else f"{len(shown)} buses, dear to cheap", cells),
    ]
    return Chart(
        "Prices", views, "Prices part where a limit binds. All are in prices.parquet.", menu="Prices"
    )


def _savings(results: Results) -> pd.DataFrame:
    savings = results.table("savings")
    savings = savings[savings["saving"] > _NEGLIGIBLE].sort_values("saving", ascending=False, kind="stable")
    kinds = [_KINDS[kind] for kind in savings["kind"]]
    names = [
        f"{kind.lower()} {element}" for (kind, _), element in zip(kinds, savings["element"], strict=True)
    ]
    return savings.assign(name=names, unit=[unit for _, unit in kinds])


def _savings_chart(savings: pd.DataFrame) -> Chart | None:
    best = savings.head(_MOST_BARS)
    if best.empty:
        return None
    names = [f"+1 {unit} {name}" for unit, name in zip(best["unit"], best["name"], strict=True)]
    trace = charts.sideways("Saving", names, best["saving"], charts.GREEN)
    note = "Each is a rate at the margin, with all else unchanged: a large addition may save less per unit."
    return Chart(
        "What more capacity would save", charts.ranking([trace], "Saving over the horizon (currency)"), note
    )


def _savings_table(savings: pd.DataFrame) -> Table:
    columns = {"name": "Element", "unit": "One more", "saving": "Saving over the horizon (currency)"}
    return Table("Savings", savings[list(columns)].rename(columns=columns), folded=True)


def _buses(by_bus: pd.DataFrame) -> Table:
    table = pd.DataFrame(
        {
            "Mean (currency/MWh)": by_bus.mean(axis=1),
            "Lowest (currency/MWh)": by_bus.min(axis=1),
            "Highest (currency/MWh)": by_bus.max(axis=1),
        }
    )
    ranked = table.sort_values("Mean (currency/MWh)", ascending=False, kind="stable")
    return Table("Prices by bus", ranked.rename_axis("Bus").reset_index(), folded=True)
