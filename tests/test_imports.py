"""Imports point one way, and validation shares no logic with the solver."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from battopf.workflow.code import imports_of

ROOT = Path(__file__).parents[1]
# Each may import those before it.
LAYERS = [
    "errors",
    "files",
    "study",
    "grid",
    "wind",
    "uncertainty",
    "battery",
    "solve",
    "validate",
    "report",
    "stages",
    "workflow",
    "api",
    "cli",
]
# All that validation takes from the rest: records and readers of files, and no algorithm.
VALIDATION_MAY_IMPORT = (
    "battopf.validate",
    "battopf.errors",
    "battopf.files.plan",
    "battopf.files.store",
    "battopf.study",
    "battopf.grid.case.",
    "battopf.wind.error_model",
)


def imported_by(path):
    """Dotted names, also those imported inside functions."""
    names = set()
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            names |= {f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names}
    return names


IMPORTS = {path.relative_to(ROOT): imported_by(path) for path in ROOT.glob("battopf/**/*.py")}


def layer_of(path):
    return Path(path.parts[1]).stem


def test_no_layer_imports_a_later_one():
    upwards = [
        (str(path), name)
        for path, names in IMPORTS.items()
        for name in names
        if name.startswith("battopf.") and not layer_of(path).startswith("__") and "__version__" not in name
        if LAYERS.index(name.split(".")[1]) > LAYERS.index(layer_of(path))
    ]
    assert upwards == []


def test_validation_is_a_second_opinion():
    files = [path for path in IMPORTS if layer_of(path) == "validate" or path.match("stages/validate.py")]
    own = {name for path in files for name in IMPORTS[path] if name.startswith("battopf")}
    assert own and [name for name in own if not name.startswith(VALIDATION_MAY_IMPORT)] == []


def test_every_library_is_a_declared_dependency_and_none_is_snakemake():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    allowed = {re.match(r"[\w-]+", line)[0].lower() for line in declared} - {"snakemake"} | {"pydantic_core"}
    libraries = {name.split(".")[0] for names in IMPORTS.values() for name in names}
    distributions = packages_distributions()
    needed = {distributions[name][0].lower() for name in libraries - sys.stdlib_module_names - {"battopf"}}
    assert needed - allowed == set()


def test_the_workflow_sees_every_import():
    """It finds them by a pattern, for speed. One that it missed would leave a stale result."""
    missed = {str(path): names - imports_of(ROOT / path) for path, names in IMPORTS.items()}
    assert {path: names for path, names in missed.items() if names} == {}
