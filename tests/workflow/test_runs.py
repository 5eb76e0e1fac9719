"""What a run leaves behind, also when it is killed or given a broken study."""

import os
import shutil
import signal

import pytest
import yaml

from battopf.cli import main
from battopf.errors import InputError
from battopf.files.store import FORMAT_VERSION, read_json, write_json
from tests.workflow.project import REPORT, ROOT, SMALL, STAGES, STUDY

# Python imports this at start-up. It kills the whole run when the named file is half written.
KILLER = """\
import os, signal

def replace(source, target, replace=os.replace):
    if os.path.basename(target) == os.environ["KILL_AT"]:
        os.truncate(source, os.path.getsize(source) // 2)
        os.killpg(0, signal.SIGKILL)
    replace(source, target)

os.replace = replace
"""
ONE_FILE_OF_EACH_STAGE = [
    "branches.parquet",
    "ptdf.parquet",
    "set.json",
    "prices.parquet",
    "summary.json",
    "report.html",
]


def test_the_study_is_certified_and_every_stage_is_on_record(built):
    summary = built.json("small/summary.json")
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert {*STAGES} <= {*built.json("small/timings.json")}
    for kind in ("logs", "benchmarks"):
        assert sorted(path.stem for path in built.folder.glob(f"results/**/{kind}/*")) == sorted(STAGES)


def test_stored_results_carry_a_format_version(built, tmp_path):
    stored = [built.json(path) for path in built.folder.glob("results/**/*.json")]
    assert {record["format_version"] for record in stored} == {FORMAT_VERSION}
    write_json(tmp_path / "later.json", {"format_version": FORMAT_VERSION + 1})
    with pytest.raises(InputError, match="Upgrade battopf"):
        read_json(tmp_path / "later.json")


def test_a_serial_run_killed_in_every_stage_equals_an_undisturbed_parallel_one(project, built):
    for name in ("results", ".snakemake"):
        shutil.rmtree(project.folder / name)
    project.write("killer/sitecustomize.py", KILLER)
    in_this_order = ("--prioritize", "ptdf")
    for name in ONE_FILE_OF_EACH_STAGE:
        killed = project.attempt(REPORT, "-j1", *in_this_order, PYTHONPATH="killer", KILL_AT=name)
        assert killed.status == -signal.SIGKILL, killed.output
        assert list(project.folder.glob(f"results/**/.{name}.*.part"))
        assert not list(project.folder.glob(f"results/**/{name}"))
    assert project.run("-j1", REPORT).rules == ["report"]
    assert project.results() == built.results()
    assert (project.folder / REPORT).read_text().rstrip().endswith("</html>")


def test_broken_studies_get_one_message_each_and_a_new_one_goes_on_with_the_shared_case(project):
    project.write("config/studies/a_typo.yaml", SMALL.replace("periods", "peroids"))
    project.replace(STUDY, "bus: 8", "bus: 88")
    good = "Süd's $(day) 1"
    project.write(f"config/studies/{good}.yaml", "grid: {case: ../../data/grid.m}")
    targets = [REPORT, "results/a_typo/report.html", "results/smal/report.html", f"results/{good}/solve.json"]
    outcome = project.attempt("-j8", *targets)
    assert outcome.status == 1 and "Traceback" not in outcome.output
    assert outcome.rules == ["refuse", "refuse", "refuse", "solve", "uncertainty"]
    for words in ("a_typo.yaml, line 2: horizon.peroids", "has no bus 88", "there is no such study"):
        assert outcome.output.count(words) == 1
    solved = project.json(f"{good}/solve.json")
    assert (solved["status"], solved["cost"]) == ("optimal", pytest.approx(5216.0266, rel=1e-5))


@pytest.mark.parametrize(
    "target", [["results/../studies/small/report.html"], ["--config", "studies=[../studies/small]"]]
)
def test_a_name_cannot_lead_out_of_results(project, target):
    outcome = project.attempt("-j1", *target)
    assert outcome.status == 1 and not outcome.jobs
    assert not (project.folder / "studies").exists()


def test_battopf_run_does_not_count_on_the_default_profile_which_a_project_may_replace(built, monkeypatch):
    command = []
    monkeypatch.setattr(os, "execv", lambda _, arguments: command.extend(arguments))
    monkeypatch.chdir(built.folder)
    main(["run", REPORT])
    profile = yaml.safe_load((ROOT / "profiles/default/config.yaml").read_text())
    for key in ("nolock", "ignore-incomplete", "rerun-triggers"):
        assert (f"--{key}" if profile[key] is True else f"--{key}={profile[key]}") in command


def test_snakemakes_lint_and_report_work(project):
    project.run("--lint")
    project.run(REPORT, "--report", "provenance.html")
    assert "small" in (project.folder / "provenance.html").read_text()
