"""Robust multi-period DC optimal power flow with wind and nonconvex batteries."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from battopf.errors import InputError

if TYPE_CHECKING:
    from battopf.api import Result, dispatch, load_study, solve, vary

__all__ = ["InputError", "Result", "dispatch", "load_study", "solve", "vary"]
__version__ = "0.1.0"


def __getattr__(name: str) -> Any:
    """Load the API on first use, so that `battopf --help` and each stage import only what they need."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("battopf.api"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
