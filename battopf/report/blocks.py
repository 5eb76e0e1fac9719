"""What a page is made of. All text is plain: the template escapes it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

Figure = dict[str, Any]
"""Plotly's `data` and `layout`, as `charts.figure` builds them."""


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    detail: str = ""


@dataclass(frozen=True)
class Verdict:
    """The first screen."""

    tone: Literal["good", "plain", "warning", "bad"]
    badge: str
    headline: str
    text: str = ""
    tiles: Sequence[Tile] = ()
    cautions: Sequence[str] = ()
    footnote: str = ""


@dataclass(frozen=True)
class Prose:
    """Paragraphs, or with a title a list."""

    sentences: Sequence[str]
    title: str = ""


@dataclass(frozen=True)
class Chart:
    title: str
    views: Figure | list[tuple[str, Figure]]
    """One figure, or several by name with a menu to choose among them."""
    note: str = ""
    menu: str = "Show"
    """Menus with the same label move together."""
    wide: bool = False
    least_width_px: int = 0
    """On a narrower screen, the chart scrolls sideways."""


@dataclass(frozen=True)
class Link:
    """A table's cell that leads to another page, by a relative path."""

    text: str
    path: str


@dataclass(frozen=True, eq=False)
class Table:
    """Sortable, with a CSV download. Put units in the columns' names."""

    title: str
    frame: pd.DataFrame
    note: str = ""
    folded: bool = False


Block = Prose | Chart | Table
Blocks = Sequence[Block | None]


@dataclass(frozen=True)
class Section:
    title: str
    lead: str
    blocks: Blocks
    """None, and a table or list with nothing in it, are left out."""
    notice: str = ""
    """A warning that stands out above the lead."""
