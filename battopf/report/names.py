"""The case's own names, beside the numbers in every table that has a column of them."""

from dataclasses import replace

import pandas as pd

from battopf.grid.case import Case
from battopf.report.blocks import Block, Section, Table


def with_names(section: Section | None, case: Case) -> Section | None:
    if section is None:
        return None
    buses = _names(case.buses, "bus")
    by_column = {
        **dict.fromkeys(("Bus", "From bus", "To bus"), buses),
        "Branch": _names(case.branches, "branch"),
        "Generator": _names(case.generators, "generator"),
    }
    return replace(section, blocks=[_named(block, by_column) for block in section.blocks])


def _names(table: pd.DataFrame, number: str) -> dict[int, str]:
    """A case that an earlier release stored has none."""
    return {key: name for key, name in zip(table[number], table.get("name", ()), strict=False) if name}


def _named(block: Block | None, by_column: dict[str, dict[int, str]]) -> Block | None:
    if not isinstance(block, Table):
        return block
    frame = block.frame.copy()
    for column, names in by_column.items():
        if column in frame and frame[column].isin(names).any():
            texts = [names.get(number, "") for number in frame[column]]
            frame.insert(list(frame).index(column) + 1, f"{column} name", texts)
    return replace(block, frame=frame)
