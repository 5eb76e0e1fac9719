import pytest

import battopf
from battopf.grid.reader import parse_case
from battopf.grid.sources import case_sources
from battopf.workflow.code import file_digest
from battopf.workflow.runs import Run
from tests.grid.cases import tables
from tests.grid.formats.samples import PYPSA, pypsa_folder


def _study(folder, text=""):
    (folder / "study.yaml").write_text(f"validation: {{samples: 5}}\n{text}\ngrid:\n  case: net\n")
    return battopf.load_study(folder / "study.yaml")


def test_each_element_has_the_value_worked_out_by_hand(tmp_path):
    case = parse_case(pypsa_folder(tmp_path))
    assert case.buses[["bus", "name"]].to_numpy().tolist() == [
        [8, "North"],
        [9, "South-East"],
        [7, ""],
        [10, "Low"],
    ]
    assert case.branches.name.tolist() == ["a", "b", "c", "t"]
    assert case.branches.reactance_pu.tolist() == pytest.approx([0.1, 0.05, 0.05, 0.02625])
    assert case.branches.rate_mw.tolist() == [70, 500, 500, 400]
    assert case.generators[["unit", "min_mw", "max_mw"]].to_numpy().tolist() == [
        ["coal", 40, 400],
        ["gas", 0, 400],
    ]


def test_a_study_may_use_the_names_and_the_report_shows_them(tmp_path):
    pypsa_folder(tmp_path)
    _study(tmp_path, "wind: {farms: [{name: w, bus: Low, forecast_mw: 11}]}\nload: {by_bus_mw: {Low: 280}}")
    with (tmp_path / "study.yaml").open("a") as file:
        file.write("  line_limits_mw: {South-East-North: 50}\n")
    result = battopf.solve(battopf.load_study(tmp_path / "study.yaml"), tmp_path / "out")
    # The limited line takes half of the flow, and the link delivers 19 of its 20 MW.
    assert result.summary["cost"] == pytest.approx(120 * 10 + (280 - 11 - 119) * 50)
    page = (tmp_path / "out" / "report.html").read_text()
    assert all(text in page for text in ("From bus name", "South-East", "Generator name", "coal"))


def test_a_misspelt_bus_gets_a_suggestion(tmp_path):
    pypsa_folder(tmp_path)
    with pytest.raises(battopf.InputError, match=r"line 2: wind.farms\[1\].bus: .* no bus 'Nort'.*North"):
        _study(tmp_path, "wind: {farms: [{name: w, bus: Nort, forecast_mw: 11}]}")


def test_the_first_snapshot_is_used_with_a_note(tmp_path):
    case = parse_case(pypsa_folder(tmp_path, **{"loads-p_set": ",town\n0,120\n1,200"}))
    assert case.buses.load_mw.sum() == 120
    assert any("first snapshot" in note and "loads-p_set.csv" in note for note in case.notes)


def test_a_table_that_a_spreadsheet_saved_reads_the_same(tmp_path):
    before = tables(parse_case(pypsa_folder(tmp_path)))
    saved = {
        name: text.replace(",", ";").replace(".", ",").replace("True", "TRUE") for name, text in PYPSA.items()
    }
    assert tables(parse_case(pypsa_folder(tmp_path, **saved))) == before


def test_columns_may_be_moved_and_retitled(tmp_path):
    before = tables(parse_case(pypsa_folder(tmp_path)))
    assert tables(parse_case(pypsa_folder(tmp_path, loads="P Set,Bus,Name\n300,Low,town"))) == before


def test_every_table_and_its_name_count_in_the_hash_and_the_fingerprint(tmp_path):
    def identity():
        case_sources.cache_clear()
        file_digest.cache_clear()
        return parse_case(folder).sha256, Run("study", _study(tmp_path)).case_dir

    folder = pypsa_folder(tmp_path, notes="name\na")
    seen = [identity()]
    pypsa_folder(tmp_path, loads="name,bus,p_set\ntown,Low,301")
    seen.append(identity())
    (folder / "notes.csv").rename(folder / "other.csv")
    seen.append(identity())
    assert [len(set(each)) for each in zip(*seen, strict=True)] == [3, 3]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"storage_units": "name,bus\ndam,Low"}, "storage_units.csv, line 2: .*'dam'"),
        ({"line_types": "name,f_nom"}, "lines.csv, line 3: .*'wire'.*export_standard_types"),
        ({"generators": "name,bus,p_nom_extendable\nnew,Low,True"}, "'new' is extendable"),
        ({"links": "name,bus0,bus1,bus2\nchp,North,Low,7"}, "'chp' is no DC line"),
        ({"loads": "name,bus,p_set\ntown,Lo,3"}, "loads.csv, line 2: bus 'Lo' is not in buses.csv"),
        ({"loads": "name,bus,p_set\ntown,Low,much"}, "p_set is 'much'"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(tmp_path, changes, message):
    with pytest.raises(battopf.InputError, match=message):
        parse_case(pypsa_folder(tmp_path, **changes))
