"""What the rules share. The logic is in battopf/workflow/, where it can be typed and tested."""

import os
import sys

from battopf.errors import InputError
from battopf.stages.folder.outputs import CASE_OUTPUTS, STUDY_OUTPUTS, stamp_path
from battopf.workflow import workflow_dir
from battopf.workflow.lock import release_dead_locks
from battopf.workflow.job_planner import REFUSED, JobPlanner
from battopf.workflow.runs import BATCH_PATTERN, CASE_PATTERN, POINT_PATTERN, SET_PATTERN, STUDY_PATTERN
from battopf.workflow.settings import read_settings

try:
    SETTINGS = read_settings(config)
except InputError as error:
    raise WorkflowError(str(error)) from None

PLANNER = JobPlanner(
    is_main=workflow.is_main_process,
    is_dry_run=workflow.dryrun,
    force=lambda file: workflow.dag.forcefiles.add(file),
)
RUN_PATTERN = f"{STUDY_PATTERN}|{POINT_PATTERN}"
PYTHON = sys.executable

# Scripts are inputs run by `shell:`. Under `script:`, a new time stamp alone would re-run the stage.
RUN_SCRIPT = "{PYTHON:q} -P -u {input.script:q} {wildcards.name:q} {params} {threads} 2>&1 | tee {log:q}"
# In place of Snakemake's list of every file, which would bury the solver's progress.
JOB_TITLE = "{rule} {wildcards.name}"

if workflow.is_main_process:
    release_dead_locks(Path(".snakemake"))

if (workflow_dir() / "battopf").is_dir():  # jobs must import the checkout that was fingerprinted
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(workflow_dir()), os.environ.get("PYTHONPATH")]))


def script(stage):
    return os.path.relpath(workflow_dir() / "scripts" / f"{stage}.py")


def inputs_of(stage, *batches):
    return lambda wildcards: PLANNER.inputs(stage, wildcards.name, *batches)


def written(folder, files, stage):
    return [*(f"{folder}/{file}" for file in files), str(stamp_path(folder, stage))]


def fingerprint_of(stage, *settings):
    return lambda wildcards: PLANNER.fingerprint(stage, wildcards.name, *settings)


def memory_of(stage):
    return lambda wildcards, attempt: PLANNER.needs(stage, wildcards.name, attempt)[0]


def minutes_of(stage):
    return lambda wildcards, attempt: PLANNER.needs(stage, wildcards.name, attempt)[1]


rule refuse:
    """Say what is wrong with a study, and fail."""
    localrule: True
    retries: 0
    input:
        script=script("refuse"),
    output:
        f"{REFUSED}/{{name}}/{{purpose}}",
    wildcard_constraints:
        name=f"{RUN_PATTERN}|{SET_PATTERN}|{BATCH_PATTERN}",
        purpose="study|sweep|backtest",
    params:
        purpose=lambda wildcards: wildcards.purpose,
    log:
        f"{REFUSED}/{{name}}/{{purpose}}.log",
    benchmark:
        f"{REFUSED}/{{name}}/{{purpose}}.tsv"
    resources:
        mem_mb=800,
        runtime=5,
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
