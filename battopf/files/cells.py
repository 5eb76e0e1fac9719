"""What a single cell of a table holds: nothing, a number, a time or text."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal

Kind = Literal["missing", "number", "stamp", "clock", "text"]

MISSING_WORDS = frozenset(
    ("", "-", "--", "---", "–", "—", ".", "?", "*", "na", "n/a", "n.a.", "n/e", "n/v", "nan", "nat", "null")
) | {"none", "nil", "missing", "m", "mm", "no data", "#n/a", "#na", "#nv", "<na>", "\\n"}
MISSING_WORDS |= {"#div/0!", "#value!", "#ref!", "#num!"}

# These patterns also run in Arrow, so they keep to the syntax that Python and RE2 share.
GROUPING = "[ '’\u00a0\u202f]"
NUMBER_WITH = {
    mark: rf"[-+−]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{other}]|{GROUPING})\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
    r"(?:[eE][-+]?\d+)?"
    for mark, other in (".,", ",.")
}
_MONTH = "[A-Za-zÀ-ÿ]{3,9}"
CLOCK = r"\d{1,2}(?:[:.h]\d\d(?:[:.]\d\d(?:[.,]\d+)?)?|\d\d(?:\d\d)?)?(?:\s*[AaPp]\.?[Mm]\.?)?"
STAMP = (
    r"(?:[A-Za-z]{2,9}\.?,?\s+)??"
    rf"(?P<date>\d{{1,4}}[-/.]\s?\d{{1,2}}[-/.]\s?\d{{1,4}}|\d\d \d\d \d{{4}}|(?:19|20)\d{{6}}"
    rf"|\d{{1,4}}[-/. ]*{_MONTH}[-/., ]*\d{{2}}(?:\d\d)?|{_MONTH}\.? \d{{1,2}},? \d{{4}})"
    rf"(?:[Tt_:,\s-]*(?P<clock>{CLOCK}))?"
    r"\s*(?P<zone>[Zz]|(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|\(?[A-Z]{3,4}\)?)?"
    r"(?:(?:\s+(?:-|–|to)\s+|/)\d.*)?"
)
_KINDS: tuple[tuple[Kind, re.Pattern[str]], ...] = (
    ("number", re.compile("|".join(NUMBER_WITH.values()))),
    ("stamp", re.compile(STAMP)),
    ("clock", re.compile(r"\d{1,2}:\d\d.{0,20}")),
)
_WORD_BREAK = re.compile(
    r"_|(?:(?<=[a-z]{2})|(?<=\dm))(?!Wh?\b)(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[a-z])(?=kWh?\b)"
)
_NUMBER_WITH = {mark: re.compile(pattern) for mark, pattern in NUMBER_WITH.items()}


def kind_of(cell: str) -> Kind:
    if cell.lower() in MISSING_WORDS:
        return "missing"
    return next((kind for kind, pattern in _KINDS if len(cell) < 100 and pattern.fullmatch(cell)), "text")


def folded(name: str) -> str:
    """A name without what people vary: letter case, spacing, underscores and punctuation."""
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", name).casefold()))


def spaced(name: str) -> str:
    """`Active Power kW` from `ActivePower_kW`. Units keep their capitals."""
    return _WORD_BREAK.sub(" ", name)


def words(name: str) -> str:
    return folded(spaced(name))


def decimal_mark(cells: Iterable[str], separator: str) -> tuple[str | None, str]:
    """The mark, from the first number that only one mark can read.

    Without such a number, a cell such as 1,234 comes with it, and the mark is the usual one or None.
    """
    doubtful = ""
    for cell in cells:
        marks = [mark for mark, pattern in _NUMBER_WITH.items() if pattern.fullmatch(cell)]
        if len(marks) == 1:
            return marks[0], ""
        if marks and not doubtful and ("," in cell or "." in cell):
            doubtful = cell
    # Semicolons come with decimal commas, and other separators with decimal points.
    usual = "," if separator == ";" else "."
    return usual if usual in doubtful or not doubtful else None, doubtful


def plain_number(cell: str, mark: str) -> str | None:
    """The number as Python writes it, or None if the cell is not one under this decimal mark."""
    if not _NUMBER_WITH[mark].fullmatch(cell):
        return None
    return re.sub(f"{GROUPING}|[{',' if mark == '.' else '.'}]", "", cell).replace(",", ".").replace("−", "-")
