"""Commitment data: from a table or RTS-GMLC, and what contradicts itself."""

import re
from pathlib import Path

import pandas as pd
import pytest

import battopf
from battopf.errors import InputError
from battopf.grid.locate import locate_case
from battopf.grid.reader import parse_case
from battopf.history.series.inline import with_series
from battopf.stages.sizing_choose import choose
from tests.validate.by_hand import two_bus

ROOT = Path(__file__).parents[2]


def study_with(commitment, **generators):
    written = {"minimum_mw": {2: 15}, "commitment": commitment} | generators
    return battopf.load_study(
        two_bus(3, excess=0, shortfall=0, generators=written, control={"commitment": True})
    )


def test_the_manuals_table_and_a_frame_are_the_mapping(tmp_path):
    manual = (ROOT / "docs" / "study-file.md").read_text("utf-8")
    (tmp_path / "units.csv").write_text(re.search(r"```text\n(generator,.*?)```", manual, re.DOTALL)[1])
    units = {
        1: {"min_up_hours": 4, "min_down_hours": 2, "start_cost": 900},
        2: {"start_cost": {1: 100, 4: 300}},
        3: {"must_run": True},
    }
    forms = [units, str(tmp_path / "units.csv"), pd.DataFrame.from_dict(units, orient="index")]
    first, *others = (study_with(each).generators.commitment for each in forms)
    assert others == [first, first] and first[2].start_cost == {1: 100, 4: 300}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("generator,min_up_hours\n2,4\n2,3\n", "line 3: generator 2 is also at line 2"),
        ("generator,min_up_hours\nG2,4\n", "line 2: generator is 'G2'"),
        ("generator,min_up_hours\n2,-4\n", "line 2"),
        ("generator,min_up_hour\n2,4\n", "min_up_hours"),
        ("generator,start_cost\n2,1: 300; 4: 100\n", "The cost falls at 4 hours off"),
    ],
)
def test_a_fault_in_the_table_is_placed(tmp_path, text, words):
    (tmp_path / "units.csv").write_text(text)
    with pytest.raises(InputError, match=f"units.csv.*{words}"):
        study_with(str(tmp_path / "units.csv"))


@pytest.mark.parametrize(
    ("unit", "generators", "words"),
    [
        ({"must_run": True, "initial_hours": -1, "min_down_hours": 3}, {}, "must stay off for another 2 h"),
        ({"must_run": True, "initial_hours": -1, "start_mw": 10}, {}, "cannot start"),
        ({"initial_hours": -1}, {"initial_mw": {2: 20}}, "is off before period 1, but its initial_mw is 20"),
        ({"initial_hours": 1, "min_up_hours": 3}, {"available_mw": {2: [50, 0]}}, "available_mw is 0"),
        ({"must_run": True}, {"available_mw": {2: [50, 0]}}, "must run, but its available_mw is 0"),
    ],
)
def test_a_contradiction_names_the_unit(unit, generators, words):
    with pytest.raises(InputError, match=f"generator 2 .*{words}"):
        battopf.solve(study_with({2: unit}, **generators))


def test_a_generator_that_the_case_lacks_is_named():
    with pytest.raises(InputError, match=r"generators\.commitment.*9"):
        battopf.solve(study_with({9: {"must_run": True}}))


def test_the_years_sizing_refuses_commitment_by_name(tmp_path):
    with pytest.raises(InputError, match=r"control\.commitment.*the year's sizing cannot commit units"):
        choose(study_with({}), tmp_path, tmp_path, count=2, threads=1)


def test_rts_gmlc_gives_its_units_times_and_costs():
    study = battopf.load_study(ROOT / "config" / "studies" / "rts_commit.yaml")
    units = with_series(study, case=parse_case(locate_case(study))).generators.commitment
    assert len(units) == 73 and sum(unit.must_run for unit in units.values()) == 1
    # 107_CC_1, as gen.csv has it.
    assert (units[9].min_up_hours, units[9].min_down_hours) == (8, 4.5)
    assert max(units[9].start_cost.values()) == pytest.approx(7215.1 * 3.88722, abs=0.01)
