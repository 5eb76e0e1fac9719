"""Farms that cannot be controlled, and load errors that differ by side, in the solver and in validation."""

import pandas as pd
import pytest

import battopf
from battopf.errors import InputError
from battopf.stages.validate import validate
from battopf.study import read_study, write_study
from battopf.study.records import Validation
from tests.history.making import ROOT, make_study

ONE_FARM = {"farms": [{"name": "s", "bus": 1, "forecast_mw": 1}]}
CONTROLS = [("curtailment", "curtailment", "curtailed_mw"), ("output_caps", "caps", "cap_mw")]


def study(**sections):
    return make_study(ROOT, validation={"samples": 10}, **sections)


def sunny(control, roof_mw):
    """The load is 315 MW and the generators' minima are 30, so 285 MW is the most that the farms may give."""
    farms = [
        {"name": "roof", "bus": 5, "forecast_mw": roof_mw, "controllable": False},
        {"name": "field", "bus": 7, "forecast_mw": 100},
    ]
    errors = {"shortfall_mw": {"roof": 5}}
    return study(solar={"farms": farms}, uncertainty=errors, control={control: True, "generators": True})


@pytest.mark.parametrize(("control", "table", "column"), CONTROLS)
def test_only_a_controllable_farm_is_held_back(tmp_path, control, table, column):
    result = battopf.solve(sunny(control, 225), tmp_path)
    held = pd.read_parquet(tmp_path / f"{table}.parquet")
    assert result.summary["certified"]
    assert dict(zip(held.farm, held[column], strict=True)) == {
        "field": pytest.approx(40 if table == "curtailment" else 60)
    }
    assert battopf.solve(sunny(control, 290)).summary["status"] == "infeasible"

    written = read_study(tmp_path / "explicit.yaml")
    fixed = tuple(farm.model_copy(update={"controllable": False}) for farm in written.farms)
    write_study(
        tmp_path / "explicit.yaml",
        written.model_copy(update={"solar": written.solar.model_copy(update={"farms": fixed})}),
    )
    validate(tmp_path / "case", tmp_path, Validation(samples=10))
    assert not pd.read_json(tmp_path / "summary.json", typ="series")["certified"]


@pytest.mark.parametrize(("side", "scale"), [("above", 20 / 31.5), ("below", 10 / 31.5)])
def test_load_above_the_studys_drains_a_battery_and_load_below_fills_it(side, scale):
    battery = {
        "name": "b",
        "bus": 4,
        "initial_mwh": 20,
        "levels_mwh": [0, 30],
        "charge_mw": 50,
        "discharge_mw": 50,
    }
    battery |= {"charge_efficiency": 1, "discharge_efficiency": 1}
    result = battopf.solve(study(load={"error": {side: {1: 0.1}}}, batteries=[battery]))
    assert result.summary["max_scale"] == pytest.approx(scale, rel=1e-4)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"load": {"error": {"above": {7: 0.1}}}}, "has no area 7"),
        ({"load": {"error": {"above": {1: 5}}}}, r"load.error.above.1: found 5. Give a fraction"),
        ({"load": {"error": {"actual": "a.csv"}}}, "load.error.forecast: is missing"),
        ({"load": {"error": {"abov": {1: 0.1}}}}, "Did you mean 'above'"),
        ({"load": {"error": {"actual": "rts-gmlc", "forecast": "rts-gmlc"}}}, "no record of forecast errors"),
        ({"solar": {"farms": [{"name": "s", "bus": 99, "forecast_mw": 1}]}}, r"solar.farms\[1\].bus"),
        ({"solar": {"farms": [{"name": "s", "bus": 1}]}}, "add solar.history"),
        (
            {"wind": ONE_FARM, "solar": ONE_FARM},
            "used twice",
        ),
    ],
)
def test_mistakes_are_named_at_their_own_key(sections, message):
    with pytest.raises(InputError, match=message):
        battopf.solve(study(**sections, control={"generators": True}))
