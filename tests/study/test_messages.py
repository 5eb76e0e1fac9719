"""A wrong study gets one message, which names the file, the line, the key and the fix."""

import pytest

from battopf.errors import InputError
from battopf.study import read_study

GOOD = """\
grid: {case: 'matpower:case9'}
horizon: {periods: 2}
wind:
  farms:
    - {name: north, bus: 4, forecast_mw: 50}
uncertainty:
  shortfall_mw: {north: 10}
batteries:
  - name: b4
    bus: 4
    initial_mwh: 80
    levels_mwh: [10, 70, 100]
    charge_efficiency: [0.96, 0.88]
    discharge_efficiency: 0.9
    charge_mw: 50
    discharge_mw: 40
"""
ROW = "rows: [{shortfall: {north: 1}, limit: 5, periods: [1, 3]}]"
HISTORY = "  history: {actual: a.csv, %s}\n  farms:\n    - {name: north, bus: 4}"
FARMS = "  farms:\n    - {name: north, bus: 4, forecast_mw: 50}"

# What is replaced, by what, and then the line, the key and the fix that the message must hold.
MISTAKES = [
    ("horizon:", "horizn:", 2, "horizn", "Did you mean 'horizon'?"),
    ("initial_mwh", "inital_mwh", 11, "batteries[1].inital_mwh", "Did you mean 'initial_mwh'?"),
    ("{north: 10}", "{nort: 10}", 7, "uncertainty.shortfall_mw", "Did you mean 'north'?"),
    (
        "{north: 10}",
        "{north: [10, -1]}",
        7,
        "uncertainty.shortfall_mw.north[2]",
        "greater than or equal to 0",
    ),
    ("discharge_mw: 40", "discharge_mw: -40", 16, "batteries[1].discharge_mw", "greater than or equal to 0"),
    ("discharge_mw: 40", "discharge_mw: 40 MW", 16, "batteries[1].discharge_mw", "no unit"),
    ("discharge_mw: 40", "discharge_mw: .nan", 16, "batteries[1].discharge_mw", "Give a number"),
    ("discharge_mw: 40", "discharge_mw: 1e16", 16, "batteries[1].discharge_mw", "less than or equal"),
    ("discharge_mw: 40", "discharge_mw: [1, 2, 3]", 16, "batteries[1].discharge_mw", "one per segment"),
    ("discharge_mw: 40", "charge_mw: 40", 16, "batteries[1].charge_mw", "given twice. Keep one"),
    ("    discharge_mw: 40\n", "", 9, "batteries[1].discharge_mw", "Add it"),
    ("mw: 40", "mw: 40\n    responds_to: [south]", 17, "batteries[1].responds_to", "no farm 'south'"),
    ("initial_mwh: 80", "initial_mwh: 120", 11, "batteries[1].initial_mwh", "from 10 to 100"),
    ("[10, 70, 100]", "[10, 100, 70]", 12, "batteries[1].levels_mwh", "rising order"),
    ("efficiency: 0.9", "efficiency: 90", 14, "batteries[1].discharge_efficiency", "less than or equal to 1"),
    ("periods: 2", "periods: 2.5", 2, "horizon.periods", "a whole number"),
    ("periods: 2", "periods: 10001", 2, "horizon.periods", "less than or equal to 10000"),
    ("periods: 2", "start: 01/02/2021", 2, "horizon.start", "such as 2020-11-26 06:00"),
    ("horizon: {periods: 2}", "validation: {samples: 10000001}", 2, "validation.samples", "10000000"),
    ("horizon: {periods: 2}", "policy: locale", 2, "policy", "'aggregate', 'general' or 'local'"),
    ("horizon: {periods: 2}", "load: {format: {decimal: ','}}", 2, "load.format", "names no file"),
    ("case9'", "case9', line_limits_mw: {4_5: 9}", 1, "grid.line_limits_mw.4_5", "FROM-TO"),
    ("case9'", "case9', line_limits_mw: {4-5: -9}", 1, "grid.line_limits_mw.4-5", "greater than 0"),
    ("case9'", "case9', line_limits_mw: {4-5: 9, 5-4: 8}", 1, "grid.line_limits_mw.5-4", "Keep one"),
    ("case9'", "case9', ramp_mw_per_hour: {1: 9, 01: 8}", 1, "grid.ramp_mw_per_hour", "Keep one"),
    (", forecast_mw: 50", "", 5, "wind.farms[1].forecast_mw", "add wind.history"),
    ("mw: 50}", "mw: 50, capacity_mw: 40}", 5, "wind.farms[1].forecast_mw", "at most 40"),
    ("mw: 50}", "mw: 50}\n    - {name: north, bus: 5}", 6, "wind.farms[2].name", "Rename one"),
    (FARMS, "  farms: farms.csv", 4, "wind.farms", "relative to the study file"),
    (FARMS, HISTORY % "shear: 0.1", 4, "wind.history.shear", "Add `quantity: speed`"),
    (FARMS, HISTORY % "unit: knots", 4, "wind.history.unit", "Change `quantity`"),
    (FARMS, HISTORY % "timezone: Berlin", 4, "wind.history.timezone", "Europe/Berlin"),
    (FARMS, HISTORY % "encoding: rot13", 4, "wind.history.encoding", "such as utf-8"),
    ("shortfall_mw: {north: 10}", "model: weibull", 7, "uncertainty.model", "Add wind.history"),
    ("shortfall_mw: {north: 10}", "coverage: 0.9", 7, "uncertainty.coverage", "Add `model: weibull`"),
    ("shortfall_mw: {north: 10}", "budget: 1", 7, "uncertainty.budget", "Add excess_mw or shortfall_mw"),
    ("shortfall_mw: {north: 10}", ROW, 7, "uncertainty.rows[1].periods", "from 1 to 2"),
]


def message_for(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError) as caught:
        read_study(path)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(("old", "new", "line", "key", "fix"), MISTAKES, ids=[each[3] for each in MISTAKES])
def test_a_mistake_is_placed_and_has_a_fix(tmp_path, old, new, line, key, fix):
    path = tmp_path / "study.yaml"
    message = message_for(path, GOOD.replace(old, new, 1))
    assert message.startswith(f"{path}, line {line}: {key}: ")
    assert fix in message


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}, *a{n}]\n" for n in range(18))
NOT_STUDIES = {
    "is not a study": "",
    "line 2: not valid YAML": "grid:\n\tcase: x\n",
    "nests deeper than 20": "grid: " + "[" * 30 + "]" * 30,
    "aliases expand to over 1,000,000": LAUGHS,
    "or in a loop": "grid: &grid {case: *grid}",
    "means nothing in a study": "grid: !!python/name:math.pi",
    "line 5: .* Save the file as UTF-8": GOOD.replace("name: north", "name: Север").encode("cp1251"),
}


@pytest.mark.parametrize(("problem", "content"), NOT_STUDIES.items(), ids=NOT_STUDIES)
def test_what_is_no_study_is_refused(tmp_path, problem, content):
    path = tmp_path / "study.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    with pytest.raises(InputError, match=f"study.yaml.*{problem}"):
        read_study(path)
