"""The one error that users are meant to see."""

from importlib.util import find_spec

# By extra: its one library, as pyproject.toml asks for it.
EXTRAS = {"grids": ("powerio", ">=0.11.6,<0.12"), "ac": ("lightsim2grid", ">=1.3.2,<2")}


class InputError(ValueError):
    """Bad input. The message names the file, the place in it and the fix, and needs no traceback."""


def require_extra(extra: str, purpose: str) -> None:
    library, versions = EXTRAS[extra]
    if find_spec(library) is None:
        raise InputError(f'{purpose} needs the `{extra}` extra. Run: pip install "{library}{versions}"')
