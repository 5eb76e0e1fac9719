"""The graded examples run, and their page says what they hold and give."""

import re
from pathlib import Path

import pytest
import yaml

import battopf
from battopf.study import Battery

DOCS = Path(__file__).parents[1] / "docs"
EXAMPLES = DOCS / "examples"
STEPS = re.findall(r"\(examples/(.*?)\) \| (.*?) \| (.*?) \|\n", (DOCS / "questions.md").read_text())


def settings(name):
    """By dotted key, down to the keys of each section."""
    found = {}
    for key, value in yaml.safe_load((EXAMPLES / name).read_text()).items():
        is_section = isinstance(value, dict)
        found |= {f"{key}.{inner}": value[inner] for inner in value} if is_section and value else {key: value}
    return found


def test_each_example_changes_the_keys_shown_and_no_others():
    assert [name for name, _, _ in STEPS] == sorted(path.name for path in EXAMPLES.glob("*.yaml"))
    before = {}
    for name, keys, _ in STEPS:
        if int(name[:2]) > 12:
            before = settings("06_generators.yaml")
        after, shown = settings(name), set(re.findall("`(.*?)`", keys))
        changed = {key for key in before | after if before.get(key) != after.get(key)}
        assert {key if key in shown else key.split(".")[0] for key in changed} == shown
        before = after


@pytest.mark.parametrize(("name", "stated"), [(name, stated) for name, _, stated in STEPS])
def test_an_example_gives_the_result_stated(name, stated):
    summary = battopf.solve(battopf.load_study(EXAMPLES / name)).summary
    figure = float(stated.split()[-1].replace(",", ""))
    if stated.startswith("Infeasible"):
        assert (summary["status"], summary["max_scale"]) == ("infeasible", pytest.approx(figure, abs=0.005))
    else:
        assert (summary["status"], summary["cost"]) == ("optimal", pytest.approx(figure, rel=1e-4))


def test_the_data_sheet_gives_a_valid_battery():
    shown = re.search(r"data sheet\n.*?```yaml\n(.*?)```", (DOCS / "your-data.md").read_text(), re.DOTALL)[1]
    assert len(Battery(**yaml.safe_load(shown)["batteries"][0]).charge_mw) == 3
