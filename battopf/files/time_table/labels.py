"""In a long table, the columns that say whose value a row holds."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from battopf.files.cells import words
from battopf.files.time_table.body import Body
from battopf.files.time_table.time_columns import Times

SITE_NAME = re.compile(
    r"(?:wind ?)?(?:sites?|stations?|stn|farm|plant|park|turbine|location|name|id|area|region|zone|bus"
    r"|generator|gen|variable)(?: ?(?:id|name|code|number|no))?|.+ id"
)
# A change of clocks repeats a smaller share of a table's times than this.
_FEW_TIMES = 0.1


@dataclass(frozen=True)
class Labels:
    columns: list[int]
    of_row: np.ndarray
    parts: list[tuple[str, ...]]
    """Each series' cells in those columns. A wide table has one series of rows, without any."""

    def rows(self) -> dict[tuple[str, ...], np.ndarray]:
        order = np.argsort(self.of_row, kind="stable")
        return dict(zip(self.parts, np.split(order, np.cumsum(np.bincount(self.of_row))[:-1]), strict=True))


def read_labels(body: Body, times: Times) -> Labels:
    columns = _label_columns(body, times)
    if not columns:
        return Labels([], np.zeros(len(body.lines), np.int64), [()])
    if (blank := pc.index(body.columns[columns[0]], "").as_py()) >= 0:
        raise body.bad_cell(columns[0], blank, "names no site. Fill it in.")
    _, firsts, of_row = np.unique(
        paired(*(_codes(body, at) for at in columns)), return_index=True, return_inverse=True
    )
    parts = [tuple(body.columns[at][row].as_py() for at in columns) for row in np.sort(firsts).tolist()]
    return Labels(columns, np.argsort(np.argsort(firsts))[of_row], parts)


def paired(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """One small number for each distinct combination."""
    for other in others:
        ranks = np.unique(other, return_inverse=True)[1]
        first = np.unique(first * (ranks.max() + 1) + ranks, return_inverse=True)[1]
    return first


def _label_columns(body: Body, times: Times) -> list[int]:
    others = [at for at in range(len(body.headings)) if at not in times.columns]
    named = [at for at in others if SITE_NAME.fullmatch(words(body.headings[at].name))]
    texts = [at for at in others if body.headings[at].kind == "text"]
    variety = {at: pc.count_distinct(body.columns[at]).as_py() for at in dict.fromkeys(named + texts)}
    told = times.counter if times.midnight_s is None else times.wall_s
    if told is not None and times.issue:
        told = paired(told, times.issue.wall_s)
    at_once = [1] if told is None else np.unique(told, return_counts=True)[1]
    most_at_once = int(np.quantile(at_once, 1 - _FEW_TIMES, method="higher"))
    chosen = [body.named(name, "site_column") for name in body.options.site_column]
    if told is not None and most_at_once > 1:
        enough = [at for at, count in variety.items() if count >= most_at_once]
        values = [at for at in others if at not in variety and body.headings[at].kind == "number"]
        # A farm's values under a name such as `Park` vary as much as the rows, where labels recur.
        recurring = [at for at, count in variety.items() if 1 < count <= len(body.lines) / 2]
        found = _telling_apart(body, told, chosen, enough, recurring, values) or chosen or enough[:1]
        if found:
            return found
    # A column of numbers under such a name is a site's values, unless it holds one id throughout.
    labels = [at for at in named if variety[at] == 1 or (at in texts and variety[at] <= len(body.lines) / 2)]
    if times.issue:  # Sites that are issued at different moments never share a time and an issue.
        labels.sort(key=lambda at: variety[at] == 1)
    return chosen or (labels[:1] if len(others) > 1 else [])


def _telling_apart(
    body: Body,
    told: np.ndarray,
    chosen: list[int],
    enough: list[int],
    recurring: list[int],
    values: list[int],
) -> list[int]:
    """The columns, with those chosen, under which each time has one value. Empty if there are none."""
    few = _FEW_TIMES * len(np.unique(told))

    def repeats(columns: list[int]) -> tuple[np.ndarray, np.ndarray]:
        """The pairs of rows that share a time and these labels."""
        keys = paired(told, *(_codes(body, at) for at in columns))
        order = np.argsort(keys, kind="stable")
        first = np.flatnonzero(np.diff(keys[order]) == 0)
        return order[first], order[first + 1]

    def suffice(columns: list[int]) -> bool:
        earlier, later = repeats(columns)
        differs = np.zeros(len(later), bool)
        for at in values if len(later) else ():
            differs |= pc.not_equal(body.columns[at].take(earlier), body.columns[at].take(later)).to_numpy()
        return len(np.unique(told[later[differs]])) <= few

    if alone := next(filter(suffice, [chosen] if chosen else [[at] for at in enough]), None):
        return alone
    added: list[int] = []
    left = len(repeats(chosen)[0])
    while left > few:
        trials = {at: len(repeats([*chosen, *added, at])[0]) for at in recurring if at not in chosen + added}
        if left - min(trials.values(), default=left) <= few:
            break
        left, best = min((count, at) for at, count in trials.items())
        added.append(best)
    return chosen + sorted(added) if suffice(chosen + added) else []


def _codes(body: Body, column: int) -> np.ndarray:
    """A number for each row's label, whatever its letter case."""
    coded = body.columns[column].combine_chunks().dictionary_encode()
    spellings: dict[str, int] = {}
    numbers = [spellings.setdefault(name.casefold(), len(spellings)) for name in coded.dictionary.to_pylist()]
    codes: np.ndarray = np.array(numbers)[coded.indices.to_numpy()]
    return codes
