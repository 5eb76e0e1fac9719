"""Imports point one way, and validation shares no logic with the solver."""

import ast
import re
import sys
import tomllib
from graphlib import CycleError, TopologicalSorter
from importlib.metadata import packages_distributions
from pathlib import Path

import pytest

from battopf.errors import EXTRAS
from battopf.workflow.code import imports_of

ROOT = Path(__file__).parents[1]
# By package: its parts, each of which may import only those before it.
ORDER = {
    "battopf": "errors files study grid history fitting uncertainty battery notes lp solver real_time "
    "validate report stages workflow notebook api cli",
    "battopf.files": "text cells options units workbooks rows named_rows locks store time_table",
    "battopf.history": "input_files wind series",
    "battopf.solver": "availability problem strategy plan formulation methods results solve",
    "battopf.validate": "model proof steps replays assessment extremes security ac premium verdict",
}
# All that validation takes from the rest: records and readers of files, and no algorithm.
VALIDATION_MAY_IMPORT = (
    "battopf.validate",
    "battopf.errors",
    "battopf.files.store",
    "battopf.study",
    "battopf.grid.case.",
    "battopf.fitting.error_model",
    "battopf.stages.folder.plan_hash",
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


def dotted(path):
    return ".".join(path.with_suffix("").parts).removesuffix(".__init__")


def module_of(name, modules):
    while name and name not in modules:
        name = name.rpartition(".")[0]
    return name


MODULES = set(map(dotted, IMPORTS))
# The package's own __init__ loads the API on demand, and holds the version that the parts read.
GRAPH = {
    dotted(path): {module_of(name, MODULES) for name in names} - {"", "battopf", dotted(path)}
    for path, names in IMPORTS.items()
}


def part_of(module, package):
    return module.removeprefix(f"{package}.").split(".")[0] if module.startswith(f"{package}.") else None


def upward_imports(graph, package):
    order = ORDER[package].split()
    return [
        (module, name)
        for module, names in graph.items()
        for name in names
        if part_of(module, package) in order and part_of(name, package) in order
        if order.index(part_of(name, package)) > order.index(part_of(module, package))
    ]


@pytest.mark.parametrize("package", ORDER)
def test_no_part_imports_a_later_one(package):
    parts = {part_of(module, package) for module in MODULES} - {None, "__main__"}
    assert parts == set(ORDER[package].split())
    assert upward_imports(GRAPH, package) == []


def test_there_is_no_circle():
    assert set(TopologicalSorter(GRAPH).static_order()) == MODULES


def test_a_circle_through_an_import_inside_a_function_would_be_seen(tmp_path):
    (tmp_path / "late.py").write_text(
        "def late():\n    from battopf.history.wind.reader import read_history\n"
    )
    added = {module_of(name, MODULES) for name in imported_by(tmp_path / "late.py")}
    graph = GRAPH | {"battopf.history.input_files": added}
    assert upward_imports(graph, "battopf.history")
    with pytest.raises(CycleError):
        TopologicalSorter(graph).prepare()


def test_each_package_says_its_job():
    for folder in {path.parent for path in IMPORTS}:
        assert ast.get_docstring(ast.parse((ROOT / folder / "__init__.py").read_text())), folder


def test_methods_change_a_master_only_inside_a_block_that_restores_it():
    written = re.compile(r"\.(lower|upper|cost|row_lower|row_upper|active)\(\)\[.*\] [-+*]?= ")
    assert written.search((ROOT / "battopf/solver/formulation/cap_tangents.py").read_text())
    methods = list(ROOT.glob("battopf/solver/methods/**/*.py"))
    assert methods and [path.name for path in methods if written.search(path.read_text())] == []


def test_the_benchmarks_take_nothing_from_the_tests():
    names = {name for path in ROOT.glob("benchmarks/**/*.py") for name in imported_by(path)}
    assert names and [name for name in names if name.startswith("tests")] == []


def test_validation_is_a_second_opinion():
    files = [path for path in IMPORTS if path.parts[1] == "validate" or path.match("stages/validate.py")]
    own = {name for path in files for name in IMPORTS[path] if name.startswith("battopf")}
    assert own and [name for name in own if not name.startswith(VALIDATION_MAY_IMPORT)] == []


def test_every_library_is_a_declared_dependency_and_none_is_snakemake():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    allowed = {re.match(r"[\w-]+", line)[0].lower() for line in declared} - {"snakemake"} | {"pydantic_core"}
    allowed |= {library for library, _ in EXTRAS.values()}
    libraries = {name.split(".")[0] for names in IMPORTS.values() for name in names}
    distributions = packages_distributions()
    needed = {distributions[name][0].lower() for name in libraries - sys.stdlib_module_names - {"battopf"}}
    assert needed - allowed == set()


def test_the_workflow_sees_every_import():
    """It finds them by a pattern, for speed. One that it missed would leave a stale result."""
    missed = {str(path): names - imports_of(ROOT / path) for path, names in IMPORTS.items()}
    assert {path: names for path, names in missed.items() if names} == {}
