"""Robust multi-period DC optimal power flow with wind and nonconvex batteries."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from battopf.errors import InputError

if TYPE_CHECKING:
    from battopf.api import Result, load_study, solve

__all__ = ["InputError", "Result", "load_study", "solve"]
__version__ = "0.1.0"


class _Package(ModuleType):
    """Loads the API on first use, so that `battopf --help` and each stage import only what they need."""

    def __getattr__(self, name: str) -> Any:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module("battopf.api"), name)

    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the subpackage `solve` would otherwise replace the function of that name.
        if not (name in __all__ and isinstance(value, ModuleType)):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*__all__, "__version__"]


sys.modules[__name__].__class__ = _Package
