"""The rows of a text, Excel or Parquet table, as cells of text with their line numbers."""

import csv
import hashlib
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

from battopf.errors import InputError
from battopf.files.cells import kind_of
from battopf.files.options import Options
from battopf.files.text import MAX_BYTES, decode, read_bytes, too_large
from battopf.files.workbooks import XLS_MARK, XLSX_MARK, workbook_rows

MAX_CELLS = 200_000_000
MAX_COLUMNS = 100_000
MAX_ROWS = 50_000_000
# More than a whole sheet of a workbook, which some writers fill with empty cells.
MAX_EMPTY_ROWS = 1_100_000
SAMPLE_ROWS = 600
SPACES = " "
_MAX_BREAKS_IN_CELL = 4
# Commas come late because they also sit inside numbers, and spaces last because they sit inside everything.
_SEPARATORS = ("\t", ";", "|", ",", SPACES)

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Rows:
    rows: Iterator[Row]
    """Rows that are not empty. Cells keep their padding."""
    sha256: str
    separator: str = ""
    encoding: str = ""
    text: str = ""


def read_rows(
    options: Options, fits: Callable[[list[Row]], bool] | None = None, max_bytes: int = MAX_BYTES
) -> Rows:
    """Open a table by its content, whatever its name. `fits` judges a separator by the rows it gives."""
    content = read_bytes(options.path, max_bytes)
    digest = hashlib.sha256(content).hexdigest()
    if content.startswith((XLSX_MARK, XLS_MARK)):
        return Rows(_checked(_workbook_rows(content, options), options), digest)
    if content.startswith(b"PAR1"):
        return Rows(_checked(_parquet_rows(content, options, max_bytes), options), digest)
    text, encoding = decode(content, options.path, options.encoding)
    if re.match(r"(?i)\s*<(?:\?xml|!doctype|html|table)\b", text):
        raise options.error("holds HTML or XML, whatever its name. Open it, and save it as .xlsx or CSV.", 1)
    if text.count("\n") > MAX_ROWS:
        raise options.error(f"has over {MAX_ROWS:,} rows. Keep only what the study needs.")
    separator = _separator(text, fits or _is_regular)
    return Rows(_checked(_text_rows(text, separator), options), digest, separator, encoding, text)


def _checked(rows: Iterator[Row], options: Options) -> Iterator[Row]:
    cells = line = last_filled = 0
    try:
        for line, row in rows:
            cells += len(row)
            if cells > MAX_CELLS or len(row) > MAX_COLUMNS:
                limits = f"{MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns"
                raise options.error(f"has over {limits}. Keep only what the study needs.", line)
            if "".join(row).strip():
                last_filled = line
                yield line, row
            elif line - last_filled > MAX_EMPTY_ROWS:
                raise options.error(f"over {MAX_EMPTY_ROWS:,} empty rows follow. Remove them.", last_filled)
    except csv.Error as error:
        raise options.error(f"cannot be split into cells ({error}). Check its quotes.", line + 1) from None


def _text_rows(text: str, separator: str) -> Iterator[Row]:
    start, line = 0, 1
    while start < len(text):
        end = _line_end(text, start)
        written = text[start:end]
        if '"' not in written:
            yield line, written.split(None if separator == SPACES else separator, MAX_COLUMNS)
        else:
            end = _record_end(text, start, end, separator)
            written = text[start:end]
            joined = written.replace("\n", " ")
            joined = joined.replace("\t", SPACES).strip() if separator == SPACES else joined
            yield line, next(csv.reader([joined], delimiter=separator, skipinitialspace=True))
            line += written.count("\n")
        start, line = end + 1, line + 1


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _record_end(text: str, start: int, end: int, separator: str) -> int:
    """A quoted cell may hold a few line breaks, but a stray quote must not swallow the rows after it."""
    if text.count('"', start, end) % 2 == 0 or not re.search(
        f'(?:^|[{separator}]) *"[^"]*$', text[start:end]
    ):
        return end
    further = end
    for _ in range(_MAX_BREAKS_IN_CELL):
        further = _line_end(text, further + 1)
        if text.count('"', start, further) % 2 == 0:
            return further
    return end


def _separator(text: str, fits: Callable[[list[Row]], bool]) -> str:
    for separator in _SEPARATORS:
        first_rows = islice(_text_rows(text, separator), 100 * SAMPLE_ROWS)
        rows = (row for row in first_rows if "".join(row[1]).strip())
        try:
            if fits(list(islice(rows, SAMPLE_ROWS))):
                return separator
        except csv.Error:
            continue
    return ","


def _is_regular(sample: list[Row]) -> bool:
    """Whether most of the later rows split into several cells, some of them numbers."""
    later = [cells for _, cells in sample[len(sample) // 2 :]]
    split = [cells for cells in later if len(cells) > 1]
    has_numbers = any(kind_of(cell.strip()) in ("number", "missing") for cells in split for cell in cells)
    return len(split) > len(later) / 2 and has_numbers


def _workbook_rows(content: bytes, options: Options) -> Iterator[Row]:
    try:
        yield from workbook_rows(content, options)
    except Exception as error:  # The libraries pass on whatever their zip, XML and record readers raise.
        raise _unreadable(error, "an Excel workbook", options) from None


def _parquet_rows(content: bytes, options: Options, max_bytes: int) -> Iterator[Row]:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        too_many = file.metadata.num_rows * file.metadata.num_columns > MAX_CELLS
        if too_many or sum(group.total_byte_size for group in groups) > max_bytes:
            raise too_large(options.path, max_bytes)
        yield 1, file.schema_arrow.names
        line = 2
        for batch in file.iter_batches():
            columns = [_parquet_cells(column) for column in batch.columns]
            yield from enumerate(map(list, zip(*columns, strict=True)), start=line)
            line += batch.num_rows
    except (pa.ArrowException, OSError) as error:
        raise _unreadable(error, "Parquet", options) from None


def _parquet_cells(column: Any) -> list[str]:
    if column.type.num_fields:
        return ["" if value is None else str(value) for value in column.to_pylist()]
    cells: list[str] = column.cast("string").fill_null("").to_pylist()
    return cells


def _unreadable(error: Exception, kind: str, options: Options) -> Exception:
    if isinstance(error, InputError):
        return error
    return options.error(f"cannot be read as {kind} ({error}). Save it again, or as CSV.")
