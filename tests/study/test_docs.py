"""The pages on study files say what the code does."""

import re
from pathlib import Path

from battopf.fitting.history_summary import history_lines
from battopf.study import read_study
from battopf.study.schema import study_schema

DOCS = Path(__file__).parents[2] / "docs"


def block(page, language):
    return re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.DOTALL)[1]


def test_every_key_is_documented():
    schema = study_schema()
    records = (record.get("anyOf", [record])[0] for record in (schema, *schema["$defs"].values()))
    keys = {key for record in records for key in record["properties"]}
    code = " ".join(re.findall("`([^`\n]+)`", (DOCS / "study-file.md").read_text("utf-8")))
    assert keys - set(re.findall(r"\w+", code)) == set()


def test_the_opening_example_is_a_study(tmp_path):
    (tmp_path / "study.yaml").write_text(block("study-file.md", "yaml"))
    assert read_study(tmp_path / "study.yaml").batteries[0].charge_mw == (50, 15)


def test_the_walk_through_reads_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(block("your-data.md", "python"), {})
    assert Path("export.csv").read_text().startswith(block("your-data.md", "text"))
    Path("mine.yaml").write_text(block("your-data.md", "yaml"))
    shown = [line.strip() for line in block("your-data.md", "console").splitlines()]
    assert history_lines(read_study(Path("mine.yaml"))) == shown[5:]
