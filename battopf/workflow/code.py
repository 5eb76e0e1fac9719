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
_DISTRIBUTIONS = {
    "yaml": ("PyYAML",),
    "pandas": ("pandas", "pyarrow"),
    "pyomo": ("pyomo", "highspy"),
    "jinja2": ("jinja2", "plotly"),  # each page embeds plotly.js
}


@cache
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
    """The package's own __init__ counts, but not the API that it loads on demand."""
    files, seen, pending = _module_files(), {"battopf"}, [entry_module]
    while pending:
        if (name := pending.pop()) not in seen:
            seen.add(name)
            pending.append(name.rpartition(".")[0] or name)  # its package is loaded first
            pending += imports_of(files[name]) if name in files else ()
    libraries = {name for name in seen if "." not in name} - stdlib_module_names - {"battopf"}
    return {files[name] for name in seen & files.keys()}, libraries


@cache
def _module_files() -> dict[str, Path]:
    dotted = {
        path: ".".join(path.relative_to(PACKAGE_DIR.parent).parts) for path in PACKAGE_DIR.rglob("*.py")
    }
    return {name.removesuffix(".py").removesuffix(".__init__"): path for path, name in dotted.items()}


@cache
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
    from battopf.lp.clock import Stopped
    from battopf.lp.pyomo_solvers import PyomoSolver

    try:
        return PyomoSolver(name).version()
    except Stopped:  # The study's check says what is wrong with it.
        return "unknown"
