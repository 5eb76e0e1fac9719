from battopf.stages.report import report
from battopf.workflow.job import study_job

with study_job("report") as run:
    report(run.case_dir, run.out_dir)
