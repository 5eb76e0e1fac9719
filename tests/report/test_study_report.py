"""What the report says and draws, for each outcome of a study."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

from battopf.files.store import read_json, write_table
from battopf.report.wording import money, number, percent, percent_at_least
from battopf.stages.folder.verdict import verdict
from battopf.stages.report import report
from benchmarks.reference import STUDIES
from tests.report.pages import BATTERY, FARM, Page, solved
from tests.validate.by_hand import Results, battery, two_bus

SHARES = {("b", "w"): 1}


def page_of(results, **claims):
    """The report of a plan written by hand."""
    write_table(results.out / "prices.parquet", pd.DataFrame(columns=["period", "bus", "price"]))
    results.claim(**claims).validate(samples=20)
    report(results.case_dir, results.out)
    return Page.of(results.out)


def test_the_papers_example(tmp_path):
    out = solved(tmp_path, yaml.safe_load((STUDIES / "case9_paper.yaml").read_text()))
    page = Page.of(out)
    for words in [
        "Certified and optimal",
        "Cost 2,724.87",
        "14.1 %",
        "337.61 more than a plan that holds reserve",
        "Not measured",
    ]:
        assert words in page.first_screen
    shares = page.traces("Shares of the error")
    assert (shares["b4"]["y"], shares["b9"]["y"]) == ([approx(36)], [approx(64)])
    assert page.traces("Most loaded lines")["Worst case"]["x"][0] == approx(100)
    assert {"Generator", "Battery", "Wind farm", "95 % or more"} <= set(page.traces("One-line diagram"))
    assert "upper estimates" in page.sections["Prices"]
    assert read_json(out / "case" / "case.json")["sha256"] in page.sections["Inputs"]
    assert str(tmp_path) not in page.markup
    assert verdict(out).startswith("optimal and certified: cost 2,724.87")


def test_every_feature_shows(with_every_feature):
    page, out = Page.of(with_every_feature), with_every_feature
    assert {"Ramps", "Curtailment", "Data by period", "Power limits by charge", "Prices"} <= set(page.figures)
    assert "Generators" in page.traces("Reserve that the shares hold")
    assert page.traces("Supply and demand")["Demand"]["error_y"]["array"] == approx([0.6, 1.8, 4])
    schedule = pd.read_parquet(out / "schedule.parquet").groupby("period")["charge_mw"].sum()
    assert page.traces("Supply and demand")["Batteries"]["y"] == approx(-schedule.to_numpy())
    savings = pd.read_parquet(out / "savings.parquet")["saving"].sort_values(ascending=False)
    bars = [trace["x"] for trace in page.traces("What more capacity would save").values()]
    drawn = np.nansum(np.array(bars, dtype=float), axis=0)
    assert drawn == approx(savings[savings > 1e-6].to_numpy())


def test_the_curves_carry_each_batterys_reachable_range(with_every_feature):
    page = Page.of(with_every_feature)
    ranges = pd.read_parquet(with_every_feature / "battery_range.parquet").groupby("battery")
    initial = pd.Series({BATTERY: 40, "b2": 50})
    low, high = (
        np.minimum(ranges["lowest_mwh"].min(), initial),
        np.maximum(ranges["highest_mwh"].max(), initial),
    )
    for title in ("Power limits by charge", "Charging and discharging curves"):
        shaded = sorted(
            [shape["x0"], shape["x1"]] for view in page.figures[title] for shape in view["layout"]["shapes"]
        )
        assert np.array(shaded) == approx(np.array(sorted(zip(low, high, strict=True))), abs=1e-5)


def test_names_stay_text_and_axes_have_units(with_every_feature):
    page = Page.of(with_every_feature)
    assert "<img" not in page.markup
    assert FARM in page.sections["Wind"] and BATTERY in page.sections["Batteries"]
    axes = [
        view["layout"][axis]
        for views in page.figures.values()
        for view in views
        for axis in ("xaxis", "yaxis")
    ]
    titles = {
        axis["title"]["text"] for axis in axes if axis.get("type") != "category" and axis.get("visible", True)
    }
    assert {title for title in titles if not re.search(r"\(.+\)|MW", title)} <= {"Round"}


def test_a_set_from_history_shows_its_coverage_and_what_was_assumed(tmp_path):
    rng, hours = np.random.default_rng(0), pd.date_range("2021-01-04", periods=24 * 7 * 15, freq="h")
    forecast = rng.uniform(10, 30, len(hours))
    actual = np.where(np.arange(len(hours)) % 100 == 50, np.nan, forecast + rng.normal(0, 2, len(hours)))
    for name, power_mw in {"actual": actual, "forecast": forecast}.items():
        pd.DataFrame({"time": hours, "site": power_mw}).to_csv(tmp_path / f"{name}.csv", index=False)
    study = two_bus(2, batteries=[battery(bus=1)], load={"scale": 1.2}, uncertainty={"model": "weibull"})
    study["wind"] = {
        "history": {"actual": "actual.csv", "forecast": "forecast.csv"},
        "farms": [{"name": "w", "bus": 2, "capacity_mw": 40, "site": "site"}],
    }
    out = solved(tmp_path, study)
    page, fitted, plans = (
        Page.of(out),
        read_json(out / "uncertainty.json"),
        read_json(out / "validation.json")["plans"],
    )
    covered = re.search(
        r"set covers ([\d.]+) % Of [\d,]+ held-out windows, ± ([\d.]+) points", page.first_screen
    )
    assert float(covered[1]) == approx(100 * fitted["held_out_coverage"], abs=0.05)
    assert float(covered[2]) == approx(100 * fitted["held_out_coverage_error"], rel=0.05)
    assert "0.5 % of the values were dropped" in page.first_screen
    assert fitted["defaults"] and all(default in page.sections["Inputs"] for default in fitted["defaults"])
    assert set(page.traces("Forecast errors and their fits")) == {"History", "Weibull fit"}
    drawn = [trace["x"][0] for trace in page.figures["How often any limit breaks"][0]["data"][::2]]
    assert drawn == approx(
        [100 * plans[name]["held_out"]["rate"] for name in ("robust", "reserve_only", "nominal")]
    )
    assert drawn[0] < drawn[2]
    assert (
        f"costs {money(plans['robust']['cost'] - plans['nominal']['cost'])} more" in page.sections["Replays"]
    )
    assert str(tmp_path) not in page.markup


def test_an_infeasible_study_labels_its_smaller_plan_everywhere(tmp_path):
    out = solved(tmp_path, two_bus(2, excess=0, shortfall=40, batteries=[battery(discharge_efficiency=0.8)]))
    page = Page.of(out)
    for words in ["Infeasible", "Errors withstood 50 %", "not a solution", "Battery b needs"]:
        assert words in page.first_screen
    assert "generators: true" in page.sections["What stops it"]
    for title in ("Dispatch", "Shares", "Batteries", "Lines", "Replays"):
        assert page.sections[title].startswith("Not a solution: this plan holds for only 50 %")
    assert "the reduced set" in page.sections["Proof"]
    assert "Prices" not in page.sections
    assert "one holds for 50 %" in verdict(out)


def test_a_forecast_that_cannot_be_served(tmp_path):
    out = solved(tmp_path, two_bus(forecast=500, batteries=[battery()]))
    page = Page.of(out)
    assert "even if the forecast comes true" in page.first_screen
    assert read_json(out / "summary.json")["limits"][0]["text"] in page.first_screen
    assert "Dispatch" not in page.sections


def test_a_plan_that_failed_validation_is_neither_priced_nor_drawn(tmp_path):
    results = Results(tmp_path, two_bus(forecast=20, batteries=[battery(bus=1)]))
    page = page_of(results.plan(dispatch={1: 80, 2: 0}, policy=SHARES), cost=800)
    assert (
        "failed validation" in page.first_screen and "line 1-2 (branch 1) is 10 MW past" in page.first_screen
    )
    assert "800" not in page.first_screen
    assert not {"Dispatch", "Shares", "Batteries", "Lines", "Prices", "Replays"} & set(page.sections)


@pytest.mark.parametrize(
    ("claims", "words"),
    [
        ({"status": "unsolved", "lower_bound": 550}, "The search ended without an answer"),
        ({"status": "feasible", "cost": 600, "lower_bound": 594}, "A plan up to 1 % cheaper may exist"),
        ({"status": "unsolved", "max_scale": 0.4567, "cost_at_max_scale": 600}, "may exist The set"),
        ({"status": "infeasible", "max_scale": 0.4567, "cost_at_max_scale": 600}, "withstood 45.6 %"),
        ({"status": "infeasible", "max_scale": 0, "cost_at_max_scale": 600}, "Only the forecast itself"),
        ({"status": "infeasible", "max_scale": 0.5, "cost_at_max_scale": 1}, "set failed validation"),
    ],
)
def test_outcomes_short_of_optimal(tmp_path, claims, words):
    results = Results(tmp_path, two_bus(batteries=[battery()]))
    for folder in ("", "at_max_scale"):
        results.plan(folder, dispatch={1: 60, 2: 0}, policy=SHARES)
    first_screen = page_of(results, **claims).first_screen
    assert words in first_screen
    assert "Certified and optimal" not in first_screen
    assert verdict(results.out).startswith(claims["status"])


def test_a_flow_against_the_branchs_direction_is_drawn_with_its_own_limit(tmp_path):
    results = Results(
        tmp_path, two_bus(forecast=10, bus=1, batteries=[battery()], load={"by_bus_mw": {1: 70}})
    )
    flow = page_of(results.plan(dispatch={1: 0, 2: 160}, policy=SHARES)).traces("Flow by period")
    assert (flow["As forecast"]["y"], flow["Limit"]["y"], flow["With errors"]["customdata"]) == (
        [60],
        [80],
        [[50, 70]],
    )


def test_a_hundred_batteries_over_48_periods_fit_in_10_mb(tmp_path):
    names, farms = [f"battery {number}" for number in range(100)], [f"farm {number}" for number in range(12)]
    study = two_bus(48, policy="general", batteries=[battery(name) for name in names])
    study["wind"]["farms"] = [{"name": name, "bus": 2, "forecast_mw": 5} for name in farms]
    study["uncertainty"] = dict.fromkeys(("excess_mw", "shortfall_mw"), dict.fromkeys(farms, 1))
    results = Results(tmp_path, study).plan(dispatch={1: 40, 2: 0})
    rows = pd.MultiIndex.from_product([range(1, 49), farms, names], names=["period", "farm", "battery"])
    shares = np.random.default_rng(0).dirichlet(np.ones(100), 48 * 12).ravel()
    write_table(results.out / "policy.parquet", rows.to_frame(index=False).assign(share=shares))
    page = page_of(results)
    assert len(page.figures["Charge"]) == 100
    assert len(page.figures["Shares of the error"][0]["data"][0]["y"]) == 32
    assert (results.out / "report.html").stat().st_size < 10e6


def test_rounding_never_claims_too_much():
    assert [percent(x).split()[0] for x in (0, 1e-9, 0.00123, 0.99996, 1)] == [
        "0",
        "<0.0001",
        "0.12",
        ">99.9",
        "100",
    ]
    assert [percent_at_least(x).split()[0] for x in (0, 0.00129, 0.5, 0.99999)] == ["0", "0.12", "50", "99.9"]
    assert percent_at_least(0.0678).split()[0] == "6.7"
    assert [number(x) for x in (-0.0, 1234567.8, -0.012345)] == ["0", "1,234,568", "−0.01235"]
    assert [money(-0.001), money(20314.86, beside=7e6)] == ["0.00", "20,315"]


def test_the_commitment_is_drawn_beside_the_non_robust_one(tmp_path):
    example = Path(__file__).parents[2] / "docs" / "examples" / "16_commitment.yaml"
    page = Page.of(solved(tmp_path, yaml.safe_load(example.read_text())))
    cells = page.traces("Who is on")[None]
    states = dict(zip(cells["y"], cells["text"], strict=True))
    assert states["Gen 4, bus 4"] == ["Off", "Off", "On only in this plan", "On only in this plan"]
    assert states["Gen 3, bus 3"] == ["Off", "Off", "On only in the non-robust plan", "On"]
    assert "4 starts at a cost of 1,800.00" in page.sections["Commitment"]
    assert "keeps 1 generator on when the non-robust plan does not, for 2 h" in page.sections["Commitment"]
    assert "Starts are 1,800.00" in page.first_screen
