import sys

from battopf.stages.sizing_fleets import fleets
from battopf.workflow.job import study_job
from battopf.workflow.settings import parse_batch_name

with study_job("sizing_fleets", sys.argv[3]) as run:
    fleets(run.study, run.case_dir, run.out_dir, *parse_batch_name(run.out_dir.name))
