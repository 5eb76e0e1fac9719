"""A case file's statements, applied in order. Each is evaluated or refused, and none is passed over."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from battopf.grid.columns import INDEX_FUNCTIONS
from battopf.grid.matlab.expressions import MAX_ENTRIES, NAME, Value, evaluate, numeric, positions
from battopf.grid.matlab.statements import MatlabError, Statement, line_breaks, statements

_HEADER = re.compile(r"function\s*(\w+|\[[^\]]*\])\s*=\s*\w+\s*(?:\([^)]*\))?")
_ASSIGNMENT = re.compile(rf"({NAME})\s*=(?!=)\s*")
_COLUMN_ASSIGNMENT = re.compile(rf"({NAME})\s*\(\s*:\s*,([^=]*)\)\s*=(?!=)(.*)", re.DOTALL)
_INDEX_NAMES = re.compile(r"\[([\w\s,~]*)\]\s*=\s*(idx_\w+)(?:\(\s*\))?")
_KEYWORD = re.compile(r"[a-z]*\b")
_DECIMAL_COMMA = re.compile(r"\d,\d")
_SPACED_NUMBERS = re.compile(r"\d\s+-?\d")
_OPENS_BLOCK = ("if", "for", "while", "switch", "try")
_ENDS_BLOCK = ("end", "endif", "endfor", "endwhile", "endswitch", "endfunction")
_ONLY_PRINTS = ("disp", "fprintf", "warning")
_FIX = "Write the result into the matrices, or load the case in MATPOWER and save it with savecase."


@dataclass
class Script:
    """What a file defines, by dotted name, with the line of each assignment and of each matrix row."""

    outputs: list[str] = field(default_factory=lambda: ["mpc"])
    variables: dict[str, Value] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)
    row_lines: dict[str, list[int]] = field(default_factory=dict)


def interpret(text: str) -> Script:
    script = Script()
    pending = statements(text)
    for count, statement in enumerate(pending):
        keyword = _keyword(statement)
        if count == 0 and (header := _HEADER.fullmatch(statement.text)):
            script.outputs = re.findall(r"\w+", header[1])
        elif keyword == "return":
            break
        elif keyword not in _ENDS_BLOCK + _ONLY_PRINTS:
            _run(statement, script, pending)
    return script


def _keyword(statement: Statement) -> str:
    word = _KEYWORD.match(statement.text)
    return word[0] if word else ""


def _run(statement: Statement, script: Script, pending: Iterator[Statement]) -> None:
    try:
        if _keyword(statement) in ("if", "else", "elseif"):
            _branch(statement, script, pending)
        else:
            _assign(statement, script)
    except (MatlabError, RecursionError) as error:
        if isinstance(error, MatlabError) and error.line:
            raise
        reason = error if isinstance(error, MatlabError) else "it nests too deeply"
        raise MatlabError(
            f"cannot evaluate `{_excerpt(statement.text)}`: {reason}. {_FIX}", statement.line
        ) from None


def _excerpt(text: str) -> str:
    words = " ".join(text[:200].split())
    return words if len(words) <= 70 else words[:70] + "…"


def _branch(statement: Statement, script: Script, pending: Iterator[Statement]) -> None:
    """Pass over the arms of an `if` that do not run, leaving `pending` at the start of the one that does."""
    if _keyword(statement) != "if":
        _skip_until(_ENDS_BLOCK, pending)
        return
    while (keyword := _keyword(statement)) in ("if", "elseif"):
        condition = numeric(evaluate(statement.text.removeprefix(keyword), script.variables))
        if condition.size and condition.all():
            return
        statement = _skip_until((*_ENDS_BLOCK, "else", "elseif"), pending)


def _skip_until(keywords: tuple[str, ...], pending: Iterator[Statement]) -> Statement:
    depth = 0
    for statement in pending:
        keyword = _keyword(statement)
        if keyword == "else" and statement.text != keyword:
            raise MatlabError("`else` shares its statement with another. Start a new line.", statement.line)
        if depth == 0 and keyword in keywords:
            return statement
        depth += (keyword in _OPENS_BLOCK) - (keyword in _ENDS_BLOCK)
    raise MatlabError("it has no `end`")


def _assign(statement: Statement, script: Script) -> None:
    text = statement.text
    if match := _ASSIGNMENT.match(text):
        _assign_whole(match[1], text[match.end() :], statement.line + line_breaks(match[0]), script)
    elif match := _COLUMN_ASSIGNMENT.fullmatch(text):
        _assign_columns(match[1], match[2], match[3], script)
    elif (match := _INDEX_NAMES.fullmatch(text)) and match[2] in INDEX_FUNCTIONS:
        names = match[1].replace(",", " ").split()
        _define(dict(zip(names, INDEX_FUNCTIONS[match[2]].values(), strict=False)), script)
    elif text == "define_constants":
        for columns in INDEX_FUNCTIONS.values():
            _define(columns, script)
    else:
        raise MatlabError("only whole values and whole columns can be assigned")


def _define(numbers: dict[str, int], script: Script) -> None:
    script.variables.update({name: np.array([[float(number)]]) for name, number in numbers.items()})


def _assign_whole(name: str, text: str, line: int, script: Script) -> None:
    value: Value
    row_lines: list[int] = []
    if (text.startswith("{") and text.endswith("}")) or text in ("struct", "struct()"):
        value = None
    elif text.startswith("[") and text.find("]") == len(text) - 1 and "'" not in text:
        value, row_lines = _literal_matrix(name, text[1:-1], line, script)
    else:
        value = evaluate(text, script.variables)
    script.variables = {key: kept for key, kept in script.variables.items() if not key.startswith(f"{name}.")}
    script.variables[name], script.lines[name], script.row_lines[name] = value, line, row_lines
    if sum(kept.size for kept in script.variables.values() if isinstance(kept, np.ndarray)) > MAX_ENTRIES:
        raise MatlabError(f"the file's matrices have over {MAX_ENTRIES:,} entries")


def _literal_matrix(name: str, body: str, line: int, script: Script) -> tuple[np.ndarray, list[int]]:
    """Row by row, so that only the rows with arithmetic in them pay for the parser."""
    rows: list[list[float]] = []
    row_lines: list[int] = []
    for text_line in body.split("\n"):
        for text in text_line.split(";"):
            found = _rows(name, text, line, script) if text.strip() else []
            rows += found
            row_lines += [line] * len(found)
            if found and len(found[0]) != len(rows[0]):
                raise MatlabError(
                    f"this row of {name} has {len(found[0])} values, but its first row has {len(rows[0])}. "
                    "Give every row the same number, with decimal points and not commas.",
                    line,
                )
        line += 1 + line_breaks(text_line)
    return (np.array(rows) if rows else np.empty((0, 0))), row_lines


def _rows(name: str, text: str, line: int, script: Script) -> list[list[float]]:
    if "," in text and _DECIMAL_COMMA.search(text) and _SPACED_NUMBERS.search(text):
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
        rows: list[list[float]] = numeric(evaluate(f"[{text}]", script.variables)).tolist()
    except MatlabError as error:
        raise MatlabError(f"cannot read this row of {name}: {error}. Write numbers.", line) from None
    return rows


def _assign_columns(name: str, columns: str, text: str, script: Script) -> None:
    matrix = numeric(evaluate(name, script.variables)).copy()
    chosen = positions(evaluate(columns, script.variables), matrix.shape[1])
    value = numeric(evaluate(text, script.variables))
    if value.size != 1 and value.shape != (len(matrix), len(chosen)):
        raise MatlabError("its two sides differ in size")
    matrix[:, chosen] = value
    script.variables[name] = matrix
