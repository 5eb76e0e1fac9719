"""MATLAB text cut into statements, without its comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

# Stands for a line break after `...`: it separates like a space, and still counts as a line.
CONTINUATION = "\v"
STRING = r"""'(?:[^'\n]|'')*'|"(?:[^"\n]|"")*\""""

_STRING = re.compile(STRING)
_INSIDE_BRACKETS = re.compile(r"""['"%#()\[\]{}]|\.\.\.""")
_OUTSIDE_BRACKETS = re.compile(r"""['"%#()\[\]{};,\n]|\.\.\.""")
_BLOCK_COMMENT_EDGE = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)


class MatlabError(Exception):
    """Text that cannot be evaluated. `line` counts from 1, and is 0 until the statement is known."""

    def __init__(self, problem: str, line: int = 0) -> None:
        super().__init__(problem)
        self.line = line


@dataclass(frozen=True)
class Statement:
    line: int
    text: str


def line_breaks(text: str) -> int:
    return text.count("\n") + text.count(CONTINUATION)


def statements(text: str) -> Iterator[Statement]:
    text = _without_block_comments(text) + "\n"
    position, line = 0, 1
    while position < len(text):
        body, position = _next_statement(text, position, line)
        if stripped := body.strip():
            yield Statement(line + line_breaks(body[: len(body) - len(body.lstrip())]), stripped)
        line += line_breaks(body) + (text[position - 1] == "\n")


def _without_block_comments(text: str) -> str:
    """Blank out `%{ … %}`, which may nest, keeping the line count."""
    if "%{" not in text and "#{" not in text:
        return text
    kept, depth, start = [], 0, 0
    for edge in _BLOCK_COMMENT_EDGE.finditer(text):
        if edge[1] == "{":
            if depth == 0:
                kept.append(text[start : edge.start()])
                start = edge.start()
            depth += 1
        elif depth:
            depth -= 1
            if depth == 0:
                kept.append("\n" * text.count("\n", start, edge.end()))
                start = edge.end()
    if depth:
        raise MatlabError("this block comment never ends. Close it with %}.", text.count("\n", 0, start) + 1)
    return "".join([*kept, text[start:]])


def _next_statement(text: str, position: int, line: int) -> tuple[str, int]:
    """The statement that starts at `position`, and the position after its terminator."""
    pieces, depth = [], 0
    while mark := (_INSIDE_BRACKETS if depth else _OUTSIDE_BRACKETS).search(text, position):
        pieces.append(text[position : mark.start()])
        symbol, position = mark[0], mark.end()
        if symbol in ";,\n":
            return "".join(pieces), position
        if symbol in "%#":
            position = text.index("\n", position)
        elif symbol == "...":
            position = text.index("\n", position) + 1
            pieces.append(CONTINUATION)
        elif symbol in "'\"" and not _is_transpose(text, mark.start()):
            if not (string := _STRING.match(text, mark.start())):
                raise MatlabError("a quote is never closed. Close it.", text.count("\n", 0, position) + 1)
            pieces.append(string[0])
            position = string.end()
        else:
            depth += (symbol in "([{") - (symbol in ")]}")
            pieces.append(symbol)
        if depth < 0:
            raise MatlabError(f"{symbol} closes nothing. Remove it.", text.count("\n", 0, position) + 1)
    raise MatlabError("this statement never ends. Close its bracket; the file may have been cut short.", line)


def _is_transpose(text: str, position: int) -> bool:
    before = text[position - 1 : position]
    return text[position] == "'" and bool(before) and (before.isalnum() or before in "_)]}.'")
