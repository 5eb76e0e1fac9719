"""The files that a case is made from. The workflow imports this, so it stays light."""

import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from battopf.errors import InputError
from battopf.files.text import read_text
from battopf.grid.formats.detect import folder_tables, format_of
from battopf.grid.locate import callable_files

_COMMENT_OR_HEADER = re.compile(r"^[ \t]*(?:%.*|function\b[^=\n]*=[ \t]*\w+)", re.MULTILINE)


@cache
def case_sources(path: Path) -> tuple[Path, ...]:
    """The file, then each one that it builds on. A file that names no other is not evaluated to find out.

    For a folder, its tables.
    """
    if path.is_dir():
        return tuple(folder_tables(path))
    with suppress(InputError):  # reading the case will report it
        if path.suffix.lower() != ".mat" and format_of(path) == "matpower" and _names_another_file(path):
            from battopf.grid.case_file import read_case_file

            return (path, *read_case_file(path).bases)
    return (path,)


def _names_another_file(path: Path) -> bool:
    words = set(re.findall(r"[A-Za-z]\w*", _COMMENT_OR_HEADER.sub("", read_text(path))))
    return "loadcase" in words or not words.isdisjoint(callable_files(path.parent))
