"""A time table's data rows as Arrow columns of text, and those columns as numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from battopf.files.cells import GROUPING, MISSING_WORDS, NUMBER_WITH, decimal_mark, folded, kind_of
from battopf.files.options import Options
from battopf.files.rows import MAX_CELLS, SAMPLE_ROWS, SPACES, Row, Rows, read_rows
from battopf.files.text import GUESSED_ENCODINGS
from battopf.files.time_table.layout import Heading, Layout, find_layout

_CHUNK_CELLS = 200_000
_MISSING_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999)


@dataclass
class Body:
    options: Options
    headings: list[Heading]
    title: list[str]
    columns: list[pa.ChunkedArray]
    lines: np.ndarray
    separator: str
    sha256: str
    notes: list[str] = field(default_factory=list)
    """What was skipped or assumed on the way."""
    doubts: list[str] = field(default_factory=list)
    """What was chosen without the file's word for it, and would change the values if it were wrong."""

    def named(self, name: str, key: str) -> int:
        """The column that the study names in `key`."""
        names = [folded(heading.name) for heading in self.headings]
        if folded(name) not in names:
            found = ", ".join(heading.name for heading in self.headings[:20])
            raise self.options.error(
                f"has no column {name!r} ({self.options.key(key)}). Use one of: {found}."
            )
        return names.index(folded(name))

    def bad_cell(self, column: int, row: int, problem: str) -> Exception:
        cell = self.columns[column][int(row)].as_py()[:60]
        name = self.headings[column].name
        return self.options.error(f"column {name!r}: {cell!r} {problem}", self.lines[row])

    def numbers(self, column: int) -> np.ndarray:
        """The column's values, with NaN for each missing one."""
        cells = self.columns[column]
        words = pa.array(sorted(MISSING_WORDS | {code.lower() for code in self.options.missing}))
        cells = pc.if_else(pc.is_in(pc.utf8_lower(cells), words), None, cells)
        mark = self._decimal_mark
        try:
            values = pc.cast(cells if mark == "." else self._plain(cells, column, mark), pa.float64())
        except pa.ArrowInvalid:
            values = pc.cast(self._plain(cells, column, mark), pa.float64())
        numbers = np.array(values.to_numpy())
        stated = [float(code) for code in self.options.missing if re.fullmatch(r"-?\d+\.?\d*", code)]
        numbers[np.isin(numbers, [*_MISSING_CODES, *stated]) | np.isinf(numbers)] = np.nan
        return numbers

    def _plain(self, cells: pa.ChunkedArray, column: int, mark: str) -> pa.ChunkedArray:
        wrong = pc.index(pc.match_substring_regex(cells, f"^(?:{NUMBER_WITH[mark]})$"), False).as_py()
        if wrong >= 0:
            fix = f"Correct it or, if it marks a gap, list it in {self.options.key('missing')}."
            fix = fix if self.options.section else "Correct it."
            raise self.bad_cell(column, wrong, f"is not a number with the decimal mark {mark!r}. {fix}")
        cells = pc.replace_substring_regex(cells, f"{GROUPING}|[{',' if mark == '.' else '.'}]", "")
        return pc.replace_substring(pc.replace_substring(cells, ",", "."), "−", "-")

    @cached_property
    def _decimal_mark(self) -> str:
        if self.options.decimal:
            return self.options.decimal
        numeric = [at for at, heading in enumerate(self.headings) if heading.kind in ("number", "missing")]
        marked = (
            cell
            for at in numeric
            for chunk in self.columns[at].chunks
            for cell in pc.unique(chunk.filter(pc.match_substring_regex(chunk, "[.,]"))).to_pylist()
        )
        mark, doubtful = decimal_mark(marked, self.separator)
        # Fixed decimals would leave no bare 940 beside 1.234, so there even the usual mark is in doubt.
        may_group = doubtful and self.separator not in ("", ",") and any(map(self._has_hundreds, numeric))
        if mark and not may_group:
            return mark
        column, row = next(
            (at, row) for at in numeric if (row := pc.index(self.columns[at], doubtful).as_py()) >= 0
        )
        fix = f"Set {self.options.key('decimal')} to '.' or ','."
        fix = fix if self.options.section else "Remove the mark, or add a fourth decimal."
        raise self.bad_cell(column, row, f"may have a decimal mark or a thousands mark. {fix}")

    def _has_hundreds(self, column: int) -> bool:
        cells = self.columns[column]
        patterns = (r"[.,]", r"^[1-9][0-8]\d$")
        return all(pc.any(pc.match_substring_regex(cells, pattern)).as_py() for pattern in patterns)


def read_body(options: Options) -> Body:
    source = read_rows(options)
    sample = list(islice(source.rows, SAMPLE_ROWS))
    layout = find_layout(sample, options)
    notes: list[str] = []
    rows = _data_rows(chain(sample[layout.first_data :], source.rows), layout, options, notes)
    columns, lines = _in_bulk(source, layout, sample[layout.first_data][0]) or _row_by_row(
        rows, len(layout.headings), source.separator, options
    )
    for position, column in enumerate(columns):
        columns[position] = pc.utf8_trim_whitespace(column)
    if source.encoding in GUESSED_ENCODINGS and not options.encoding:
        notes.append(f"Read as Windows-1252 text, since it is not UTF-8 ({options.key('encoding')}).")
    headings = list(map(_judged_in_full, layout.headings, columns))
    return Body(options, headings, layout.title, columns, lines, source.separator, source.sha256, notes)


def _judged_in_full(heading: Heading, cells: pa.ChunkedArray) -> Heading:
    """A site that starts late, or with a long outage, shows its numbers only after the sample."""
    if heading.kind not in ("missing", "text"):
        return heading
    share = pc.mean(pc.match_substring_regex(cells, r"^-?\d[\d.,]*$")).as_py()
    return replace(heading, kind="number") if share > (0.5 if heading.kind == "text" else 0) else heading


def _in_bulk(
    source: Rows, layout: Layout, first_line: int
) -> tuple[list[pa.ChunkedArray], np.ndarray] | None:
    """Arrow's reader, which is ten times faster, where each line is plain data. Else None."""
    names = [str(position) for position in range(len(layout.headings))]
    too_many = source.text.count("\n") * len(names) > MAX_CELLS
    if source.separator in ("", SPACES) or too_many:
        return None
    content, start = source.text.encode(), 0
    for _ in range(first_line - 1):
        start = content.index(b"\n", start) + 1
    if content.find(b'"', start) >= 0 or content.find(b"\n#", start) >= 0:
        return None
    try:
        table = csv.read_csv(
            pa.BufferReader(pa.py_buffer(content)[start:]),
            csv.ReadOptions(column_names=names, use_threads=False),
            csv.ParseOptions(delimiter=source.separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if not pc.all(pc.match_substring_regex(table.column(layout.lead), r"^ *\d")).as_py():
        return None
    return table.columns, first_line + np.arange(table.num_rows)


def _row_by_row(
    rows: Iterator[Row], width: int, separator: str, options: Options
) -> tuple[list[pa.ChunkedArray], np.ndarray]:
    chunks, lines = [], []
    while chunk := list(islice(rows, max(100, _CHUNK_CELLS // width))):
        cells = [_fitted(row, width, separator, options) for row in chunk]
        chunks.append([pa.array(column, pa.string()) for column in zip(*cells, strict=True)])
        lines.append(np.array([line for line, _ in chunk]))
    if not chunks:
        raise options.error("holds no rows of numbers. Check that it is the right file.")
    return [pa.chunked_array(parts) for parts in zip(*chunks, strict=True)], np.concatenate(lines)


def _data_rows(rows: Iterator[Row], layout: Layout, options: Options, notes: list[str]) -> Iterator[Row]:
    """The rows without comments, repeats of the header, and a footer. Other text is kept, to be refused."""
    lead = layout.lead
    undecided: list[Row] = []
    skipped: list[int] = []
    for line, cells in rows:
        first = cells[lead].strip() if lead < len(cells) else ""
        if not first[:1].isdigit() or cells[0].startswith("#"):
            stripped = [cell.strip() for cell in cells]
            if stripped in layout.header_rows or (stripped[0][:1] == "#" and kind_of(stripped[0]) == "text"):
                skipped.append(line)
                continue
            if kind_of(first) == "text" or not first:
                undecided.append((line, cells))
                continue
        yield from undecided
        undecided.clear()
        yield line, cells
    # A gap in the leading column is data, unless that column holds the time.
    is_dated = layout.headings[lead].kind == "stamp"
    footer = {line for line, cells in undecided if is_dated or "".join(cells[: lead + 1]).strip()}
    yield from (row for row in undecided if row[0] not in footer)
    if skipped := sorted([*skipped, *footer]):
        notes.append(
            f"Skipped {len(skipped):,} line(s) of comment, header or footer, from line {skipped[0]}."
        )


def _fitted(row: Row, width: int, separator: str, options: Options) -> list[str]:
    line, cells = row
    if len(cells) == width:
        return cells
    if "".join(cells[width:]).strip() or separator == SPACES:
        fix = "Check the row for a stray or missing separator, such as a decimal comma without quotes."
        raise options.error(f"has {len(cells)} cells, but the header has {width}. {fix}", line)
    return (cells + [""] * width)[:width]
