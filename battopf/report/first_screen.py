"""The verdict: whether there is a plan, what it costs, and how much of real history it is good for."""

from battopf.report.blocks import Tile, Verdict
from battopf.report.results import Results
from battopf.report.wording import counted, money, number, percent

# Held-out coverage further than this below the target is worth a caution, beyond its sampling error.
_COVERAGE_SLACK = 0.05


def subtitle(results: Results) -> str:
    study = results.study
    parts = [
        f"{results.case.name}, {counted(len(results.case.buses), 'bus', 'buses')}",
        counted(len(study.wind.farms), "wind farm"),
        counted(len(study.batteries), "battery", "batteries"),
        f"{counted(study.horizon.periods, 'period')} of {number(study.horizon.hours)} h",
    ]
    return " · ".join(parts)


def verdict(results: Results) -> Verdict:
    if results.summary["certified"]:
        return _solved(results)
    return _falls_short(results) if "max_scale" in results.summary else _unsolved(results)


def _solved(results: Results) -> Verdict:
    summary = results.summary
    optimal = summary["status"] == "optimal"
    headline = "This plan keeps every limit" + (", for every error in the set" if results.uncertain else "")
    text = (
        "The set is the range of forecast errors that the plan is built to withstand. An independent check "
        "found each limit's worst case in it, and none is broken."
        if results.uncertain
        else "With no forecast errors in the study, this is a plain dispatch, confirmed independently."
    )
    cautions = _coverage_cautions(results)
    if optimal:
        text += " No such plan costs less."
    elif summary["gap"] is None:
        cautions.insert(0, f"A cheaper plan may exist. {summary['reason']}")
    else:
        cautions.insert(0, f"A plan up to {percent(summary['gap'])} cheaper may exist. {summary['reason']}")
    tiles = [Tile("Cost", money(summary["cost"]), "Over the horizon, in the case's currency.")]
    if results.uncertain:
        tiles += [_premium(summary["cost"], summary["nominal_cost"]), _coverage(results), *_risk(results)]
    badge = "Certified and optimal" if optimal else "Certified, not proven optimal"
    return Verdict("good" if optimal else "warning", badge, headline, text, tiles, cautions)


def _falls_short(results: Results) -> Verdict:
    """No plan for the whole set, whether or not that is proven, and perhaps one for a smaller set."""
    summary = results.summary
    scale, badge = summary["max_scale"], summary["status"].capitalize()
    if badge == "Infeasible" and scale is None and summary["nominal_cost"] is None:
        text = " ".join(limit["text"] for limit in summary["limits"][:2]) or summary["reason"]
        return Verdict("bad", badge, "No plan works, even if the forecast comes true", text)
    headline = "No plan withstands every error in the set"
    if badge == "Unsolved":
        headline = "No plan was found for the whole set, though one may exist"
    if scale is None:
        return Verdict("bad", badge, headline, summary["reason"], [_coverage(results)])
    cost = summary["cost_at_max_scale"]
    tiles = [
        Tile("Largest errors withstood", percent(scale), "Of the set's size, for every error at once."),
        Tile("Cost at that size", money(cost), _premium(cost, summary["nominal_cost"]).detail),
    ]
    if (left := summary["coverage_at_max_scale"]) is not None:
        whole = percent(summary["held_out_coverage"])
        tiles.append(Tile("History covered at that size", percent(left), f"The whole set covers {whole}."))
    text = (
        f"There is a certified plan for errors up to {percent(scale)} of that size. The charts below show "
        "that plan, which is not a solution of the study as posed."
    )
    cautions = [limit["text"] for limit in summary["limits"][:2]]
    return Verdict("bad", badge, headline, text, [*tiles, *_risk(results)], cautions)


def _unsolved(results: Results) -> Verdict:
    summary = results.summary
    tiles = [
        Tile(label, money(summary[key]), detail)
        for key, label, detail in [
            ("lower_bound", "Least possible cost", "The solver's bound: no robust plan costs less."),
            ("nominal_cost", "Cost with no errors", "If the forecast were sure to come true."),
        ]
        if summary[key] is not None
    ]
    if results.checked:
        text = "The independent check rejected the plan in this folder. Do not use it."
        return Verdict(
            "bad", "Unsolved", "The solver's plan failed validation", text, tiles, results.checked["faults"]
        )
    text = f"The solver found neither a plan nor a proof that none exists. {summary['reason']}"
    return Verdict("warning", "Unsolved", "The search ended without an answer", text, tiles)


def _premium(cost: float, nominal_cost: float | None) -> Tile:
    label = "Premium for robustness"
    if nominal_cost is None:
        return Tile(label, "Unknown", "The plan for the forecast alone was not found.")
    extra = round(cost - nominal_cost, 2)
    value = percent(extra / abs(nominal_cost)) if round(nominal_cost, 2) else money(extra)
    side = "less" if extra < 0 else "more"
    return Tile(
        label, value, f"{money(abs(extra))} {side} than the {money(nominal_cost)} of ignoring errors."
    )


def _coverage(results: Results) -> Tile:
    fitted, label = results.uncertainty, "History that the set covers"
    if fitted["held_out_coverage"] is None:
        return Tile(label, "Not measured", "The set was stated in the study, not fitted to history.")
    error = fitted["held_out_coverage_error"]
    spread = "" if error is None else f", ± {number(100 * error, 2)} points (one standard error)"
    detail = f"Of {counted(fitted['held_out_windows'], 'held-out window')}{spread}."
    return Tile(
        label, percent(fitted["held_out_coverage"]), f"{detail} The target was {percent(fitted['coverage'])}."
    )


def _risk(results: Results) -> list[Tile]:
    """The most telling replay that there is."""
    plan, nominal = results.checked, results.checked_nominal
    if plan is None:
        return []
    name, label = (
        ("held_out", "on held-out history") if plan["held_out"] else ("inside_set", "inside the set")
    )
    detail = f"Of {counted(plan[name]['samples'], 'window' if plan['held_out'] else 'trial')}"
    detail += f", against {percent(nominal[name]['rate'])} for the non-robust plan." if nominal else "."
    return [Tile(f"A limit breaks {label}", percent(plan[name]["rate"]), detail)]


def _coverage_cautions(results: Results) -> list[str]:
    fitted = results.uncertainty
    covered, cap = fitted["held_out_coverage"], fitted["cap"]
    if covered is None:
        return []
    outside = (
        f"The guarantee stops at the set's edge, and {percent(1 - covered)} of held-out history "
        "lies beyond it."
    )
    if cap and cap["factor"] < 1:
        return [
            f"{outside} The cap of {percent(cap['max_total_error'])} on the fleet's error (max_total_error) "
            f"shrank the set to {percent(cap['factor'])} of its size; uncapped, it covers "
            f"{percent(cap['coverage_before'])}."
        ]
    allowance = _COVERAGE_SLACK + (fitted["held_out_coverage_error"] or 0)
    return [outside] if covered < fitted["coverage"] - allowance else []
