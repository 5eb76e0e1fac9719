"""Which units run and when, which of them run only for robustness, and what starts cost."""

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Chart, Section, Table
from battopf.report.results import Results
from battopf.report.wording import counted, money, number
from battopf.validate.model.commitment import Commitment

_MOST_ROWS = 40


def commitment(results: Results) -> Section | None:
    if not (results.study.control.commitment and results.plan):
        return None
    own = results.plan.commitment
    other = results.nominal_plan.commitment if results.nominal_plan and results.uncertain else None
    blocks = [_who_is_on(results, own, other), _capacity(results, own, other), _units(results, own, other)]
    lead = _starts(own) + (_beyond(results, own.on, other.on) if other else "")
    return Section("Commitment", lead, blocks, results.scale_notice)


def _starts(own: Commitment) -> str:
    fewest, most = own.on.sum(axis=1).min(), own.on.sum(axis=1).max()
    running = f"{fewest:,} to {most:,}" if fewest < most else f"{most:,}"
    fleet = counted(own.on.shape[1], "generator")
    starts, stops = _switches(own, of_starts=True), _switches(own, of_starts=False)
    return f"The plan runs {running} of {fleet}. It has {starts}, and {stops}."


def _switches(own: Commitment, of_starts: bool) -> str:
    count, cost = sum(each.is_start == of_starts for each in own.switches), own.costs(of_starts).sum()
    price = f" at a cost of {money(cost)}" if cost else " at no cost" * bool(count)
    return counted(count, "start" if of_starts else "stop") + price


def _beyond(results: Results, on: np.ndarray, other_on: np.ndarray) -> str:
    if not (more := on & ~other_on).any():
        return " Robustness keeps no generator on beyond the non-robust plan."
    hours, fewer = results.problem.hours, other_on & ~on
    text = (
        f" Robustness keeps {counted(int(more.any(axis=0).sum()), 'generator')} on when the non-robust plan "
        f"does not, for {number(hours * more.sum())} h in all."
    )
    if fewer.any():
        text += (
            f" The reverse holds for {int(fewer.any(axis=0).sum()):,}, for {number(hours * fewer.sum())} h."
        )
    return text


def _who_is_on(results: Results, own: Commitment, other: Commitment | None) -> Chart:
    other_on = other.on if other else own.on
    states = np.where(own.on, np.where(other_on, 1, 2), np.where(other_on, 3, 0))
    legend = {
        "Off": charts.PALE,
        "On": charts.ROBUST,
        "On only in this plan": charts.ORANGE,
        "On only in the non-robust plan": charts.NON_ROBUST,
    }
    # The largest of those that switch or differ come first. Then the steady ones fill the room that is left.
    sizes_mw = np.minimum(results.problem.output_limits_mw[1].max(axis=0), 1e9)
    is_telling = (np.ptp(states, axis=0) > 0) | (states > 1).any(axis=0)
    shown = results.top(sizes_mw + 2e9 * is_telling + 1e9 * own.on.any(axis=0), _MOST_ROWS)
    view = charts.state_map(results.generator_names(shown), results.period_axis, states.T[shown], legend)
    note = f"{len(shown)} of {len(sizes_mw):,}, first those that switch. All are in commitment.parquet."
    return Chart("Who is on", view, note if len(shown) < len(sizes_mw) else "")


def _capacity(results: Results, own: Commitment, other: Commitment | None) -> Chart | None:
    assert results.plan
    (least_mw, most_mw), x = own.output_limits_mw.sum(axis=2), results.periods
    if not np.isfinite([least_mw, most_mw]).all():
        return None
    traces = [
        *charts.band("Range of the units on", x, least_mw, most_mw, charts.ROBUST),
        charts.line("Planned output", x, results.plan.output_mw.sum(axis=1), charts.INK),
    ]
    if other:
        other_mw = other.output_limits_mw[1].sum(axis=1)
        traces.append(charts.line("Capacity on, non-robust", x, other_mw, charts.NON_ROBUST, dash="dot"))
    note = "From the sum of their minimum outputs to the sum of their maxima."
    return Chart("Capacity on line", charts.figure(traces, results.period_axis, "Power (MW)"), note)


def _units(results: Results, own: Commitment, other: Commitment | None) -> Table:
    generators, hours = results.case.generators, results.problem.hours
    table = pd.DataFrame({"Generator": generators["generator"], "Bus": generators["bus"]})
    table["Hours on"] = hours * own.on.sum(axis=0)
    if other:
        table["Hours on only in this plan"] = hours * (own.on & ~other.on).sum(axis=0)
    for name, is_start in (("Start", True), ("Stop", False)):
        made = [each for each in own.switches if each.is_start == is_start]
        at = np.array([each.generator for each in made], int)
        table[f"{name}s"] = np.bincount(at, minlength=len(table))
        table[f"{name} cost"] = np.bincount(at, list(map(own.cost, made)), len(table))
    order = [name for name in ("Hours on only in this plan", "Start cost", "Hours on") if name in table]
    return Table("Units", table.sort_values(order, ascending=False, kind="stable"), folded=len(table) > 10)
