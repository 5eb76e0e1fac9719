"""What the rules share. The logic is in battopf/workflow/, where it can be typed and tested."""

import os
from contextlib import contextmanager

from battopf.errors import InputError
from battopf.files.store import path_from
from battopf.stages.folder.outputs import CASE_OUTPUTS, SIZING_OUTPUTS, STUDY_OUTPUTS, stamp_path
from battopf.workflow import job_environment, workflow_dir
from battopf.workflow.code import PACKAGE_DIR, code_of
from battopf.workflow.job_planner import REFUSED, JobPlanner
from battopf.workflow.lock import check_run_is_not_replaced, join_as_job
from battopf.workflow.runs import (
    BATCH_PATTERN,
    CASE_PATTERN,
    FLEETS_PATTERN,
    POINT_PATTERN,
    SET_PATTERN,
    STUDY_PATTERN,
)
from battopf.workflow.settings import read_settings


@contextmanager
def without_traceback():
    try:
        yield
    except InputError as error:
        raise WorkflowError(str(error)) from None


def executes():
    return workflow.execution_settings is not None and not workflow.dryrun


with without_traceback():
    SETTINGS = read_settings(config)
    if not workflow.is_main_process:  # but a cluster job
        join_as_job()
        check_run_is_not_replaced()

PLANNER = JobPlanner(workflow.is_main_process, executes)
RUN_PATTERN = f"{STUDY_PATTERN}|{POINT_PATTERN}"

# Scripts are inputs run by `shell:`. Under `script:`, a new time stamp alone would re-run the stage.
RUN_SCRIPT = '"$BATTOPF_PYTHON" -P -u {input.script:q} {wildcards.name:q} {params} {threads} 2>&1 | tee {log:q}'
# In place of Snakemake's list of every file, which would bury the solver's progress.
JOB_TITLE = "{rule} {wildcards.name}"

os.environ.update(job_environment())


onstart:
    jobs = list(workflow.dag.needrun_jobs())
    with without_traceback():
        PLANNER.start(
            reads={str(file) for job in jobs for file in job.input},
            makes={str(file) for job in jobs for file in job.output},
        )


def script(stage):
    return path_from(Path.cwd(), workflow_dir() / "scripts" / f"{stage}.py")


def modules_of(stage):
    return lambda wildcards: [
        path_from(Path.cwd(), PACKAGE_DIR / name) for name in sorted(code_of(stage)) if name.endswith(".py")
    ]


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
