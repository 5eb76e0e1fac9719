"""Which format a case is in. Content decides, since exports are named in many ways."""

import re
from pathlib import Path
from typing import Literal

from battopf.errors import InputError
from battopf.files.text import read_text

Format = Literal["matpower", "psse", "pandapower", "pypsa"]

_PYPSA_FIX = "In PyPSA, call export_to_csv_folder, and give that folder."
_RAW_FIX = "Export it as PSS/E RAW of revision 32 to 35."
_FIX_BY_SUFFIX = {
    **dict.fromkeys((".nc", ".h5"), _PYPSA_FIX),
    **dict.fromkeys((".sav", ".rawx", ".pwb", ".aux", ".epc"), _RAW_FIX),
    **dict.fromkeys((".p", ".xlsx"), "In pandapower, call to_json, and give that file."),
    ".csv": "If it is part of a PyPSA export, give its folder.",
}
# No MATLAB file starts with a brace, or with RAW's `IC, SBASE` or its `@!` headings.
_JSON_START = re.compile(r"\s*\{")
_RAW_START = re.compile(r"\s*(?:@!|[01][ \t,]+\d)")


def format_of(path: Path) -> Format:
    suffix = path.suffix.lower()
    if path.is_dir():
        return "pypsa"
    if suffix in (".m", ".mat"):
        return "matpower"
    if suffix in _FIX_BY_SUFFIX:
        raise InputError(f"{path}: a grid cannot be read from a {suffix} file. {_FIX_BY_SUFFIX[suffix]}")
    text = read_text(path)
    if _JSON_START.match(text) or suffix == ".json":
        return "pandapower"
    return "psse" if _RAW_START.match(text) or suffix == ".raw" else "matpower"


def folder_tables(folder: Path) -> list[Path]:
    """A PyPSA folder's tables, without the hidden files and locks that editors leave beside them."""
    return sorted(path for path in folder.glob("[!.~]*.csv") if path.is_file())
