"""Plotly figures as plain dicts, since the page needs only plotly.js.

Plotly reads tags and templates in its labels, so every name goes through `plain` or `labels` here.
"""

import html
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from battopf.report.blocks import Figure
from battopf.report.wording import percent

# Okabe and Ito's colours, which stay apart under each kind of colour blindness.
BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW = (
    "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442",
)  # fmt: skip
INK, GREY, PALE = "#1c2733", "#8794a1", "#f4f8fb"
PALETTE = (BLUE, ORANGE, GREEN, PINK, SKY, RED, YELLOW, GREY)
ROBUST, RESERVE_ONLY, NON_ROBUST = BLUE, ORANGE, GREY
_LIGHT_TO_DARK = [[0, PALE], [0.5, SKY], [1, "#003f63"]]

_LABEL_LENGTH = 26
_DIGITS = 8

Trace = dict[str, Any]


def plain(text: object) -> str:
    """Text that Plotly shows as it is."""
    return html.escape(str(text), quote=False).replace("%{", "&#37;{")


def labels(names: Iterable[object]) -> list[str]:
    """Names cut to fit an axis or a legend, and still distinct."""
    seen: Counter[str] = Counter()
    result = []
    for name in map(str, names):
        short = name if len(name) <= _LABEL_LENGTH else name[: _LABEL_LENGTH - 1] + "…"
        seen[short] += 1
        result.append(plain(short if seen[short] == 1 else f"{short} ({seen[short]})"))
    return result


def values(numbers: ArrayLike) -> list[Any]:
    """Numbers for JSON, without a solver's dust, and with gaps where they are not finite."""
    array = np.asarray(numbers, dtype=float)
    if array.ndim > 1:
        return [values(row) for row in array]
    return [float(f"{x:.{_DIGITS}g}") + 0.0 if np.isfinite(x) else None for x in array.round(9).tolist()]


def line(name: str, x: ArrayLike, y: ArrayLike, colour: str, **style: Any) -> Trace:
    """`style` goes to Plotly's `line`, such as dash="dot"."""
    return {
        "type": "scatter",
        "mode": "lines+markers" if np.size(x) <= 24 and not style else "lines",
        "name": plain(name),
        "x": values(x),
        "y": values(y),
        "line": {"color": colour, "width": 2, **style},
        "marker": {"size": 5},
    }


def band(name: str, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str) -> list[Trace]:
    """A shaded range. A single period has no width to shade, so it gets a bar."""
    shade = f"rgba({','.join(str(part) for part in bytes.fromhex(colour[1:]))},0.22)"
    hover = {"customdata": values(np.column_stack([low, high])), "name": plain(name)}
    hover["hovertemplate"] = "%{customdata[0]:,} to %{customdata[1]:,}"
    if np.size(x) == 1:
        return [bars(name, x, np.subtract(high, low), shade) | hover | {"base": values(low), "width": 0.8}]
    edge = {"mode": "lines", "legendgroup": plain(name)}
    return [
        line(name, x, low, colour, width=0.7) | edge | {"showlegend": False, "hoverinfo": "skip"},
        line(name, x, high, colour, width=0.7) | edge | hover | {"fill": "tonexty", "fillcolor": shade},
    ]


def bars(name: str, x: ArrayLike, y: ArrayLike, colour: str) -> Trace:
    return {"type": "bar", "name": plain(name), "x": values(x), "y": values(y), "marker": {"color": colour}}


def stacked(names: Sequence[str], x: ArrayLike, rows: np.ndarray) -> list[Trace]:
    """One bar for each name. Those that the palette has no colour for are summed."""
    if len(names) > len(PALETTE):
        kept = np.sort(np.argsort(-np.abs(rows).sum(axis=1), kind="stable")[: len(PALETTE) - 1])
        rest = np.delete(rows, kept, axis=0)
        names, rows = (
            [*(names[i] for i in kept), f"{len(rest)} others"],
            np.vstack([rows[kept], rest.sum(axis=0)]),
        )
    return [
        bars("", x, row, colour) | {"name": label}
        for label, row, colour in zip(labels(names), rows, PALETTE, strict=False)
    ]


def sideways(name: str, categories: Sequence[object], lengths: ArrayLike, colour: str) -> Trace:
    """Horizontal bars, for `ranking`."""
    return bars(name, lengths, [], colour) | {"y": labels(categories), "orientation": "h"}


def with_intervals(trace: Trace, axis: str, low: ArrayLike, high: ArrayLike) -> Trace:
    """Add whiskers along "x" or "y", and their ends to the hover."""
    centre = np.array(trace[axis], dtype=float)
    whiskers = {
        "array": values(high - centre),
        "arrayminus": values(centre - low),
        "color": INK,
        "thickness": 1,
    }
    return trace | {
        f"error_{axis}": whiskers,
        "customdata": values(np.column_stack([low, high])),
        "hovertemplate": f"%{{{axis}:,.4~r}} (%{{customdata[0]:,.3~r}} to %{{customdata[1]:,.3~r}})",
    }


def rate_bars(
    name: str, categories: Sequence[str], rates: np.ndarray, intervals: np.ndarray | None, colour: str
) -> list[Trace]:
    """Bars of fractions with their intervals, if any, and each value written beyond its end."""
    place = {"offsetgroup": name, "legendgroup": name}
    trace, ends = sideways(name, categories, 100 * rates, colour) | place, 100 * rates
    if intervals is not None:
        low, ends = 100 * intervals.T
        trace = with_intervals(trace, "x", low, ends)
    written = {"text": [plain(f" {percent(rate)}") for rate in rates], "textposition": "outside"}
    unseen = {"hoverinfo": "skip", "showlegend": False, "constraintext": "none", "cliponaxis": False}
    return [trace, sideways(name, categories, ends, "rgba(0,0,0,0)") | place | written | unseen]


def rate_ranking(traces: Sequence[Trace], title: str) -> Figure:
    """For `rate_bars`. The margin is room for a value beyond 100 %."""
    axis = {"title": title, "range": [0, 100]}
    return ranking(traces, axis, row_px=13 * len(traces), barmode="group", showlegend=True, margin={"r": 66})


def figure(
    traces: Sequence[Trace], x: str | dict[str, Any], y: str | dict[str, Any], **layout: Any
) -> Figure:
    """Each axis is a title with its unit, or Plotly's settings with one under "title"."""

    def axis(given: str | dict[str, Any]) -> dict[str, Any]:
        settings = {"title": given} if isinstance(given, str) else given
        return settings | {"title": {"text": plain(settings["title"])}}

    return {"data": list(traces), "layout": {"xaxis": axis(x), "yaxis": axis(y), **layout}}


def whole_numbers(title: str, first: int, last: int) -> dict[str, Any]:
    """An axis for things that are counted, such as periods."""
    ticks = {"tickvals": list(range(first, last + 1))} if last - first <= 12 else {}
    spare = 1.2 if first == last else 0.6  # A lone bar would otherwise fill the chart.
    span = [first - spare, last + spare]
    return {"title": title, "range": span, "showgrid": False, "zeroline": False, "tickangle": 0, **ticks}


def clock_times(start: datetime, places: np.ndarray, hours: np.ndarray) -> dict[str, Any]:
    """What turns an axis into one of clock times. `hours` is the time from the start at each place."""
    step = next(step for step in (1, 2, 3, 4, 6, 12, 24, len(places) // 6) if len(places) <= 8 * step)
    form = "%H:%M" if hours[-1] <= 24 else "%d %b<br>%H:%M"
    texts = [(start + timedelta(hours=float(each))).strftime(form) for each in hours[::step]]
    return {
        "title": f"Time, from {start:%Y-%m-%d %H:%M}",
        "tickvals": values(places[::step]),
        "ticktext": texts,
    }


def ranking(traces: Sequence[Trace], x: str | dict[str, Any], row_px: int = 22, **layout: Any) -> Figure:
    """Horizontal bars, with the first at the top."""
    rows = len(traces[0]["y"])
    names = {"title": "", "type": "category", "range": [rows - 0.4, -0.6], "showgrid": False}
    return figure(
        traces,
        x,
        names | {"dtick": 1},
        **{"height": _height(rows, row_px), "hovermode": "y unified", **layout},
    )


def heatmap(names: Sequence[object], x: dict[str, Any], cells: np.ndarray, unit: str) -> Figure:
    """Cells by (name, period)."""
    trace = {
        "type": "heatmap",
        "x0": 1,
        "y": labels(names),
        "z": values(cells),
        "colorscale": _LIGHT_TO_DARK,
        "colorbar": {"title": {"text": plain(unit), "side": "right"}, "thickness": 10, "outlinewidth": 0},
        "hovertemplate": f"%{{y}}, period %{{x}}: %{{z:,}} {plain(unit)}<extra></extra>",
    }
    return ranking([trace], x, row_px=14, hovermode="closest", showlegend=False)


def state_map(
    names: Sequence[object], x: dict[str, Any], states: np.ndarray, colours: dict[str, str]
) -> Figure:
    """States by (name, period), as positions in `colours`. The legend has those that occur."""
    count, words = len(colours), np.array(list(colours))
    cells = {
        "type": "heatmap",
        "x0": 1,
        "y": labels(names),
        "z": states.tolist(),
        "text": words[states].tolist(),
        "zmin": -0.5,
        "zmax": count - 0.5,
        "colorscale": [
            [(at + end) / count, each] for at, each in enumerate(colours.values()) for end in (0, 1)
        ],
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
        "hovertemplate": "%{y}, period %{x}: %{text}<extra></extra>",
    }
    # A heat map has no legend of its own.
    keys = [bars(name, [np.nan], [np.nan], colours[name]) for name in words[np.unique(states)].tolist()]
    return ranking([cells, *keys], x, row_px=14, hovermode="closest", showlegend=True)


def _height(rows: int, row_px: int) -> int:
    """Every row has room for its name, so callers choose which rows to show."""
    return max(80 + rows * row_px, 200)
