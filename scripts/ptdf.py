from battopf.stages.ptdf import ptdf
from battopf.workflow.job import case_job

with case_job("ptdf") as case_dir:
    ptdf(case_dir)
