"""Blocks into one HTML file that needs nothing else."""

import math
from collections.abc import Sequence
from importlib.util import find_spec
from numbers import Integral, Real
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from battopf.report.blocks import Block, Chart, Link, Prose, Section, Table, Verdict
from battopf.report.wording import counted, number

_TEMPLATES = Path(__file__).parent / "templates"
MAX_TABLE_ROWS = 500
_CHART_HEIGHT_PX = 300


def render_page(title: str, verdict: Verdict, sections: Sequence[Section | None], subtitle: str = "") -> str:
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment.get_template("page.html").render(
        title=title,
        subtitle=subtitle,
        verdict=verdict,
        sections=[section for section in sections if section],
        kind=_kind,
        rows=_rows,
        max_rows=MAX_TABLE_ROWS,
        views=_views,
        height=_height_px,
        counted=counted,
        style=_trusted(_TEMPLATES / "page.css"),
        scripts=[
            _trusted(_plotly_js()),
            *(_trusted(_TEMPLATES / name) for name in ("charts.js", "tables.js")),
        ],
    )


def _trusted(path: Path) -> Markup:
    return Markup(path.read_text(encoding="utf-8"))


def _plotly_js() -> Path:
    """Found without importing plotly, of which nothing else is used."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("Reports need the plotly package. Install it, or pass --no-report.")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"


def _kind(block: Block | None) -> str | None:
    """Which of the template's macros draws a block, if it has anything to show."""
    match block:
        case Chart() if block.views:
            return "chart"
        case Table() if len(block.frame):
            return "table"
        case Prose() if block.sentences:
            return "prose"
    return None


def _views(chart: Chart) -> list[tuple[str, Any]]:
    return chart.views if isinstance(chart.views, list) else [("", chart.views)]


def _height_px(chart: Chart) -> int:
    """That of the tallest view, so that a menu does not move the page."""
    return max(int(view["layout"].get("height", _CHART_HEIGHT_PX)) for _, view in _views(chart))


def _rows(table: Table) -> list[list[dict[str, Any]]]:
    return [
        [_cell(value) for value in row] for row in table.frame.head(MAX_TABLE_ROWS).itertuples(index=False)
    ]


def _cell(value: Any) -> dict[str, Any]:
    """What a cell shows, the exact number to sort and download it by, and where it leads."""
    cell: dict[str, Any] = {"text": str(value), "exact": None, "path": None}
    if isinstance(value, Link):
        return cell | {"text": value.text, "path": quote(value.path)}
    if isinstance(value, bool):
        return cell | {"text": "yes" if value else "no"}
    if isinstance(value, Integral):  # These name things, such as buses. Pass a count as a float to group it.
        return cell | {"exact": str(value)}
    if pd.isna(value) or (isinstance(value, Real) and math.isinf(value)):
        return cell | {"text": "–", "exact": ""}
    if isinstance(value, Real):
        return cell | {"text": number(round(float(value), 9)), "exact": f"{float(value):.12g}"}
    return cell
