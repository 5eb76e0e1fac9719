"""Who answers the errors."""

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Figure, Section, Table
from battopf.report.results import Results
from battopf.report.wording import listed, percent

_POLICIES = {
    "aggregate": "Each takes one share of the summed error of the farms that it responds to.",
    "general": "Each takes a separate share of each farm's error.",
    "local": "Each battery answers only the farms at its own bus.",
}
_NEGLIGIBLE = 1e-7
_MOST_ROWS = 32
_MOST_CELLS = 100_000


def shares(results: Results) -> Section | None:
    if not (plan := results.plan) or not results.uncertain:
        return None
    by_source = np.concatenate([plan.battery_shares, plan.generator_shares], axis=1)
    names = [battery.name for battery in results.study.batteries]
    names += [f"Gen {row.generator}, bus {row.bus}" for row in results.case.generators.itertuples()]
    # Where shares differ by source, each counts by how far its source can stray.
    width = results.problem.errors.reach.sum(axis=0)
    weights = width / np.maximum(width.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    overall = np.einsum("trs,ts->rt", by_source, weights)
    active = np.flatnonzero(overall.max(axis=1) > _NEGLIGIBLE)
    if not len(active):
        return None

    lead = f"When an error comes, {_responders(results)} absorb it in the shares planned here. "
    lead += _POLICIES[results.study.policy]
    if results.study.load.error:
        lead += " Each area's load error is shared like a farm's."
    if results.study.control.generators and results.study.batteries:
        by_generators = overall[len(results.study.batteries) :].sum() / overall.sum()
        lead += f" On average, generators take {percent(round(by_generators, 4))}."
    shown = active[results.top(overall[active].mean(axis=1), _MOST_ROWS)]
    shown_names = [names[i] for i in shown]
    views = [("All sources", _by_period(results, shown_names, overall[shown]))]
    differences = np.abs(by_source[:, shown] - overall[shown].T[:, :, None]) * (width[:, None, :] > 0)
    if differences.max() > _NEGLIGIBLE:
        room = _MOST_CELLS // overall[shown].size
        for j, source in enumerate(results.problem.sources[: min(room, results.most_elements)]):
            views.append((source, _by_period(results, shown_names, by_source[:, shown, j].T)))
    note = "Shares of different sources are weighted by how far each can stray." if len(views) > 1 else ""
    if len(shown) < len(active):
        note += f" The {len(shown)} largest of {len(active):,} responders."
    table = {
        "Responder": [names[i] for i in active],
        "Mean share (%)": 100 * overall[active].mean(axis=1),
        "Least (%)": 100 * overall[active].min(axis=1),
        "Most (%)": 100 * overall[active].max(axis=1),
    }
    ranked = pd.DataFrame(table).sort_values("Mean share (%)", ascending=False, kind="stable")
    chart = Chart("Shares of the error", views if len(views) > 1 else views[0][1], note, menu="Source")
    blocks: Blocks = [chart, _reserves(results), Table("Responders", ranked, folded=True)]
    return Section("Shares", lead, blocks, results.scale_notice)


def _responders(results: Results) -> str:
    kinds = {"batteries": results.study.batteries, "generators": results.study.control.generators}
    return listed([kind for kind, present in kinds.items() if present])


def _by_period(results: Results, names: list[str], fractions: np.ndarray) -> Figure:
    percents = (100 * fractions).round(4)
    if len(names) > len(charts.PALETTE):
        return charts.heatmap(names, results.period_axis, percents, "% of the error")
    traces = charts.stacked(names, results.periods, percents)
    return charts.figure(traces, results.period_axis, "Share of the error (%)", showlegend=True)


def _reserves(results: Results) -> Chart:
    totals, traces = results.table("totals"), []
    for kind, colour in [("generators", charts.GREY), ("batteries", charts.GREEN)]:
        up, down = totals[f"{kind}_up_mw"].to_numpy(), totals[f"{kind}_down_mw"].to_numpy()
        if up.any() or down.any():
            traces += charts.band(kind.capitalize(), results.periods, -down, up, colour)
    view = charts.figure(traces, results.period_axis, "Response (MW)", barmode="overlay", showlegend=True)
    return Chart(
        "Reserve that the shares hold",
        view,
        "The most that each kind may have to add (above zero) or absorb (below).",
    )
