import sys

from battopf.stages.sizing_choose import choose
from battopf.workflow.job import study_job

days, threads = sys.argv[3:]
with study_job("sizing_choose", days) as run:
    choose(run.study, run.case_dir, run.out_dir, int(days), int(threads))
