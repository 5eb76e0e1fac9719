"""The bundled studies that exercise the solver hardest."""

import yaml

from battopf.stages.paper_table import PUBLISHED, paper_table
from benchmarks.studies import bundled
from tests.solver.running import known


def test_polish_curves_is_optimal_and_its_taper_changes_the_plan(run):
    curved = run(bundled("polish_curves"))
    summary = curved.validated()
    assert (summary["status"], summary["certified"]) == ("optimal", True) and summary["gap"] <= 1e-4
    tapered = (curved.folder / "explicit.yaml").read_text()
    study = yaml.safe_load(tapered)
    ignoring = run(
        study | {"batteries": [one | {"charge_mw": 50, "discharge_mw": 50} for one in study["batteries"]]}
    )
    (ignoring.folder / "explicit.yaml").write_text(tapered)
    assert ignoring["cost"] < summary["cost"] and not ignoring.validated()["certified"]


def test_the_first_hours_of_rts_day_are_certified(run):
    solved = run(bundled("rts_day") | {"horizon": {"periods": 8}})
    summary = solved.validated()
    assert (summary["status"], summary["certified"]) == ("optimal", True)
    assert not any(solved.table(name).empty for name in ("schedule", "policy", "generator_policy"))
    assert not {154, 155, 156, 157} & set(solved.table("dispatch").generator), "the case's own wind units"


def test_caps_whose_tangents_mislead_are_mended_without_giving_up_the_wind(run):
    """On this windy day, caps that leave no error at all would cost 65 % over the forecast's plan."""
    study = bundled("rts_sizing") | {"batteries": []}
    study["wind"]["start"] = "2020-11-13 00:00"
    summary = run(study).validated()
    assert summary["certified"] and summary["cost"] < 1.1 * summary["nominal_cost"]


def test_the_papers_table_has_ours_beside_each_published_row(run, tmp_path):
    solved = run(known("aggregate_1"))
    cost = solved.validated()["cost"]
    paper_table([solved.folder] * len(PUBLISHED), tmp_path / "table.md")
    rows = [line.split(" | ") for line in (tmp_path / "table.md").read_text().splitlines()]
    assert rows[8][1:4] == ["paper", "41,880", "114,995"]
    assert rows[9][1] == "battopf" and rows[9][4:6] == [f"{cost:,.0f}", f"{cost / 0.5:,.0f}"]
