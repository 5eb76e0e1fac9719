"""What the Snakemake rules need to know: names, fingerprints and sizes. Nothing here imports Snakemake."""

import os
import sys
from pathlib import Path


def workflow_dir() -> Path:
    """The folder with the Snakefile: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow" / "Snakefile").is_file() else package.parent


def job_environment() -> dict[str, str]:
    """Jobs must run the Python, and import the checkout, that were fingerprinted."""
    variables = {"BATTOPF_PYTHON": sys.executable}
    if (workflow_dir() / "battopf").is_dir():
        paths = [str(workflow_dir()), os.environ.get("PYTHONPATH")]
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return variables
