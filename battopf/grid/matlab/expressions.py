"""Arithmetic on matrices, with MATLAB's precedence. Every number is a 2-D array of floats."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from battopf.grid.matlab.statements import STRING, MatlabError

# None stands for a value that is carried but never computed with, such as a cell array of names.
Value = np.ndarray | str | None

NAME = r"[A-Za-z]\w*(?:\.[A-Za-z]\w*)*"
MAX_ENTRIES = 50_000_000

_TOKEN = re.compile(
    r"(?P<space>[^\S\n]*)(?:(?P<number>(?:\d+(?:\.(?![*/^])\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?)"
    rf"|(?P<name>{NAME})|(?P<transpose>(?<=[\w)\]])\.?')|(?P<string>{STRING})"
    r"|(?P<symbol>\.[*/^]|[=~<>]=|.))",
    re.DOTALL | re.ASCII,
)
_CONSTANTS = {"Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan, "pi": np.pi, "true": 1, "false": 0}
_FUNCTIONS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "abs": np.abs,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "sqrt": np.sqrt,
    "tan": np.tan,
}
_OPERATORS: dict[str, np.ufunc] = {
    "==": np.equal,
    "~=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    ".*": np.multiply,
    "/": np.divide,
    "./": np.divide,
    "^": np.power,
    ".^": np.power,
}


class _Token(NamedTuple):
    kind: str
    text: str
    after_space: bool


def evaluate(text: str, variables: Mapping[str, Value]) -> Value:
    parser = _Parser(text.strip(), variables)
    with np.errstate(all="ignore"):
        value = parser.expression()
    parser.expect("")
    return value


def numeric(value: Value) -> np.ndarray:
    if not isinstance(value, np.ndarray):
        raise MatlabError("text stands where a number should")
    return value


def positions(index: Value, size: int) -> np.ndarray:
    """MATLAB's 1-based subscripts as 0-based positions."""
    numbers = numeric(index).ravel(order="F")
    if not np.all((numbers >= 1) & (numbers <= size) & (numbers == np.round(numbers))):
        raise MatlabError(f"a subscript is not a whole number from 1 to {size}")
    return numbers.astype(int) - 1


def _scalar(number: float) -> np.ndarray:
    return np.array([[number]], dtype=float)


def _check_size(entries: float) -> None:
    if not entries <= MAX_ENTRIES:
        raise MatlabError(f"a matrix would have over {MAX_ENTRIES:,} entries")


def _apply(operator: str, left_value: Value, right_value: Value) -> np.ndarray:
    left, right = numeric(left_value), numeric(right_value)
    left_scalar, right_scalar = left.size == 1, right.size == 1
    by_element = {"*": left_scalar or right_scalar, "/": right_scalar, "^": left_scalar and right_scalar}
    if not by_element.get(operator, left_scalar or right_scalar or left.shape == right.shape):
        raise MatlabError(f"{operator} between matrices of sizes {left.shape} and {right.shape}")
    result: np.ndarray = _OPERATORS[operator](left, right).astype(float)
    return result


def _join(parts: list[np.ndarray], axis: int) -> np.ndarray:
    parts = [part for part in parts if part.size]
    if len({part.shape[1 - axis] for part in parts}) > 1:
        raise MatlabError("the rows of a matrix differ in length")
    _check_size(sum(part.size for part in parts))
    return np.concatenate(parts, axis=axis) if parts else np.empty((0, 0))


class _Parser:
    """Recursive descent, evaluating as it goes. `listing`: directly inside [ ], where spaces separate."""

    def __init__(self, text: str, variables: Mapping[str, Value]) -> None:
        found = [(match.lastgroup or "", match) for match in _TOKEN.finditer(text)]
        self.tokens = [_Token(kind, match[kind], bool(match["space"])) for kind, match in found]
        self.tokens += [_Token("end", "", False)] * 2
        self.position = 0
        self.variables = variables

    @property
    def next(self) -> _Token:
        return self.tokens[self.position]

    def take(self, *symbols: str) -> str | None:
        if self.next.text not in symbols:
            return None
        self.position += 1
        return self.tokens[self.position - 1].text

    def expect(self, symbol: str) -> None:
        if self.take(symbol) is None:
            raise self.unexpected()

    def unexpected(self) -> MatlabError:
        return MatlabError(f"unexpected {self.next.text!r}" if self.next.text else "it ends too soon")

    def expression(self, listing: bool = False) -> Value:
        value = self.range(listing)
        while operator := self.take("==", "~=", "<", "<=", ">", ">="):
            value = _apply(operator, value, self.range(listing))
        return value

    def range(self, listing: bool) -> Value:
        first = self.sum(listing)
        if not self.take(":"):
            return first
        start, stop = numeric(first), numeric(self.sum(listing))
        if start.size != 1 or stop.size != 1:
            raise MatlabError("a range needs one number at each end")
        _check_size(abs(stop.item() - start.item()))
        return start + np.arange(np.floor(stop.item() - start.item()) + 1)

    def sum(self, listing: bool) -> Value:
        value = self.product(listing)
        # In a listing, `1 -2` is two entries, while `1 - 2` and `1-2` are one.
        while not (listing and self.next.after_space and not self.tokens[self.position + 1].after_space):
            if not (operator := self.take("+", "-")):
                break
            value = _apply(operator, value, self.product(listing))
        return value

    def product(self, listing: bool) -> Value:
        value = self.signed(self.power, listing)
        while operator := self.take("*", "/", ".*", "./"):
            value = _apply(operator, value, self.signed(self.power, listing))
        return value

    def signed(self, operand: Callable[[bool], Value], listing: bool) -> Value:
        if not (sign := self.take("+", "-", "~")):
            return operand(listing)
        return _apply("==" if sign == "~" else sign, _scalar(0), self.signed(operand, listing))

    def power(self, listing: bool) -> Value:
        value = self.primary(listing)
        while operator := self.take("^", ".^", "'", ".'"):
            if operator.endswith("'"):
                value = numeric(value).T
            else:
                value = _apply(operator, value, self.signed(self.primary, listing))
        return value

    def primary(self, listing: bool) -> Value:
        if self.take("["):
            return self.matrix()
        if self.take("("):
            value = self.expression()
            self.expect(")")
            return value
        token = self.next
        if token.kind not in ("number", "string", "name"):
            raise self.unexpected()
        self.position += 1
        if token.kind == "name":
            return self.named(token.text, listing)
        return (
            token.text[1:-1]
            if token.kind == "string"
            else _scalar(float(token.text.lower().replace("d", "e")))
        )

    def matrix(self) -> np.ndarray:
        rows: list[list[np.ndarray]] = [[]]
        while not self.take("]"):
            if self.take(";", "\n"):
                rows.append([])
            else:
                rows[-1].append(numeric(self.expression(listing=True)))
                if not self.take(",") and not self.next.after_space and self.next.text not in "];\n":
                    raise self.unexpected()
        return _join([_join(row, axis=1) for row in rows], axis=0)

    def named(self, name: str, listing: bool) -> Value:
        called = not (listing and self.next.after_space) and self.take("(")
        if name in self.variables:
            return self.subscripted(numeric(self.variables[name])) if called else self.variables[name]
        if name in _CONSTANTS and not called:
            return _scalar(_CONSTANTS[name])
        if name not in _FUNCTIONS or not called:
            raise MatlabError(f"{name} is not a value or a function that battopf knows")
        result = _FUNCTIONS[name](numeric(self.expression()))
        self.expect(")")
        return result

    def subscripted(self, matrix: np.ndarray) -> np.ndarray:
        rows = self.subscript(matrix.shape[0])
        self.expect(",")
        columns = self.subscript(matrix.shape[1])
        self.expect(")")
        _check_size(len(rows) * len(columns))
        return matrix[np.ix_(rows, columns)]

    def subscript(self, size: int) -> np.ndarray:
        return np.arange(size) if self.take(":") else positions(self.expression(), size)
