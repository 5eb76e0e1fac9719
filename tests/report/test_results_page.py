"""docs/results.md keeps up with what a study writes."""

import re
from pathlib import Path

import pandas as pd

from battopf.files.store import read_json


def test_every_result_file_column_and_key_is_documented(with_every_feature):
    manual = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    written = set()
    for path in with_every_feature.glob("*.*"):
        written.add(path.name)
        if path.suffix == ".parquet":
            written.update(pd.read_parquet(path).columns)
        elif path.suffix == ".json":
            written.update(read_json(path))
    assert {"summary.json", "p_mw", "nominal_cost"} <= written
    assert not written - set(re.findall(r"\.?\w+(?:\.\w+)?", manual))
