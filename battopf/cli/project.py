"""The commands for a project folder outside the checkout."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from battopf.errors import InputError
from battopf.workflow import workflow_dir

_COPIED = ("config", "resources", "profiles/slurm", "profiles/generic")
# As in the workflow's profiles/default, which Snakemake passes over if the project has one of its own.
_OWN_LOCKS_AND_STAMPS = ("--nolock", "--ignore-incomplete", "--rerun-triggers=mtime")


def init(folder: Path) -> int:
    source = workflow_dir()
    paths = (path for name in _COPIED for path in sorted((source / name).rglob("*")) if path.is_file())
    files = {folder / path.relative_to(source): path.read_bytes() for path in paths}
    for path, content in files.items():
        if path.exists() and (not path.is_file() or path.read_bytes() != content):
            raise InputError(f"{path}: already exists, and init replaces nothing. Choose a new folder.")
    if not (ignored := folder / ".gitignore").exists():
        files[ignored] = b"results/\n.snakemake/\n"
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    print(f"Studies are in {folder / 'config' / 'studies'}. In {folder}, try:")
    print("  battopf run -j8 results/case9/report.html")
    return 0


def run(arguments: list[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit status are its own."""
    elsewhere = any(argument.startswith(("-d", "--directory", "-h", "--help")) for argument in arguments)
    if not elsewhere and not Path("config/studies").is_dir():
        raise InputError("this folder has no config/studies. Go to a project, or start one: battopf init DIR")
    options = [f"--snakefile={workflow_dir() / 'Snakefile'}", *_OWN_LOCKS_AND_STAMPS]
    python = [sys.executable, "-P"]  # a project's own .py files must not stand in for libraries
    os.execv(sys.executable, [*python, "-m", "snakemake", *options, *arguments])
