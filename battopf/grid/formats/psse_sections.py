"""A RAW file cut into its sections, for what powerio passes over.

powerio tells sections by the comments on their last lines, which PSS/E does not need: without them it
reads the buses alone, and says nothing. It also keeps neither line numbers nor every id.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from battopf.errors import InputError
from battopf.files.text import read_text

_REVISIONS = ("32", "33", "34", "35")
_SECTIONS = (
    "BUS|LOAD|FIXED SHUNT|GENERATOR|BRANCH|SYSTEM SWITCHING DEVICE|TRANSFORMER|AREA|TWO-TERMINAL DC|"
    "VSC DC LINE|IMPEDANCE CORRECTION|MULTI-TERMINAL DC|MULTI-SECTION LINE|ZONE|INTER-AREA TRANSFER|OWNER|"
    "FACTS DEVICE|SWITCHED SHUNT|GNE DEVICE|INDUCTION MACHINE|SUBSTATION"
)
_OTHER_NAMES = {"VOLTAGE SOURCE CONVERTER": "VSC DC LINE", "FACTS CONTROL DEVICE": "FACTS DEVICE"}
_FIELD = re.compile(r"""\s*(?:'([^']*)'|"([^"]*)"|([^\s,/]*))\s*(,|/.*)?""")
_NEXT_SECTION = re.compile(r"BEGIN\s+(.*?)\s+DATA")
_NEGATIVE_TO_BUS = re.compile(r"^(\s*\d+[\s,]+)-(?=\d)")
_HEADER_LINES = 3


@dataclass(frozen=True)
class Line:
    place: str
    text: str
    fields: tuple[str, ...]

    def field(self, position: int, default: str = "") -> str:
        return (self.fields[position] if position < len(self.fields) else "") or default

    def number(self, position: int, default: float = 0) -> float:
        try:
            return float(self.field(position, str(default)))
        except ValueError:
            problem = f"field {position + 1} is {self.field(position)!r}. Give a number."
            raise InputError(f"{self.place}: {problem}") from None


@dataclass(frozen=True)
class Sections:
    header: list[str]
    revision: int
    lines: dict[str, list[Line]]

    def text(self, *names: str) -> str:
        """The file with only these sections, each announced as powerio expects."""
        written, last = list(self.header), "SYSTEM-WIDE"
        for name in (name for name in self.lines if name in names):
            if name != "BUS" or self.revision >= 34:
                written.append(f"0 / END OF {last} DATA, BEGIN {name} DATA")
            # A minus before a line's second bus marks the metered end.
            written += [
                _NEGATIVE_TO_BUS.sub(r"\1", line.text) if name == "BRANCH" else line.text
                for line in self.lines[name]
            ]
            last = name
        return "\n".join([*written, f"0 / END OF {last} DATA", "Q", ""])


def read_sections(path: Path) -> Sections:
    numbered = enumerate(read_text(path).split("\n"), start=1)
    lines = [_line(path, number, text) for number, text in numbered if not text.lstrip().startswith("@!")]
    while lines and not lines[0].text.strip():
        del lines[0]
    revision = _revision(lines, path)
    order = [name for name in _SECTIONS.split("|") if revision >= 34 or name != "SYSTEM SWITCHING DEVICE"]
    body = [line for line in lines[_HEADER_LINES:] if any(line.fields)]
    if revision >= 34:
        body = _after_system_data(body)
    return Sections([line.text for line in lines[:_HEADER_LINES]], revision, _split(body, order, path))


def _line(path: Path, number: int, text: str) -> Line:
    fields = []
    for match in _FIELD.finditer(text):
        fields.append((match[1] or match[2] or match[3] or "").strip())
        if (match[4] or "").startswith("/"):
            break
    return Line(f"{path}, line {number}", text, tuple(fields))


def _revision(lines: list[Line], path: Path) -> int:
    if not lines or not re.fullmatch("[01]", lines[0].field(0)):
        raise InputError(
            f"{path}: does not start as a PSS/E RAW file does, with IC, SBASE, REV. Export it again."
        )
    first = lines[0]
    if first.field(0) == "1":
        raise InputError(
            f"{first.place}: IC is 1, so this holds changes to another case. Export the whole case."
        )
    revision = first.field(2).removesuffix(".0")
    if revision not in _REVISIONS:
        found = (
            f"is of RAW revision {revision}" if revision else "states no revision, as RAW files before 31 do"
        )
        raise InputError(
            f"{first.place}: the file {found}, and battopf reads 32 to 35. "
            "Save it as one of those, or convert it with MATPOWER's psse2mpc."
        )
    return int(revision)


def _ends_section(line: Line) -> bool:
    return line.field(0) == "0" and not any(line.fields[1:])


def _after_system_data(body: list[Line]) -> list[Line]:
    """Its records start with a word. Early files of revision 34 have none, nor the line that ends them."""
    first = next((at for at, line in enumerate(body) if line.field(0).isdecimal()), len(body))
    return body[first + (first < len(body) and _ends_section(body[first])) :]


def _split(body: list[Line], order: list[str], path: Path) -> dict[str, list[Line]]:
    sections: dict[str, list[Line]] = {name: [] for name in order}
    at, is_open = 0, True
    for line in body:
        if line.field(0).upper() == "Q" and not any(line.fields[1:]):
            return sections
        is_open = not _ends_section(line)
        if is_open:
            sections[order[at]].append(line)
        elif at < len(order) - 1:  # substations, which come last, have sections of their own
            stated = match[1] if (match := _NEXT_SECTION.search(line.text.upper())) else ""
            stated = _OTHER_NAMES.get(stated, stated)
            at = order.index(stated) if stated in order else at + 1
    if is_open or at <= order.index("TWO-TERMINAL DC"):
        raise InputError(
            f"{path}: ends within its {order[at].lower()} data, so it seems cut short. "
            "Export it again, or if it is whole, end it with a line that holds Q."
        )
    return sections
