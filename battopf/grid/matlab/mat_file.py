"""A case that was saved as a binary MAT-file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat

from battopf.errors import InputError
from battopf.grid.matlab.expressions import Value


def read_mat_fields(path: Path) -> dict[str, Value]:
    """The fields of `mpc`, of the file's only struct, or else (version 1) its own variables."""
    try:
        variables = {name: value for name, value in loadmat(path).items() if not name.startswith("__")}
    except Exception as error:  # a damaged file raises nearly anything
        raise InputError(
            f"{path}: cannot be read as a MAT-file ({error}). Save it with savecase, or with save -v7."
        ) from None
    structs = {name: value for name, value in variables.items() if _is_struct(value)}
    if "mpc" in structs or ("bus" not in variables and len(structs) == 1):
        return dict(_fields(structs["mpc"] if "mpc" in structs else structs.popitem()[1]))
    if "bus" not in variables and structs:
        raise InputError(f"{path}: holds {', '.join(structs)}. Save just one case, or name it mpc.")
    return {name: _value(value) for name, value in variables.items()}


def _is_struct(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.names is not None and value.size == 1


def _fields(struct: np.ndarray, prefix: str = "") -> Iterator[tuple[str, Value]]:
    for name, value in zip(struct.dtype.names or (), struct.item(), strict=True):
        if _is_struct(value):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, _value(value)


def _value(value: Any) -> Value:
    array = value.toarray() if sparse.issparse(value) else np.asarray(value)
    if array.dtype.kind in "biuf" and array.ndim == 2:
        return array.astype(float)
    return str(array.item()) if array.dtype.kind == "U" and array.size == 1 else None
