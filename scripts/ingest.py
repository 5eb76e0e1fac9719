from battopf.stages.ingest import ingest
from battopf.workflow.job import case_job
from battopf.workflow.runs import study_of_case

with case_job("ingest") as case_dir:
    ingest(study_of_case(case_dir.name), case_dir)
