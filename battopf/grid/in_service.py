"""A study may give values for what its case has switched off, so that one table serves every outage."""

from collections.abc import Iterator

from battopf.grid.case import Case
from battopf.study.records import Generators, Study

# Every key that is given by number, and what it numbers. A new key under `generators` is listed by itself.
_NUMBERED = {
    ("grid", "ramp_mw_per_hour"): "generator",
    ("grid", "ramp_down_mw_per_hour"): "generator",
    ("load", "by_area_mw"): "area",
    ("load", "by_bus_mw"): "bus",
    **{("generators", name): "generator" for name in Generators.model_fields},
}
GENERATOR_KEYS = [key for key, kind in _NUMBERED.items() if kind == "generator"]


def switched_off(case: Case, key: tuple[str, str]) -> tuple[int, ...]:
    """Of what `key` numbers, all that is out of service."""
    by_kind = {"generator": case.idle_generators, "bus": case.isolated_buses, "area": case.isolated_areas}
    return by_kind[_NUMBERED[key]]


def left_out(study: Study, case: Case) -> Iterator[tuple[tuple[str, str], str, list[int]]]:
    """Each key that names something out of service, what kind of thing that is, and their numbers."""
    for (section, name), kind in _NUMBERED.items():
        given = getattr(getattr(study, section), name)
        if isinstance(given, dict) and (
            numbers := sorted(given.keys() & switched_off(case, (section, name)))
        ):
            yield (section, name), kind, numbers


def in_service(study: Study, case: Case) -> Study:
    """The study without those values."""
    for (section, name), _, numbers in left_out(study, case):
        record = getattr(study, section)
        kept = {number: value for number, value in getattr(record, name).items() if number not in numbers}
        study = study.model_copy(update={section: record.model_copy(update={name: kept})})
    return study
