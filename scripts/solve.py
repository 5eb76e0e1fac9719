from battopf.stages.solve import solve
from battopf.workflow.job import study_job

with study_job("solve") as run:
    solve(run.study, run.case_dir, run.out_dir)
