from battopf.stages.uncertainty import uncertainty
from battopf.workflow.job import study_job

with study_job("uncertainty") as run:
    uncertainty(run.study, run.out_dir)
