"""Study files in and out."""

from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from battopf.files.store import write_text
from battopf.study.bus_names import with_bus_numbers
from battopf.study.checks import check
from battopf.study.messages import explain
from battopf.study.origin import Origin
from battopf.study.records import Study
from battopf.study.tables import with_tables
from battopf.study.wind_checks import check_wind
from battopf.study.yaml_file import read_yaml


def read_study(path: Path) -> Study:
    """Read and check a study file, without opening its grid or its wind history."""
    origin = Origin(path)
    return study_from_mapping(read_yaml(origin), origin)


def study_from_mapping(data: Any, origin: Origin) -> Study:
    """Check a study given as plain dicts and lists."""
    if not isinstance(data, dict):
        raise origin.error((), "is not a study. The smallest one is: grid: {case: matpower:case9}")
    # A section whose lines are all commented out is one left out.
    sections = Study.model_fields.keys() - {"policy"}
    data = {key: value for key, value in data.items() if value is not None or key not in sections}
    data = with_bus_numbers(with_tables(data, origin), origin)
    try:
        study = Study.model_validate(data)
    except ValidationError as error:
        raise explain(error, data, origin) from None
    study._origin = origin
    check(study)
    check_wind(study)
    return study


def write_study(path: Path, study: Study) -> None:
    """Write a study so that reading it back gives the same values, to the last digit."""
    data = _with_lone_numbers(study.model_dump(exclude_defaults=True))
    data["uncertainty"] = {"model": study.uncertainty.model, **data.get("uncertainty", {})}
    dumper = getattr(yaml, "CSafeDumper", yaml.SafeDumper)
    text = yaml.dump(
        data, Dumper=dumper, sort_keys=False, default_flow_style=None, allow_unicode=True, width=110
    )
    write_text(path, text)


def _with_lone_numbers(value: Any) -> Any:
    """Plain lists for YAML, with a series of one value written as that number."""
    if isinstance(value, dict):
        return {key: _with_lone_numbers(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        lone = len(value) == 1 and isinstance(value[0], float)
        return value[0] if lone else [_with_lone_numbers(item) for item in value]
    return value
