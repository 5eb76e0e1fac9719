from battopf.stages.backtest_batch import backtest_batch
from battopf.workflow.job import study_job
from battopf.workflow.settings import parse_batch_name

with study_job("backtest_batch") as run:
    backtest_batch(run.study, run.case_dir, run.out_dir, *parse_batch_name(run.out_dir.name))
