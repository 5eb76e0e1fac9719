from battopf.stages.share_set import share_set
from battopf.workflow.job import study_job

with study_job("share_set") as run:
    share_set(run.set_dir, run.out_dir)
