"""Run a study:  snakemake -j8 results/<study>/report.html   (docs/workflow.md has the other targets)."""

from pathlib import Path


configfile: Path(workflow.basedir, "config", "config.yaml")


if Path("config/config.yaml").is_file():

    configfile: "config/config.yaml"


include: "rules/commas.smk"
include: "rules/common.smk"
include: "rules/refuse.smk"
include: "rules/ingest.smk"
include: "rules/ptdf.smk"
include: "rules/uncertainty.smk"
include: "rules/solve.smk"
include: "rules/validate.smk"
include: "rules/report.smk"
include: "rules/sweep.smk"
include: "rules/backtest.smk"
include: "rules/sizing.smk"
include: "rules/paper.smk"


rule all:
    """The reports of the studies that config/config.yaml lists."""
    default_target: True
    localrule: True
    input:
        expand("results/{study}/report.html", study=SETTINGS.studies),
