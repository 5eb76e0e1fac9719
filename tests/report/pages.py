"""Studies solved into pages, and a page read back without a browser."""

import html
import json
import re

import yaml

import battopf
from battopf.stages.backtest import tally
from tests.validate.by_hand import battery, two_bus

FARM, BATTERY = "<img src=x onerror=alert(1)>", '=1+1,"%{y}</script>'


def every_feature():
    """Two buses, with each control on and names that would run as markup or as a formula."""
    tapered = battery(BATTERY, levels_mwh=[0, 30, 100], discharge_mw=[5, 50], initial_mwh=40)
    study = two_bus(
        3, forecast=[70, 30, 20], excess=4, shortfall=4, bus=1, batteries=[tapered, battery("b2")]
    )
    study["wind"]["farms"][0]["name"] = FARM
    study["uncertainty"] = {"excess_mw": {FARM: 4}, "shortfall_mw": {FARM: 4}}
    study["batteries"][1]["charge_mw"] = 2
    study["batteries"][0]["charge_mw"] = 3
    study["grid"]["ramp_mw_per_hour"] = {1: 40}
    study["load"] = {"by_bus_mw": {2: [30, 90, 200]}, "error": 0.02}
    study["control"] = {"generators": True, "battery_schedule": True, "curtailment": True}
    return study


def solved(folder, study):
    """The results folder of a study given as a mapping."""
    folder.mkdir(exist_ok=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(study | {"validation": {"samples": 100}}))
    battopf.solve(battopf.load_study(folder / "study.yaml"), out=folder / "out")
    return folder / "out"


def _text(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


class Page:
    def __init__(self, source):
        self.markup = source[source.index("<body>") : source.index("</main>")]
        self.figures = {
            _text(title): json.loads(views)
            for title, views in re.findall(
                r'<figure.*?<h3>(.*?)</h3>.*?<script type="application/json">(.*?)</script>',
                self.markup,
                re.S,
            )
        }
        visible = re.sub(r"<script.*?</script>", "", self.markup, flags=re.S)
        self.first_screen = _text(visible[: visible.index("</header>")])
        self.sections = {
            _text(title): _text(body)
            for title, body in re.findall(r"<h2>(.*?)</h2>(.*?)</section>", visible, re.S)
        }

    @classmethod
    def of(cls, folder):
        return cls((folder / "report.html").read_text(encoding="utf-8"))

    def traces(self, title, view=0):
        return {trace.get("name"): trace for trace in self.figures[title][view]["data"]}


def sweep_points():
    """Two on the frontier, one beaten, one infeasible with a smaller plan, and one with none."""
    rows = [
        ("optimal", 110, 0.2, True, None),
        ("feasible", 130, 0.05, True, None),
        ("optimal", 140, 0.1, False, None),
        ("infeasible", 150, 0.04, False, 0.8),
        ("infeasible", None, None, False, None),
    ]
    return [
        {
            "folder": f"sweep/{number}",
            "settings": {"uncertainty.coverage": str(0.5 + number / 10), "batteries": FARM},
            "hours": 4,
            "status": status,
            "certified": status != "infeasible",
            "cost": None if status == "infeasible" else cost,
            "nominal_cost": 100,
            "held_out_cost": cost and cost + 1,
            "premium": None if status == "infeasible" else (cost + 1) / 100 - 1,
            "planned_premium": None if status == "infeasible" else cost / 100 - 1,
            "premium_over": "nominal",
            "held_out_coverage": 0.9,
            "max_scale": scale,
            "cost_at_max_scale": scale and cost,
            "risk": risk,
            "risk_interval": risk and [risk / 2, 2 * risk],
            "on_frontier": best,
        }
        for number, (status, cost, risk, best, scale) in enumerate(rows)
    ]


def backtest_record():
    """Four days, on which the three plans break a line once, twice and three times. A fifth has no plan."""

    def replay(cost, excess_mw):
        costs = {"cost": cost, "idle_cost": 25, "real_cost": 2 * cost - 100, "spilled_mwh": 3}
        return costs | {"broken": excess_mw > 0, "worst": {"balance": 0.0, "line": excess_mw}}

    days = [
        {"start": f"2020-0{month}-01 00:00", "status": "optimal", "followed": "robust", "scale": 1.0}
        | {
            "inside_set": month > 1,
            "robust": replay(110, 2.0 * (month == 1)),
            "reserve_only": replay(105, 1.0 * (month < 3)),
            "nominal": replay(100, 4.0 - month),
        }
        for month in range(1, 5)
    ]
    unplanned = {"start": "2020-05-01 00:00", "status": "infeasible", "followed": "none", "scale": 0.0}
    days.append(days[0] | unplanned | dict.fromkeys(["robust", "reserve_only", "nominal"]))
    return {"held_out_days": 5, **tally(days), "days": days}
