import sys

from battopf.stages.backtest import backtest
from battopf.workflow.job import study_job

batches = sys.argv[3:-1]
with study_job("backtest", *batches) as run:
    backtest([run.out_dir / "backtest" / batch for batch in batches], run.out_dir)
