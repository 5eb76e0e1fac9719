"""The code that a stage runs, as hashes: Snakemake itself sees no further than a rule's own text."""

import hashlib
import re
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from sys import stdlib_module_names

from battopf.workflow import workflow_dir

PACKAGE_DIR = Path(__file__).resolve().parents[1]

_IMPORT = re.compile(r"^[ \t]*(?:import ([\w.]+)|from ([\w.]+) import (\([^)]*\)|.*))", re.MULTILINE)
# Distributions that an import brings in without naming them.
_DISTRIBUTIONS = {"yaml": ("PyYAML",), "pandas": ("pandas", "pyarrow"), "pyomo": ("pyomo", "highspy")}


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def code_of(stage: str) -> dict[str, str]:
    """The hash of the stage's script and of every file it can import, and the version of each library."""
    modules, libraries = _reachable(f"battopf.stages.{stage}")
    folders = {module.parent for module in modules} - {PACKAGE_DIR}
    files = modules | {path for folder in folders for path in _data_files(folder)}
    distributions = (name for library in libraries for name in _DISTRIBUTIONS.get(library, (library,)))
    return {
        "script": file_digest(workflow_dir() / "scripts" / f"{stage}.py"),
        **{path.relative_to(PACKAGE_DIR).as_posix(): file_digest(path) for path in files},
        **{name: _version(name) for name in distributions},
    }


@cache
def imports_of(path: Path) -> frozenset[str]:
    """Every dotted name that the module imports, also inside functions. Some name objects, not modules."""
    names = set()
    for plain, source, members in _IMPORT.findall(path.read_text(encoding="utf-8")):
        names |= {plain or source, *(f"{source}.{member}" for member in re.findall(r"\w+", members))}
    return frozenset(names)


def _reachable(entry_module: str) -> tuple[set[Path], set[str]]:
    # The package's own __init__ counts, but not the API that it loads on demand.
    modules, libraries, pending = {PACKAGE_DIR / "__init__.py"}, set(), [entry_module]
    while pending:
        top, *parts = pending.pop().split(".")
        if top == "battopf":
            for path in _files_loaded(parts) - modules:
                modules.add(path)
                pending += imports_of(path)
        elif top not in stdlib_module_names:
            libraries.add(top)
    return modules, libraries


def _files_loaded(parts: list[str]) -> set[Path]:
    stems = (PACKAGE_DIR.joinpath(*parts[:count]) for count in range(1, len(parts) + 1))
    return {
        path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()
    }


def _data_files(folder: Path) -> list[Path]:
    """Templates, styles and the like; not an editor's hidden or backup files."""
    found = (path for path in folder.rglob("[!.]*[!~]") if path.suffix not in (".py", ".pyc"))
    return [path for path in found if path.is_file() and path.parent.name != "__pycache__"]


@cache
def _version(distribution: str) -> str:
    try:
        return version(distribution)
    except PackageNotFoundError:
        return "not installed"


@cache
def solver_version(name: str) -> str:
    if name == "highs":
        return _version("highspy")
    from pyomo.environ import SolverFactory

    solver = SolverFactory(name)
    return str(solver.version()) if solver.available(exception_flag=False) else "not installed"
