"""The generic profile, through a stand-in for qsub. `make slurm` tries the Slurm profile on a real Slurm."""

import os
import re

from battopf.workflow.resources import Size, needs
from tests.workflow.project import STUDY

# Notes what it is asked for, loses the first job as a scheduler would, and runs the others at once.
QSUB = """\
#!/bin/bash
echo "$*" >> submitted
job=${*: -1}
if [ "$(wc -l < submitted)" = 1 ]; then sed -i 's/ -m snakemake / -m no_memory_left /' "$job"; fi
bash "$job" >> jobs.log 2>&1
echo $$
"""


def test_a_failed_job_is_retried_with_twice_the_memory_and_time(project):
    project.write("bin/qsub", QSUB)
    (project.folder / "bin/qsub").chmod(0o755)
    project.replace(STUDY, "samples: 200", "samples: 300")
    project.run(
        "results/small/summary.json",
        "--profile=profiles/generic",
        "--seconds-between-status-checks=1",
        PATH=f"{project.folder / 'bin'}{os.pathsep}{os.environ['PATH']}",
    )
    first, second = re.findall(
        r"mem=(\d+)mb -l walltime=(\d+):00", (project.folder / "submitted").read_text()
    )
    assert all(
        2 * int(one) - 1 <= int(other) <= 2 * int(one) for one, other in zip(first, second, strict=True)
    )
    assert project.json("small/validation.json")["samples"] == 300


def test_needs_follow_the_size_of_the_case():
    small, large = (needs("solve", Size(thousand_buses, periods=12), 1) for thousand_buses in (0.009, 25))
    assert small[0] < 1000 and large[0] > 4000 and large[1] > small[1]
