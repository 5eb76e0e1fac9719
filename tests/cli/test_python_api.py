"""battopf from Python."""

import pytest

import battopf
from benchmarks.reference import STUDIES
from tests.workflow.project import ROOT


def test_solve_returns_the_summary_and_tables_and_leaves_no_files(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    result = battopf.solve(battopf.load_study(str(ROOT / "config/studies/case9.yaml")))
    assert result.summary["cost"] == pytest.approx(2724.8713)
    assert result.policy.groupby("battery").share.mean().tolist() == pytest.approx([0.36, 0.64], abs=1e-4)
    assert result.dispatch.p_mw.sum() == pytest.approx(315 - 150)
    assert not list(tmp_path.iterdir()) and not capsys.readouterr().out


def test_an_infeasible_study_is_a_result(tmp_path):
    result = battopf.solve(battopf.load_study(STUDIES / "planner_max_scale.yaml"), tmp_path)
    assert (result.summary["status"], result.summary["max_scale"]) == (
        "infeasible",
        pytest.approx(0.5, abs=1e-3),
    )
    assert result.dispatch.empty and not result.at_max_scale["dispatch"].empty
    assert (tmp_path / "report.html").is_file()


def test_bad_input_raises(tmp_path):
    with pytest.raises(battopf.InputError, match=r"missing\.yaml"):
        battopf.load_study(tmp_path / "missing.yaml")
    with pytest.raises(TypeError, match="load_study"):
        battopf.solve("study.yaml")
