"""The rows of an Excel workbook's sheet of numbers, in the new format or the old."""

import io
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from functools import partial
from itertools import islice
from typing import Any

from battopf.files.cells import folded, kind_of
from battopf.files.options import Options

XLSX_MARK, XLS_MARK = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_SAMPLE_ROWS = 600
# What a time of 24:00 becomes, since Excel keeps it as day 1.
_FIRST_DAY = datetime(1900, 1, 1)

Sheets = dict[str, Callable[[], Iterator[list[str]]]]


def workbook_rows(content: bytes, options: Options) -> Iterator[tuple[int, list[str]]]:
    sheets = _xls_sheets(content, options) if content.startswith(XLS_MARK) else _xlsx_sheets(content)
    yield from enumerate(sheets[_chosen_sheet(sheets, options)](), start=1)


def _xlsx_sheets(content: bytes) -> Sheets:
    import openpyxl

    def rows(sheet: Any) -> Iterator[list[str]]:
        sheet.reset_dimensions()  # Some writers state a size that hides rows.
        return (list(map(_as_text, values)) for values in sheet.iter_rows(values_only=True))

    with warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def _xls_sheets(content: bytes, options: Options) -> Sheets:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            is_clock = cell.value <= 1
            return timedelta(cell.value) if is_clock else xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        # The format has no whole numbers, but ids and hours must not read as 4.0.
        return int(cell.value) if cell.ctype == xlrd.XL_CELL_NUMBER and cell.value % 1 == 0 else cell.value

    def rows(sheet: Any) -> Iterator[list[str]]:
        return ([_as_text(value(cell)) for cell in cells] for cells in sheet.get_rows())

    # A password wraps a new workbook in the old container, as a stream of this name.
    if "EncryptedPackage".encode("utf-16-le") in content:
        raise options.error("is protected by a password. Save it without one.")
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), encoding_override=options.encoding
    )
    return {sheet.name: partial(rows, sheet) for sheet in book.sheets()}


def _as_text(value: Any) -> str:
    if value == _FIRST_DAY:
        return "24:00"
    if isinstance(value, datetime):  # Excel keeps times as fractions of a day, so they come back a hair off.
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, timedelta):
        minutes = round(value.total_seconds() / 60)
        return f"{minutes // 60}:{minutes % 60:02}"
    return "" if value is None else str(value)


def _chosen_sheet(sheets: Sheets, options: Options) -> str:
    listed = ", ".join(map(repr, sheets))
    if options.sheet:
        named = (title for title in sheets if folded(title) == folded(options.sheet))
        if (title := options.sheet if options.sheet in sheets else next(named, None)) is None:
            raise options.error(
                f"has no sheet {options.sheet!r} ({options.key('sheet')}). Use one of: {listed}."
            )
        return title
    numeric_rows = Counter(
        title
        for title, rows in sheets.items()
        for cells in islice(rows(), _SAMPLE_ROWS)
        if any(kind_of(cell.strip()) == "number" for cell in cells)
    )
    most = max(numeric_rows.values(), default=0)
    chosen = [title for title, count in numeric_rows.items() if count > most / 10] or list(sheets)[:1]
    if len(chosen) != 1:
        fix = f"Name one in {options.key('sheet')}" if options.section else "Keep one"
        raise options.error(f"has the sheets {listed}. {fix}.")
    return chosen[0]
