"""The generic profile, through a stand-in for qsub. `make slurm` tries the Slurm profile on a real Slurm."""

import os
import re
import subprocess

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


def test_a_name_with_a_comma_reaches_its_job_but_a_replaced_runs_job_touches_nothing(project):
    name = "Süd's 5%, low"
    project.write(
        "bin/qsub", '#!/bin/bash\ncp "${*: -1}" queued.sh; env -0 > queued.env; bash queued.sh >&2; echo $$'
    )
    (project.folder / "bin/qsub").chmod(0o755)
    project.write(f"config/studies/{name}.yaml", "grid: {case: ../../data/grid.m}")
    fitted = project.folder / f"results/{name}/set.json"
    project.run(
        f"results/{name}/set.json",
        "--profile=profiles/generic",
        "--seconds-between-status-checks=1",
        PATH=f"{project.folder / 'bin'}{os.pathsep}{os.environ['PATH']}",
    )
    written = fitted.stat().st_mtime_ns
    project.run(f"results/{name}/set.json")
    inherited = dict(
        pair.split("=", 1) for pair in (project.folder / "queued.env").read_text().split("\0")[:-1]
    )
    scratch = re.search(r"\.snakemake/tmp\.\w+", (project.folder / "queued.sh").read_text())[0]
    (project.folder / scratch).mkdir()  # as a run that was killed leaves it
    late = subprocess.run(
        ["bash", "queued.sh"], cwd=project.folder, env=inherited, capture_output=True, text=True
    )
    assert "a later run has taken over" in late.stderr and fitted.stat().st_mtime_ns == written
