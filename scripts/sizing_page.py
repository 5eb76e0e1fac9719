import sys

from battopf.stages.sizing_page import page
from battopf.workflow.job import study_job

days, *batches = sys.argv[3:-1]
with study_job("sizing_page", days, *batches) as run:
    page(run.study, run.case_dir, run.out_dir, batches)
