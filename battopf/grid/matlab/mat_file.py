"""A case that was saved as a MAT-file: MATLAB's binary format, or Octave's text."""

from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from battopf.errors import InputError
from battopf.files.text import read_bytes
from battopf.grid.matlab.octave_text import is_octave_text, read_octave_text
from battopf.grid.matlab.values import Struct, Unknown, Value

_UNREAD_FORMATS = {
    b"Octave-1-": "Octave's binary format",
    b"\x89HDF": "HDF5",
    b"MATLAB 7.3": "version 7.3, which is HDF5",
}
_FIX = "Use savecase with a name that ends in .m, or save -v7."


def read_mat_case(path: Path) -> Struct:
    """`mpc`, the file's only struct, or else (version 1) its own variables."""
    variables = _variables(path)
    structs = {name: value for name, value in variables.items() if isinstance(value, dict)}
    if "mpc" in structs or ("bus" not in variables and len(structs) == 1):
        return structs["mpc"] if "mpc" in structs else structs.popitem()[1]
    if "bus" not in variables and structs:
        raise InputError(f"{path}: holds {', '.join(structs)}. Save just one case, or name it mpc.")
    return variables


def _variables(path: Path) -> Struct:
    content = read_bytes(path)
    for start, name in _UNREAD_FORMATS.items():
        if content.startswith(start):
            raise InputError(f"{path}: battopf does not read a MAT-file in {name}. {_FIX}")
    try:
        if is_octave_text(content):
            return read_octave_text(content, str(path))
        stored = loadmat(BytesIO(content))
    except Exception as error:  # a damaged file raises nearly anything
        raise InputError(f"{path}: cannot be read as a MAT-file ({error}). {_FIX}") from None
    return {name: _value(value, name, path) for name, value in stored.items() if not name.startswith("__")}


def _value(value: Any, name: str, path: Path) -> Value:
    array = value.toarray() if sparse.issparse(value) else np.asarray(value)
    if array.dtype.names is not None and array.size == 1:
        fields = zip(array.dtype.names, array.item(), strict=True)
        return {field: _value(inner, field, path) for field, inner in fields}
    if array.dtype.kind in "biuf" and array.ndim == 2:
        return np.asarray(array, dtype=float)
    if array.dtype.kind == "U" and array.size <= 1:
        return "".join(array.flat)
    if array.dtype == object and array.ndim == 2:
        entries = [_value(entry, name, path) for entry in array.flat]
        if all(isinstance(entry, str) for entry in entries):
            return np.array(entries, dtype=object).reshape(array.shape)
    return Unknown(f"{path}: {name} is not a matrix of real numbers. Save it as one.")
