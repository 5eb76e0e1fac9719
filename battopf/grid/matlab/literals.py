"""The long tables of a case file, read row by row, so that only rows with arithmetic pay for the parser."""

import re

import numpy as np

from battopf.grid.matlab.expressions import Scope
from battopf.grid.matlab.statements import STRING, MatlabError, line_breaks
from battopf.grid.matlab.values import check_size, numeric

_DECIMAL_COMMA = re.compile(r"\d,\d")
_SPACED_NUMBERS = re.compile(r"\d\s+-?\d")
_COLUMN_OF_TEXT = re.compile(rf"\{{\s*+(?:(?>{STRING})[ \t]*+[;\n]\s*+)++\}}")
_NEEDS_PARSER = re.compile(r"""['"\[\]{]""")
_FIRST_IS_A_NUMBER = re.compile(r"\[\s*[-+]?[\d.]")
_ARGUMENTS = re.compile(r"\(.*\)")


def is_plain_matrix(source: str) -> bool:
    return (
        bool(_FIRST_IS_A_NUMBER.match(source))
        and source.endswith("]")
        and not _NEEDS_PARSER.search(source, 1, len(source) - 1)
    )


def column_of_text(source: str) -> np.ndarray | None:
    """A cell array such as the buses' names; None for anything else."""
    if not _COLUMN_OF_TEXT.fullmatch(source):
        return None
    names = [quoted[1:-1].replace(2 * quoted[0], quoted[0]) for quoted in re.findall(STRING, source)]
    return np.array(names, dtype=object)[:, None]


def plain_matrix(name: str, source: str, line: int, scope: Scope) -> tuple[np.ndarray, list[int]]:
    """The matrix, and the line of each row."""
    rows: list[list[float]] = []
    row_lines: list[int] = []
    for text_line in source[1:-1].split("\n"):
        for text in text_line.split(";"):
            found = _rows(name, text, line, scope) if text.strip() else []
            rows += found
            row_lines += [line] * len(found)
            if found and len(found[0]) != len(rows[0]):
                raise MatlabError(
                    f"this row of {name} has {len(found[0])} values, but its first row has {len(rows[0])}. "
                    "Give every row the same number, with decimal points and not commas.",
                    line,
                )
            check_size(len(rows) * len(rows[0]) if found else 0)
        line += 1 + line_breaks(text_line)
    return (np.array(rows) if rows else np.empty((0, 0))), row_lines


def _rows(name: str, text: str, line: int, scope: Scope) -> list[list[float]]:
    if "," in text and _DECIMAL_COMMA.search(_ARGUMENTS.sub("", text)) and _SPACED_NUMBERS.search(text):
        raise MatlabError(
            f"this row of {name} seems to have decimal commas, which would split its numbers in two. "
            "Write decimal points, or put a space after each comma that separates values.",
            line,
        )
    if "_" not in text:  # Python would read 1_0 as ten
        try:
            return [list(map(float, text.replace(",", " ").split()))]
        except ValueError:
            pass
    try:
        rows: list[list[float]] = numeric(scope.evaluate(f"[{text}]")).tolist()
    except MatlabError as error:
        raise MatlabError(f"cannot read this row of {name}: {error}. Write numbers.", line) from None
    return [row for row in rows if row]
