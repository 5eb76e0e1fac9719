import math

import pytest

import battopf
from tests.grid.formats.samples import pandapower_text, read


def test_each_element_has_the_value_worked_out_by_hand(tmp_path):
    case = read(tmp_path, pandapower_text(), "net.json")
    assert case.buses.bus.tolist() == [0, 5, 3, 9, 2, 10]
    assert (case.buses.load_mw.tolist(), case.buses.shunt_mw.sum()) == ([0, 0, 0, 4, 90, 0], 1)
    assert case.generators.unit.tolist() == ["gen 7", "ext_grid 0", "sgen 0"]
    assert case.generators[["min_mw", "max_mw"]].to_numpy().tolist() == [
        [5, 60],
        [-math.inf, math.inf],
        [14, 14],
    ]
    # One line is switched off, and the second switch would close a ring. Between windings: 0.1, 0.2 and 0.25.
    assert case.branches.branch.tolist() == [1, 3, 4, 5, 6]
    assert case.branches.reactance_pu.tolist() == pytest.approx([0.05, 0.075, 0.025, 0.175, 0])
    assert case.branches.rate_mw.tolist() == pytest.approx([math.sqrt(3) * 200 * 0.8, 200, 100, 50, math.inf])


def test_a_study_names_buses_by_their_index(tmp_path):
    (tmp_path / "net.json").write_text(pandapower_text())
    (tmp_path / "study.yaml").write_text(
        "grid: {case: net.json, line_limits_mw: {0-5: 30}}\n"
        "wind: {farms: [{name: w, bus: 0, forecast_mw: 6}]}"
    )
    summary = battopf.solve(battopf.load_study(tmp_path / "study.yaml")).summary
    assert summary["cost"] == pytest.approx(60 * 10 + (95 - 60 - 14 - 6) * 30)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"storage": {3: {"name": "Dam", "bus": 0, "in_service": True}}},
            r"storage 3 \('Dam'\).*`batteries`",
        ),
        ({"tcsc": {0: {"in_service": True}}}, "tcsc 0"),
        ({"load": {0: {"bus": 2, "p_mw": 1, "controllable": True}}}, "load 0: .* does not dispatch loads"),
        ({"load": {0: {"bus": 2, "p_kw": 1}}}, "pandapower 1"),
        (
            {"switch": {0: {"bus": 0, "element": 8, "et": "l", "closed": False}}},
            "switch 0: there is no element 8",
        ),
        ({"switch": {0: {"bus": 0, "element": 8, "et": "b", "closed": True}}}, "switch 0: there is no bus 8"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(tmp_path, changes, message):
    with pytest.raises(battopf.InputError, match=message):
        read(tmp_path, pandapower_text(**changes), "net.json")


@pytest.mark.parametrize(
    ("text", "message"), [('{"bus": {}}', "no pandapower network"), ("{", "not valid JSON")]
)
def test_other_json_is_refused(tmp_path, text, message):
    with pytest.raises(battopf.InputError, match=message):
        read(tmp_path, text, "net.json")
