"""The page that compares the combinations of a sweep."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Link, Section, Table, Tile, Verdict
from battopf.report.page import render_page
from battopf.report.wording import RIVALS, counted, cut_short, listed, money, percent, percent_at_least

Point = dict[str, Any]

_MOST_BARS = 60


def sweep_page(name: str, points: list[Point]) -> str:
    points = [point | {"number": number} for number, point in enumerate(points, 1)]
    frontier = _frontier(points)
    pictures: Blocks = [frontier, _by_combination(points)]
    lead = (
        "Risk is the share of held-out windows of wind history in which a plan breaks a limit. "
        if frontier
        else ""
    )
    sections = [
        Section(
            "Cost against risk" if frontier else "Cost", lead + "Numbers are those of the table.", pictures
        ),
        Section("Every combination", "Each status links to that combination's report.", [_table(points)]),
    ]
    return render_page(name, _verdict(points), sections, counted(len(points), "combination"))


def _settings(point: Point) -> list[str]:
    return [f"{key}: {value}" for key, value in point["settings"].items()]


def _label(point: Point) -> str:
    return f"No. {point['number']}, with {listed(_settings(point))}"


def _verdict(points: list[Point]) -> Verdict:
    certified = [point for point in points if point["certified"]]
    infeasible = [str(point["number"]) for point in points if point["status"] == "infeasible"]
    tiles, cautions = [], cut_short(sum(bool(point.get("cut_short")) for point in points), "combination")
    if certified:
        cheapest = min(certified, key=lambda point: (round(counted_cost(point), 2), point["risk"] or 0))
        on_history = cheapest.get("held_out_cost") is not None
        planned = f". On held-out history; {money(cheapest['cost'])} as planned" if on_history else ""
        tiles.append(Tile("Lowest cost", money(counted_cost(cheapest)), _label(cheapest) + planned))
    if rated := [point for point in certified if point["risk"] is not None]:
        safest = min(rated, key=lambda point: (point["risk"], counted_cost(point)))
        tiles.append(Tile("Lowest risk", percent(safest["risk"]), _label(safest)))
    elif certified:
        cautions.append("Risk is measured on held-out wind history, and these sets were not fitted to any.")
    which = f"No. {listed(infeasible)}" if 0 < len(infeasible) <= 12 else ""
    tiles.append(Tile("Infeasible", f"{len(infeasible)} of {len(points)}", which))
    if unsolved := len(points) - len(certified) - len(infeasible):
        cautions.append(f"{counted(unsolved, 'combination')} ended with neither a plan nor a proof of none.")
    if len({point["hours"] for point in points}) > 1:
        cautions.append("The horizons differ in length, so their costs and risks are not like for like.")
    return Verdict(
        "plain" if certified else "bad",
        "Sweep",
        f"Certified plans for {len(certified)} of {counted(len(points), 'combination')}",
        f"The sweep varies {listed(list(points[0]['settings']))}.",
        tiles,
        cautions,
    )


def counted_cost(point: Point) -> float:
    """Of the best certified plan, for the whole set or else a part of it. On history, if it has any."""
    on_history: float | None = point.get("held_out_cost")
    return point["cost" if point["certified"] else "cost_at_max_scale"] if on_history is None else on_history


def _frontier(points: list[Point]) -> Chart | None:
    rated = sorted((point for point in points if point["risk"] is not None), key=lambda point: point["risk"])
    if not rated:
        return None
    best = [point for point in rated if point["on_frontier"]]
    others = [point for point in rated if point["certified"] and not point["on_frontier"]]
    groups = [
        ("On the frontier", best, charts.BLUE, "circle"),
        ("Beaten by another", others, charts.GREY, "circle-open"),
        ("Infeasible", [point for point in rated if point["status"] == "infeasible"], charts.RED, "x"),
        ("Unsolved", [point for point in rated if point["status"] == "unsolved"], charts.ORANGE, "diamond"),
    ]
    traces = [_markers(*group) for group in groups if group[1]]
    risk = {"title": "Risk (% of held-out windows)", "rangemode": "tozero"}
    view = charts.figure(
        [*traces, _numbers(rated)], risk, "Mean cost on history (currency)", hovermode="closest", height=400
    )
    note = "Lower and further left is better. Costs count responses and spill. Whiskers are 95 % intervals."
    if not all(point["certified"] for point in rated):
        note += " A combination with no plan for its whole set stands at its plan for the largest part of it."
    return Chart("The frontier", view, note, wide=True)


def _markers(name: str, points: list[Point], colour: str, symbol: str) -> charts.Trace:
    costs = np.array([counted_cost(point) for point in points], dtype=float)
    trace = charts.line(name, [100 * point["risk"] for point in points], costs, colour)
    trace = charts.with_intervals(
        trace, "x", *(100 * np.array([point["risk_interval"] for point in points]).T)
    )
    trace["error_x"] |= {"color": "#c9d1d9", "width": 0}
    return trace | {
        "mode": "lines+markers" if points[0]["on_frontier"] else "markers",
        "showlegend": True,
        "marker": {"size": 11, "symbol": symbol, "color": colour},
        "text": ["<br>".join(map(charts.plain, _settings(point))) for point in points],
        "hovertemplate": "%{text}<br>cost %{y:,.2f}, risk %{x:.3~r} %<extra></extra>",
    }


def _numbers(points: list[Point]) -> charts.Trace:
    """Points that coincide share a label."""
    at: dict[tuple[float, float], list[str]] = defaultdict(list)
    for point in points:
        at[100 * point["risk"], round(counted_cost(point), 2)].append(str(point["number"]))
    x, y = zip(*at, strict=True)
    return charts.line("", x, y, charts.INK) | {
        "mode": "markers+text",
        "marker": {"size": 12, "opacity": 0},
        "text": [", ".join(numbers) for numbers in at.values()],
        "textposition": "top center",
        "cliponaxis": False,
        "hoverinfo": "skip",
        "showlegend": False,
    }


def _by_combination(points: list[Point]) -> Chart | None:
    """Every combination has a row here, also one with no plan to place on the frontier."""
    if len(points) > _MOST_BARS:
        return None
    lengths = [100 * (point.get("premium") or 0) for point in points]
    bars = charts.sideways(
        "Premium (%)", [f"No. {point['number']}" for point in points], lengths, charts.BLUE
    )
    bars |= {
        "text": [charts.plain(_outcome(point)) for point in points],
        "textposition": "outside",
        "constraintext": "none",
        "hovertext": ["<br>".join(map(charts.plain, _settings(point))) for point in points],
        "hoverinfo": "text",
    }
    axis = {"title": "Premium (%)", "range": [min(0, *lengths), 1.3 * max(0.01, *lengths)]}
    return Chart("What robustness costs", charts.ranking([bars], axis), _premium_note(points), wide=True)


def _outcome(point: Point) -> str:
    if point["certified"]:
        premium = point.get("premium")
        return "certified" if premium is None else percent(premium)
    held = "" if point["max_scale"] is None else f": holds {percent_at_least(point['max_scale'])} of the set"
    return f"{point['status']}{held}"


def _premium_note(points: list[Point]) -> str:
    rivals = [RIVALS[name] for name in RIVALS if any(point.get("premium_over") == name for point in points)]
    if not rivals:
        return ""
    note = f"The premium is over the {', or without one the '.join(rivals)}."
    on_history = " On held-out history it counts responses and spill."
    return note + on_history * any(point.get("held_out_cost") is not None for point in points)


def _percent(fraction: float | None) -> float | None:
    return None if fraction is None else 100 * fraction


def _table(points: list[Point]) -> Table:
    rows = [
        {
            "No.": point["number"],
            **point["settings"],
            "Status": Link(point["status"], f"{point['folder']}/report.html"),
            "Cost": point["cost"],
            "Cost on history": point.get("held_out_cost"),
            "Premium (%)": _percent(point.get("premium")),
            "As planned (%)": _percent(point.get("held_out_cost") and point.get("planned_premium")),
            "Coverage (%)": _percent(point["held_out_coverage"]),
            "Risk (%)": _percent(point["risk"]),
            "Risk from (%)": _percent(point["risk_interval"] and point["risk_interval"][0]),
            "Risk to (%)": _percent(point["risk_interval"] and point["risk_interval"][1]),
            "Set held (%)": _percent(point["max_scale"]),
            "Cost there": point["cost_at_max_scale"],
        }
        for point in points
    ]
    table = pd.DataFrame(rows).dropna(axis=1, how="all")
    for key in points[0]["settings"]:  # Values that are all numbers should sort as numbers.
        if (numbers := pd.to_numeric(table[key], errors="coerce")).notna().all():
            table[key] = numbers
    note = (
        "Coverage is the share of held-out windows inside the whole set." if "Coverage (%)" in table else ""
    )
    if "Set held (%)" in table:
        note += (
            " Where only part of the set is held, the last column and the risk are of the plan for that part."
        )
    return Table("Combinations", table, f"{_premium_note(points)} {note}".strip())
