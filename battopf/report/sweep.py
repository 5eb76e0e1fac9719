"""The page that compares the combinations of a sweep."""

from typing import Any

import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Chart, Link, Section, Table, Tile, Verdict
from battopf.report.page import render_page
from battopf.report.wording import counted, money, percent

Point = dict[str, Any]

_COST = "Cost over the horizon (case's currency)"
_RISK = "Held-out windows in which a limit breaks (%)"


def sweep_page(name: str, points: list[Point]) -> str:
    sections = [
        Section(
            "Cost against risk",
            "Lower and further left is better. An infeasible combination has no plan for its whole set, so its "
            "cross stands at the plan for the largest part of the set that can be held.",
            [_frontier(points), _by_combination(points)],
        ),
        Section("Every combination", "Each links to its own report.", [_table(points)]),
    ]
    return render_page(name, _verdict(points), sections, "Sweep")


def _label(point: Point) -> str:
    return ", ".join(f"{key}: {value}" for key, value in point["settings"].items())


def _verdict(points: list[Point]) -> Verdict:
    certified = [point for point in points if point["certified"]]
    infeasible = sum(point["status"] == "infeasible" for point in points)
    tiles, cautions = [], []
    if certified:
        cheapest = min(certified, key=lambda point: point["cost"])
        tiles.append(Tile("Cheapest certified plan", money(cheapest["cost"]), _label(cheapest)))
    if rated := [point for point in certified if point["risk"] is not None]:
        safest = min(rated, key=lambda point: (point["risk"], point["cost"]))
        tiles.append(
            Tile("Fewest held-out windows with a broken limit", percent(safest["risk"]), _label(safest))
        )
    elif certified:
        cautions.append("Risk is measured on held-out wind history, and these sets were not fitted to any.")
    tiles.append(Tile("Infeasible", f"{infeasible} of {len(points)}"))
    if unsolved := len(points) - len(certified) - infeasible:
        cautions.append(f"{counted(unsolved, 'combination')} ended with neither a plan nor a proof of none.")
    if len({point["hours"] for point in points}) > 1:
        cautions.append("The horizons differ in length, so their costs and risks are not like for like.")
    return Verdict(
        "good" if len(certified) == len(points) else "warning" if certified else "bad",
        "Sweep",
        f"Certified plans for {len(certified)} of {counted(len(points), 'combination')}",
        f"Varied: {', '.join(points[0]['settings'])}.",
        tiles,
        cautions,
    )


def _frontier(points: list[Point]) -> Chart | None:
    rated = sorted((point for point in points if point["risk"] is not None), key=lambda point: point["risk"])
    best = [point for point in rated if point["on_frontier"]]
    others = [point for point in rated if point["certified"] and not point["on_frontier"]]
    failed = [point for point in rated if not point["certified"]]
    groups = [
        ("Certified, on the frontier", best, charts.BLUE, "circle", "lines+markers"),
        ("Certified, but another is cheaper and safer", others, charts.GREY, "circle-open", "markers"),
        ("Infeasible, at its largest scale", failed, charts.RED, "x", "markers"),
    ]
    traces = [_markers(*group) for group in groups if group[1]]
    if not traces:
        return None
    note = "Hover for each point's values. The table gives each risk's 95 % interval."
    return Chart("The frontier", charts.figure(traces, _RISK, _COST, hovermode="closest"), note, wide=True)


def _markers(name: str, points: list[Point], colour: str, symbol: str, mode: str) -> charts.Trace:
    costs = [point["cost" if point["certified"] else "cost_at_max_scale"] for point in points]
    return charts.line(name, [100 * point["risk"] for point in points], costs, colour) | {
        "mode": mode,
        "showlegend": True,
        "marker": {"size": 11, "symbol": symbol, "color": colour},
        "text": [
            "<br>".join(charts.plain(": ".join(pair)) for pair in p["settings"].items()) for p in points
        ],
        "hovertemplate": "%{text}<br>cost %{y:,.2f}, risk %{x:.3~r} %<extra></extra>",
    }


def _by_combination(points: list[Point]) -> Chart | None:
    """Every combination has a row here, also one with no plan to place on the frontier."""
    if len(points) > 60:
        return None
    names = [
        f"{number}: {'certified' if point['certified'] else point['status']}"
        for number, point in enumerate(points, 1)
    ]
    premiums = [_premium_percent(point) for point in points]
    bars = charts.sideways(
        "Premium (%)", names, [float("nan") if p is None else p for p in premiums], charts.BLUE
    )
    bars["hovertext"] = [charts.plain(_label(point)) for point in points]
    figure = charts.ranking([bars], "Cost above the non-robust plan (%)")
    return Chart("What robustness costs", figure, "Numbered as in the table.", wide=True)


def _premium_percent(point: Point) -> float | None:
    if not point["certified"] or not point["nominal_cost"]:
        return None
    return float(100 * (point["cost"] - point["nominal_cost"]) / abs(point["nominal_cost"]))


def _percent(fraction: float | None) -> float | None:
    return None if fraction is None else 100 * fraction


def _table(points: list[Point]) -> Table:
    rows = [
        {
            "No.": number,
            **point["settings"],
            "Status": Link(point["status"], f"{point['folder']}/report.html"),
            "Cost": point["cost"],
            "Premium (%)": _premium_percent(point),
            "Set's coverage (%)": _percent(point["held_out_coverage"]),
            "Risk (%)": _percent(point["risk"]),
            "Risk, at least (%)": _percent(point["risk_interval"] and point["risk_interval"][0]),
            "Risk, at most (%)": _percent(point["risk_interval"] and point["risk_interval"][1]),
            "Largest scale (%)": _percent(point["max_scale"]),
            "Cost at that scale": point["cost_at_max_scale"],
        }
        for number, point in enumerate(points, 1)
    ]
    note = "Risk is the share of held-out windows in which the plan breaks a limit."
    return Table("Combinations", pd.DataFrame(rows).dropna(axis=1, how="all"), note)
