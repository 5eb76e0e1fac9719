"""A file's statements as a tree of blocks, and what each statement assigns to."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

from battopf.grid.matlab.statements import STRING, MatlabError, Statement
from battopf.grid.matlab.syntax import split_expression

NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"

_FIRST_WORD = re.compile(r"\w*")
_OPENS = ("if", "for", "parfor", "while", "switch", "try")
_CONTINUES = ("elseif", "else", "case", "otherwise", "catch")
_ENDS = ("end", "endif", "endfor", "endparfor", "endwhile", "endswitch", "end_try_catch", "endfunction")
_LOOP_HEAD = re.compile(r"\s*(\(?)\s*(\w+)\s*=(.*)", re.DOTALL)
_MARKS = re.compile(rf"(?<=[\w)\]}}.'])'|{STRING}|[=~!<>]=|(?:\.?[-+*/^|&])?=|[()\[\]{{}}]")
_STEP = re.compile(rf"({NAME}(?:\(.*\))?)\s*([-+])\2")


class Assignment(NamedTuple):
    targets: tuple[str, ...]
    operator: str
    """Empty, except in Octave's `+=` and the like."""
    source: str


@dataclass
class Arm:
    head: Statement
    keyword: str
    expression: str = ""
    variable: str = ""
    """What a `for` or a `catch` assigns to."""
    body: list["Statement | Block"] = field(default_factory=list)


@dataclass
class Block:
    arms: list[Arm]


def first_word(statement: Statement) -> str:
    return _FIRST_WORD.findall(statement.text[:100])[0] or ""


def blocks(pending: Iterator[Statement]) -> list[Statement | Block]:
    """Up to the main function's `return`, or to the next function."""
    top: list[Statement | Block] = []
    opened: list[Block] = []
    for whole in pending:
        rest: Statement | None = whole
        while statement := rest:
            word, rest = first_word(statement), None
            body = opened[-1].arms[-1].body if opened else top
            if word in ("return", "function") and not opened:
                return top
            if word in _OPENS:
                opened.append(Block([]))
                body.append(opened[-1])
            if word in _OPENS + _CONTINUES and opened:
                arm, rest = _arm(word, statement)
                opened[-1].arms.append(arm)
            elif statement.text in _ENDS:
                del opened[-1:]
            else:
                body.append(statement)
    if opened:
        head = opened[-1].arms[0]
        raise MatlabError(f"this `{head.keyword}` has no `end`. Add one.", head.head.line)
    return top


def _arm(keyword: str, head: Statement) -> tuple[Arm, Statement | None]:
    """The arm, and the statement that follows its head without a comma, if one does."""
    arm, rest = Arm(head, keyword), head.text.removeprefix(keyword)
    if keyword.endswith("for") and (loop := _LOOP_HEAD.fullmatch(rest)):
        arm.variable, rest = loop[2], loop[1] + loop[3]
    if keyword == "catch" and rest.strip().isidentifier():
        arm.variable, rest = rest.strip(), ""
    if keyword not in ("else", "otherwise", "try", "catch"):
        try:
            arm.expression, rest = split_expression(rest)
        except (MatlabError, RecursionError):
            if assignment(rest):
                problem = f"cannot tell where this `{keyword}` ends. Start a new line after it."
                raise MatlabError(problem, head.line) from None
            arm.expression, rest = rest, ""
    return arm, Statement(head.line, rest.strip()) if rest.strip() else None


def leaves(step: Statement | Block) -> Iterator[Statement | Arm]:
    """Every statement and head of an arm, at any depth."""
    if isinstance(step, Statement):
        yield step
        return
    for arm in step.arms:
        yield arm
        for inner in arm.body:
            yield from leaves(inner)


@lru_cache(maxsize=32)  # for the statements of a loop
def assignment(text: str) -> Assignment | None:
    depth = 0
    for mark in _MARKS.finditer(text):
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if not depth and mark[0].endswith("=") and mark[0] not in ("==", "~=", "!=", "<=", ">="):
            targets, source = _targets(text[: mark.start()].strip()), text[mark.end() :]
            chained = assignment(source) if "=" in source else None  # Octave's a = b = 1
            return Assignment(targets + (chained.targets if chained else ()), mark[0][:-1], source)
    step = _STEP.fullmatch(text)
    return Assignment((step[1],), step[2], "1") if step else None


def _targets(text: str) -> tuple[str, ...]:
    if not (text.startswith("[") and text.endswith("]")):
        return (text,)
    found, depth = [""], 0
    for letter in text[1:-1]:
        depth += (letter in "([{") - (letter in ")]}")
        if not depth and (letter == "," or letter.isspace()):
            found.append("")
        else:
            found[-1] += letter
    return tuple(filter(None, found))
