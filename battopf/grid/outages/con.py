"""PSS/E's contingency files: blocks from CONTINGENCY to END, with one action on each line."""

import re
from collections.abc import Iterator
from pathlib import Path

from battopf.errors import InputError
from battopf.grid.outages.changes import Change, Elements

_ID = r"""(?:'([^']*)'|"([^"]*)"|(\S+))"""
_OPENS = re.compile(r"(?i)CONTINGENCY\b\s*(.*)")
_OUT = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
_BRANCH = re.compile(rf"(?i){_OUT} (?:BRANCH|LINE) FROM BUS (\d+) TO BUS (\d+)(?: (?:CKT|CIRCUIT) {_ID})?")
_UNIT = re.compile(rf"(?i){_OUT} (?:UNIT|MACHINE) {_ID} (?:FROM|AT) BUS (\d+)")
_TWO_ENDS = re.compile(rf"(?i){_OUT} (?:BRANCH|LINE)\b(?!.* TO BUS .* TO BUS )")
_ACTION = re.compile(
    rf"(?i)(?:{_OUT}|CLOSE|ADD|SET|CHANGE|ALTER|MODIFY|INCREASE|RAISE|DECREASE|REDUCE|MOVE|BLOCK)\b"
)
_AUTOMATIC = re.compile(r"(?i)(?:SINGLE|DOUBLE|BUSDOUBLE|PARALLEL|SKIP)\b")
_BEFORE_COMMENT = re.compile(r"""(?:'[^']*'|"[^"]*"|[^/!#])*""")


def is_con(text: str) -> bool:
    """A table's header may start with the same word, but has no END."""
    words = (r"CONTINGENCY[ \t]|SINGLE |DOUBLE ", r"END\b")
    return all(re.search(rf"(?im)^\s*(?:{word})", text) for word in words)


def read_con(text: str, path: Path, elements: Elements) -> Iterator[Change]:
    statements, seen = _statements(text, path), set()
    for place, statement in statements:
        if opened := _OPENS.fullmatch(statement):
            if not (name := opened[1].strip("'\" ")) or name in seen:
                raise InputError(f"{place}: this contingency needs a name of its own. Give it one.")
            seen.add(name)
            yield from _block(name, place, statements, elements)
        elif _AUTOMATIC.match(statement):
            fix = "List the contingencies one by one, or use `outages: all`."
            raise InputError(f"{place}: {statement[:80]!r} needs a subsystem file, which is not read. {fix}")
        elif statement.upper() != "END":
            raise InputError(
                f"{place}: {statement[:80]!r} is in no contingency. Start one with CONTINGENCY name."
            )


def _statements(text: str, path: Path) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        words = (_BEFORE_COMMENT.match(line) or [""])[0].split()
        if words and words[0].upper() != "COM":
            yield f"{path}, line {number}", " ".join(words)


def _block(name: str, start: str, statements: Iterator[tuple[str, str]], elements: Elements) -> list[Change]:
    changes: list[Change] = []
    for place, statement in statements:
        if statement.upper() == "END":
            if not changes:
                raise InputError(f"{start}: contingency {name!r} has no action. Add one, or remove it.")
            return changes
        if _OPENS.fullmatch(statement):
            break
        changes.append(_change(name, statement, place, elements))
        if statement.upper().endswith("DISPATCH"):  # a block of its own, up to its END
            next((inner for _, inner in statements if inner.upper() == "END"), None)
    raise InputError(f"{start}: contingency {name!r} is not closed. Add END after its last action.")


def _change(name: str, statement: str, place: str, elements: Elements) -> Change:
    if found := _BRANCH.fullmatch(statement):
        circuit = found[3] or found[4] or found[5] or "1"
        return Change(name, branch=elements.between(int(found[1]), int(found[2]), circuit, place))
    if found := _UNIT.fullmatch(statement):
        return Change(
            name, generator=elements.unit(int(found[4]), found[1] or found[2] or found[3] or "", place)
        )
    if _ACTION.match(statement) and not _TWO_ENDS.match(statement):
        return Change(name, other=statement[:200])
    form = "OPEN BRANCH FROM BUS 1 TO BUS 2 CKT 1"
    raise InputError(
        f"{place}: cannot read {statement[:80]!r}. Write an action with bus numbers, such as {form}."
    )
