import sys

from battopf.workflow.checks import check_run
from battopf.workflow.job import reporting_bad_input

name, purpose = sys.argv[1:3]
with reporting_bad_input():
    check_run(purpose, name)
sys.exit(f"battopf: {name} changed while the workflow ran. Run it again.")
