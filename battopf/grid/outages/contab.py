"""MATPOWER's contingency tables: label, probability, table, row, column, kind of change, value."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from battopf.errors import InputError
from battopf.grid.columns import BRANCH, CHANGES, GEN
from battopf.grid.matlab.script import interpret
from battopf.grid.matlab.values import Unknown
from battopf.grid.outages.changes import Change, Elements

_STATUS_OF = {
    (CHANGES["CT_TBRCH"], BRANCH["BR_STATUS"]): "branch",
    (CHANGES["CT_TGEN"], GEN["GEN_STATUS"]): "generator",
}


def read_contab(text: str, path: Path, elements: Elements) -> Iterator[Change]:
    outputs, space = interpret(text, path, lambda name, loaded: None)
    name = next((name for name in (*outputs, "chgtab", "contab") if name in space.variables), "")
    if isinstance(table := space.variables.get(name), Unknown):
        raise InputError(table.refusal)
    if not (
        isinstance(table, np.ndarray) and table.dtype != object and table.shape[1] == CHANGES["CT_NEWVAL"]
    ):
        raise InputError(
            f"{path}: gives no contingency table. Return one matrix of 7 columns, as in contab_*.m."
        )
    lines = space.row_lines.get(name, [])
    for number, (label, _, kind, row, column, how, value) in enumerate(table.tolist()):
        place = f"{path}, line {lines[number]}" if len(lines) == len(table) else f"{path}, row {number + 1}"
        outage, element = f"contingency {label:.15g}", _STATUS_OF.get((kind, column))
        if not (element and row and value == 0 and how in (CHANGES["CT_REP"], CHANGES["CT_REL"])):
            yield Change(outage, other=f"a change to table {kind:g}, row {row:.15g}, column {column:g}")
        elif element == "branch":
            yield Change(outage, branch=elements.branch(row, place))
        else:
            yield Change(outage, generator=elements.generator(row, place))
