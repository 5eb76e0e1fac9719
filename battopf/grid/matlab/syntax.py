"""An expression's text as a tree, with MATLAB's precedence."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from battopf.grid.matlab.statements import STRING, MatlabError

_TOKEN = re.compile(
    r"(?P<space>[^\S\n]*)(?:(?P<number>(?:\d+(?:\.(?![*/^'])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)"
    rf"|(?P<name>[A-Za-z]\w*)|(?P<field>\.[A-Za-z]\w*)|(?P<transpose>(?<=[\w)\]}}'])\.?')|(?P<string>{STRING})"
    r"|(?P<symbol>\.[*/^]|[=~!<>]=|&&|\|\||.))",
    re.DOTALL | re.ASCII,
)
# From the loosest binding to the tightest. Signs and powers bind tighter still.
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("==", "~=", "!=", "<", "<=", ">", ">="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)


class Node(NamedTuple):
    """`kind` is number, string, name, field, colon, range, unary, binary, row, `(`, `{`, `[]` or `{}`.

    `(` and `{` are subscripts or a call: their first part is the subject. `[]` and `{}` list their rows.
    """

    kind: str
    text: str = ""
    parts: tuple["Node", ...] = ()


class _Token(NamedTuple):
    kind: str
    text: str
    after_space: bool
    start: int


@lru_cache(maxsize=256)  # for the statements of a loop
def parse(text: str) -> Node:
    parser = _Parser(text.strip())
    tree = parser.expression()
    parser.expect("")
    return tree


def split_expression(text: str) -> tuple[str, str]:
    """The expression with which `text` starts, and the rest."""
    parser = _Parser(text)
    parser.expression()
    return text[: parser.next.start], text[parser.next.start :]


class _Parser:
    """Recursive descent. `listing`: directly inside [ ] or { }, where spaces separate."""

    def __init__(self, text: str) -> None:
        found = [(match.lastgroup or "", match) for match in _TOKEN.finditer(text)]
        self.tokens = [_Token(kind, at[kind], bool(at["space"]), at.start()) for kind, at in found]
        self.tokens += [_Token("end", "", False, len(text))] * 2
        self.position = 0

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def advance(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def take(self, *symbols: str) -> str | None:
        return self.advance().text if self.next.text in symbols else None

    def expect(self, symbol: str) -> None:
        if self.take(symbol) is None:
            raise self.unexpected()

    def unexpected(self) -> MatlabError:
        return MatlabError(f"unexpected {self.next.text!r}" if self.next.text else "it ends too soon")

    def expression(self, listing: bool = False, level: int = 0) -> Node:
        if level == len(_LEVELS):
            return self.signed(self.power, listing)
        tree = self.expression(listing, level + 1)
        while not (listing and self.at_signed_entry()) and (operator := self.take(*_LEVELS[level])):
            parts = (tree, self.expression(listing, level + 1))
            if operator != ":":
                tree = Node("binary", operator, parts)
            else:
                stop = (self.expression(listing, level + 1),) if self.take(":") else ()
                tree = Node("range", parts=parts + stop)
        return tree

    def at_signed_entry(self) -> bool:
        """In a listing, `1 -2` is two entries, while `1 - 2` and `1-2` are one."""
        after = self.tokens[self.position + 1]
        return self.next.text in ("+", "-") and self.next.after_space and not after.after_space

    def signed(self, operand: Callable[[bool], Node], listing: bool) -> Node:
        sign = self.take("+", "-", "~", "!")
        return Node("unary", sign, (self.signed(operand, listing),)) if sign else operand(listing)

    def power(self, listing: bool) -> Node:
        tree = self.subscripted(listing)
        while operator := self.take("^", ".^", "'", ".'"):
            if operator.endswith("'"):
                tree = Node("unary", "'", (tree,))
            else:
                tree = Node("binary", operator, (tree, self.signed(self.subscripted, listing)))
        return tree

    def subscripted(self, listing: bool) -> Node:
        tree = self.primary()
        while tree.kind in ("name", "field", "(", "{") and not (listing and self.next.after_space):
            if self.next.kind == "field":
                tree = Node("field", self.advance().text[1:], (tree,))
            elif bracket := self.take("(", "{"):
                tree = Node(bracket, parts=(tree, *self.arguments(")" if bracket == "(" else "}")))
            else:
                break
        return tree

    def arguments(self, closing: str) -> list[Node]:
        found: list[Node] = []
        while not self.take(closing):
            if found:
                self.expect(",")
            found.append(Node("colon") if self.take(":") else self.expression())
        return found

    def primary(self) -> Node:
        if bracket := self.take("[", "{"):
            return self.listed("]" if bracket == "[" else "}")
        if self.take("("):
            tree = self.expression()
            self.expect(")")
            return Node("unary", "()", (tree,))
        if self.next.kind not in ("number", "string", "name"):
            raise self.unexpected()
        return Node(*self.advance()[:2])

    def listed(self, closing: str) -> Node:
        rows: list[list[Node]] = [[]]
        while not self.take(closing):
            if self.take(";", "\n"):
                rows.append([])
                continue
            rows[-1].append(self.expression(listing=True))
            if not (self.take(",") or self.next.after_space or self.next.text in (closing, ";", "\n")):
                raise self.unexpected()
        parts = tuple(Node("row", parts=tuple(row)) for row in rows if row)
        return Node("[]" if closing == "]" else "{}", parts=parts)
