"""What each plan's cost is made of, and how it would really fall."""

from typing import Any

import pandas as pd

from battopf.report.blocks import Section, Table
from battopf.report.results import Results
from battopf.report.wording import money, percent
from battopf.validate.premium import Premium

_PARTS = {
    "generation": "Generation",
    "starts": "Starts",
    "stops": "Stops",
    "dclines": "DC lines",
    "generator_reserve": "Generators' reserve",
    "battery_reserve": "Batteries' reserve",
    "cycling": "Batteries' cycling",
    "overloads": "Overloads after outages",
    "investment": "Storage built, for the horizon's part of a year",
}
_MEANS = {"held_out": "Mean on held-out history", "fitted": "Mean on fitted errors"}


def costs(results: Results) -> Section | None:
    if not (results.plan and results.checked and "cost_parts" in results.checked):
        return None
    plans = {title: record for title, _, record in results.compared}
    table = pd.DataFrame({title: _figures(record) for title, record in plans.items()})
    table = table[table.any(axis=1) | (table.index == "Cost")]
    if len(plans) == 1 and len(table) <= 2:
        return None
    note = ""
    if results.uncertain:
        note = "Means add what the responses cost or save as they fall. They put no price on a broken limit."
    return Section(
        "Costs",
        _idle(results),
        [Table("The cost and its parts", table.rename_axis("Part").reset_index(), note)],
        results.scale_notice,
    )


def _figures(record: dict[str, Any]) -> dict[str, float]:
    means = {title: record[name]["mean_cost"] for name, title in _MEANS.items() if record[name]}
    if not means and record["inside_set"]["samples"] > 1:
        means = {"Mean inside the set": record["inside_set"]["mean_cost"]}
    return (
        {_PARTS[name]: cost for name, cost in record["cost_parts"].items()} | {"Cost": record["cost"]} | means
    )


def _idle(results: Results) -> str:
    """Such costs are the same in every plan, and make a premium look small."""
    (_, _, own), *others = results.compared
    if own["idle_cost"] <= 0 or own["cost"] <= own["idle_cost"]:
        return ""
    lead = (
        f"Units that give nothing are paid {money(own['idle_cost'])}, "
        f"{percent(own['idle_cost'] / own['cost'])} of the cost, since their curves start above zero."
    )
    for title, _, other in others[:1]:
        cost, other_cost = Premium(own, other).costs
        if (net := other_cost - other["idle_cost"]) > 0:
            premium = percent(round(cost - other_cost, 2) / net)
            lead += f" Without that part, the premium over the {title.lower()} plan is {premium}."
    return lead
