"""The graded examples run, and their page says what they hold and give."""

import re
from pathlib import Path

import pytest
import yaml

import battopf
from battopf.study import Battery

DOCS = Path(__file__).parents[1] / "docs"
STEPS = re.findall(
    r"```yaml\n(.*?)```\n\n\[`(.*?)`\]\(.*?\): (.*?)\.\n", (DOCS / "examples.md").read_text(), re.DOTALL
)


def test_each_example_adds_the_lines_shown_to_the_one_before():
    assert [name for _, name, _ in STEPS] == sorted(path.name for path in (DOCS / "examples").glob("*.yaml"))
    study = {}
    for added, name, _ in STEPS:
        if int(name[:2]) > 12:
            study = yaml.safe_load((DOCS / "examples/06_generators.yaml").read_text())
        for key, value in yaml.safe_load(added).items():
            study[key] = study.get(key, {}) | value if isinstance(value, dict) else value
        assert yaml.safe_load((DOCS / "examples" / name).read_text()) == study


@pytest.mark.parametrize(("name", "stated"), [step[1:] for step in STEPS])
def test_an_example_gives_the_result_stated(name, stated):
    summary = battopf.solve(battopf.load_study(DOCS / "examples" / name)).summary
    figure = float(stated.split()[-1].replace(",", ""))
    if stated.startswith("infeasible"):
        assert (summary["status"], summary["max_scale"]) == ("infeasible", pytest.approx(figure, abs=0.005))
    else:
        assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(figure, rel=1e-4))


def test_the_battery_page_shows_a_valid_battery():
    shown = re.search(r"```yaml\n(.*?)```", (DOCS / "batteries.md").read_text(), re.DOTALL)[1]
    assert len(Battery(**yaml.safe_load(shown)).charge_mw) == 3
