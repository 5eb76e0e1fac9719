import sys

from battopf.stages.folder.verdict import verdict
from battopf.stages.validate import validate
from battopf.workflow.job import study_job

with study_job("validate") as run:
    validate(run.case_dir, run.out_dir, run.study.validation, threads=int(sys.argv[-1]))
print(f"{run.name}: {verdict(run.out_dir)}")
