"""What a case calls its elements. Each list has an entry for every row, in service or not."""

from collections import Counter
from collections.abc import Hashable, Iterable

import numpy as np

from battopf.grid.case_file import Rows


def names(rows: Rows) -> np.ndarray:
    """Empty where the file gives none."""
    file = rows.file
    if rows.name in file.labels:
        return np.array(file.labels[rows.name].names, dtype=str)
    listed = file.fields.get(f"{rows.name}_name")
    cells = listed.ravel().tolist() if isinstance(listed, np.ndarray) else []
    # A statement may have added or deleted buses and left their names, which then fit no more.
    fits = len(cells) == len(rows.values) and all(isinstance(cell, str) for cell in cells)
    return np.array([cell.strip() for cell in cells] if fits else [""] * len(rows.values), dtype=str)


def unit_ids(rows: Rows) -> np.ndarray:
    return _keys(rows, rows.integers("GEN_BUS").tolist())


def circuit_ids(rows: Rows) -> np.ndarray:
    return _keys(rows, map(frozenset, zip(rows.integers("F_BUS"), rows.integers("T_BUS"), strict=True)))


def _keys(rows: Rows, places: Iterable[Hashable]) -> np.ndarray:
    """The file's own, or else 1, 2, … among those in one place, as MATPOWER numbers them for PSS/E."""
    labels = rows.file.labels.get(rows.name)
    seen: Counter[Hashable] = Counter()
    keys = []
    for position, place in enumerate(places):
        seen[place] += 1
        keys.append((labels and labels.keys[position]) or str(seen[place]))
    return np.array(keys, dtype=str)
