"""Which outages the plan survives, the overloads that remain, and what security costs."""

import pandas as pd

from battopf.report import charts
from battopf.report.blocks import Blocks, Chart, Section, Table, Tile
from battopf.report.results import Results
from battopf.report.wording import counted, listed, money, number, percent

_MOST_BARS, _MOST_NAMED = 15, 3
_NOT_COVERED = {
    "splits": "would split the grid",
    "generator": "would take out a generator",
    "other": "would make other changes",
}


def outages(results: Results) -> Section | None:
    if not (counts := results.summary.get("outages")):
        return None
    security, table = results.study.security, results.table("outages")
    assert security
    rating = security.rating
    limit = (
        f"{rating.upper()} or its normal rating, if higher"
        if isinstance(rating, str)
        else f"{number(rating)} times its rating"
    )
    lead = (
        f"After each of {counted(counts['covered'], 'outage')}, with no redispatch, a line may carry {limit}."
    )
    if price := security.overload_cost_per_mwh:
        lead += f" Anything beyond that is an overload, priced at {number(price)} per MWh."
    blocks: Blocks = [
        *(_of_the_plan(results) if results.plan else ()),
        _named("Outages that leave an overload", table[table["status"] == "overloads"]),
        _named("Outages that are not covered", table[table["status"].isin(_NOT_COVERED)]),
    ]
    return Section("Outages", " ".join([lead, *outage_cautions(results)]), blocks, results.scale_notice)


def outage_tile(results: Results) -> Tile:
    counts, overloads = results.summary["outages"], _overloads(results)
    detail = "No watched line passes its emergency rating."
    if len(overloads):
        detail = (
            f"The others overload {counted(overloads['branch'].nunique(), 'line')}, by up to "
            f"{number(overloads['overload_mw'].max(), 3)} MW."
        )
    return Tile("Outages fully secured", f"{counts['secured']:,} of {counts['covered']:,}", detail)


def outage_cautions(results: Results) -> list[str]:
    """What the guarantee leaves out."""
    if not (counts := results.summary.get("outages")):
        return []
    table, parts, cautions = results.table("outages"), [], []
    for status, reason in _NOT_COVERED.items():
        if names := table["outage"][table["status"] == status].tolist():
            more = [f"{len(names) - _MOST_NAMED:,} more"] if len(names) > _MOST_NAMED else []
            parts.append(
                f"{counted(len(names), 'outage')} that {reason} ({listed(names[:_MOST_NAMED] + more)})"
            )
    if parts:
        cautions.append(f"Not covered: {listed(parts)}.")
    if counts["watched_lines"] < counts["rated_lines"]:
        watched = f"{counts['watched_lines']:,} of {counted(counts['rated_lines'], 'rated line')}"
        cautions.append(f"After an outage the study watches only {watched}.")
    return cautions


def _of_the_plan(results: Results) -> Blocks:
    pairs = results.table("outage_loading")
    worst: Blocks = [_ranking(pairs), _pairs(results, pairs)] if len(pairs) else []
    return [_premium(results), _remaining(results), *worst]


def _overloads(results: Results) -> pd.DataFrame:
    return results.table("at_max_scale/overloads" if results.scaled else "overloads")


def _premium(results: Results) -> Table | None:
    base, secure = results.summary["unsecured_cost"], results.summary["nominal_cost"]
    if base is None or secure is None or not (results.checked and results.checked_nominal):
        return None
    paid, paid_at_forecast = (
        each["cost_parts"]["overloads"] for each in (results.checked, results.checked_nominal)
    )
    rows = [
        ("With no errors and no outages", base, 0.0),
        ("Security: surviving outages at the forecast", secure - base, paid_at_forecast),
        ("Robustness: for every error as well", results.checked["cost"] - secure, paid - paid_at_forecast),
    ]
    table = pd.DataFrame(rows[: 2 + results.uncertain], columns=["Step", "Cost", "Of it, overloads"]).round(2)
    table["Of the first row"] = [percent(cost / abs(base)) if base else "–" for cost in table["Cost"]]
    return Table(
        "The premium, split", table, f"As planned, together they cost {money(results.checked['cost'])}."
    )


def _line_names(rows: pd.DataFrame) -> list[str]:
    return [f"{row.from_bus}-{row.to_bus} (#{row.branch})" for row in rows.itertuples()]


def _remaining(results: Results) -> Table:
    overloads = _overloads(results).sort_values("overload_mw", ascending=False, kind="stable")
    worst = overloads.drop_duplicates("branch").merge(results.case.branches[["branch", "from_bus", "to_bus"]])
    energy_mwh = results.problem.hours * overloads.groupby("branch")["overload_mw"].sum()
    columns = {
        "Line": _line_names(worst),
        "Worst outage": worst["outage"],
        "Largest overload (MW)": worst["overload_mw"],
        "When": [results.when(period) for period in worst["period"]],
        "Over the horizon (MWh)": energy_mwh[worst["branch"]].to_numpy(),
    }
    return Table("Overloads that remain", pd.DataFrame(columns), "Every period is in overloads.parquet.")


def _ranking(pairs: pd.DataFrame) -> Chart:
    shown = pairs.head(_MOST_BARS)
    names = [f"#{row.branch} without {row.outage}" for row in shown.itertuples()]
    worst, nominal = (100 * shown[column] / shown["rating_mw"] for column in ("worst_mw", "nominal_mw"))
    traces = [
        charts.sideways("Worst case", names, worst, charts.SKY),
        charts.sideways("As forecast", names, nominal.abs(), charts.BLUE) | {"width": 0.4},
    ]
    axis = {"title": "Loading (% of emergency rating)", "range": [0, 1.03 * max(100, worst.max())]}
    rating = {
        "type": "line",
        "x0": 100,
        "x1": 100,
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "line": {"dash": "dot", "width": 1},
    }
    view = charts.ranking(traces, axis, barmode="overlay", shapes=[rating])
    return Chart(
        "Worst pairs of line and outage", view, "Each branch with its worst outage and period.", wide=True
    )


def _pairs(results: Results, pairs: pd.DataFrame) -> Table:
    columns = {
        "Line": _line_names(pairs),
        "Outage": pairs["outage"],
        "When": [results.when(period) for period in pairs["period"]],
        "Emergency rating (MW)": pairs["rating_mw"],
        "As forecast (MW)": pairs["nominal_mw"],
        "Worst case (MW)": pairs["worst_mw"],
    }
    return Table("Loading after outages", pd.DataFrame(columns), folded=True)


def _named(title: str, rows: pd.DataFrame) -> Table:
    reasons = (rows["status"].map(_NOT_COVERED).fillna("").astype(str) + " " + rows["detail"]).str.strip()
    table = pd.DataFrame({"Outage": rows["outage"], "Branches": rows["branches"], "Why": reasons})
    return Table(
        title,
        table if reasons.any() else table.drop(columns="Why"),
        "All are in outages.parquet.",
        folded=True,
    )
