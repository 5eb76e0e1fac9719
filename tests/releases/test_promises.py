"""What was written for a release still runs, and what it stored still opens.

Each folder here is named after a release. That release made its `printed.json` and `results/`, by running
`script.py study.yaml results`. Only the report was then removed, for its size.
"""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import battopf
from battopf.cli import main
from battopf.stages.report import report
from battopf.stages.validate import validate
from battopf.study import read_study
from battopf.study.records import Validation

pytestmark = pytest.mark.parametrize(
    "release",
    [path.parent for path in sorted(Path(__file__).parent.glob("*/script.py"))],
    ids=lambda path: path.name,
)


def read(path):
    return json.loads(path.read_text())


def lost_headroom(results):
    """At the study's price."""
    effects, study = pd.read_parquet(results / "cap_effects.parquet"), read_study(results / "explicit.yaml")
    return study.control.cap_price_per_mwh * study.horizon.hours * (effects.highest_mw - effects.cap_mw).sum()


def test_its_script_and_study_give_what_they_gave(release, tmp_path):
    command = [sys.executable, release / "script.py", release / "study.yaml", tmp_path]
    now, then = json.loads(subprocess.check_output(command)), read(release / "printed.json")
    if read(release / "results/summary.json").get("caps_chosen"):
        # Other caps may be found, but only better ones.
        assert now["cost"] + lost_headroom(tmp_path) <= (
            then["cost"] + lost_headroom(release / "results")
        ) * (1 + 2e-5)
    else:
        assert now["cost"] == pytest.approx(then["cost"], rel=2e-5)
    for name, keys in then["names"].items():
        assert set(keys) <= set(now["names"][name]), name
    for stored in (release / "results").rglob("*.*"):
        assert (tmp_path / stored.relative_to(release / "results")).is_file()


def test_an_edited_count_of_outages_is_seen(release, tmp_path):
    copy = shutil.copytree(release / "results", tmp_path / "results")
    summary = read(copy / "summary.json")
    summary["outages"] = (summary.get("outages") or {}) | {"secured": 6}
    (copy / "summary.json").write_text(json.dumps(summary))
    assert main(["validate", str(copy), "--samples", "10"]) == 1


def test_its_flags_still_work(release, tmp_path):
    study = str(release / "study.yaml")
    assert main(["check", study]) == 0
    assert main(["solve", study, "--out", str(tmp_path), "--no-report", "--quiet"]) == 0


def test_its_results_are_certified_again(release, capsys):
    assert main(["validate", str(release / "results"), "--samples", "100", "--seed", "2"]) == 0
    cost = read(release / "results/summary.json")["cost"]
    assert f"optimal and certified: cost {cost:,.2f}" in capsys.readouterr().out


def test_its_results_are_re_dispatched(release):
    farms = read_study(release / "results/explicit.yaml").farms
    actual = pd.DataFrame({"period": [1], **{farm.name: farm.forecast_mw[0] for farm in farms}})
    step = battopf.dispatch(release / "results", actual).steps.iloc[0]
    assert (step.inside_set, step.guarded, step.unserved_mw, step.broken_limit) == (True, True, 0, "")


@pytest.mark.parametrize("validated_again", [False, True])
def test_its_results_make_a_report(release, tmp_path, validated_again):
    copy = shutil.copytree(release / "results", tmp_path / "results")
    if validated_again:
        validate(copy / "case", copy, Validation(samples=100))
    report(copy / "case", copy)
    assert "Certified and optimal" in (copy / "report.html").read_text()
