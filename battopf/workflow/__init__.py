"""What the Snakemake rules need to know: names, fingerprints and sizes. Nothing here imports Snakemake."""

from pathlib import Path


def workflow_dir() -> Path:
    """The folder with the Snakefile: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow" / "Snakefile").is_file() else package.parent
