from battopf.stages.sweep import sweep
from battopf.workflow.job import study_job

with study_job("sweep") as run:
    sweep(run.study, run.out_dir)
